"""Ending tasks that use aiomqtt."""

import asyncio
from collections.abc import Coroutine, Iterable
from typing import Any


async def cancel_all(tasks: Iterable[asyncio.Task[object]]) -> None:
    """Again and again, since `wait_for`, which aiomqtt uses, can swallow a cancel on Python 3.11."""
    tasks = list(tasks)
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=0.1)
    await asyncio.gather(*tasks, return_exceptions=True)


async def until_one_ends(work: Iterable[Coroutine[Any, Any, object]]) -> None:
    """Then cancels the others, and raises what that one raised."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        if running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=2)  # time to say goodbye
        await cancel_all(tasks)
    for task in done:
        task.result()
