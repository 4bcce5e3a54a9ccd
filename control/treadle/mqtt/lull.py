"""Lets work that can wait give way to the scan. asyncio has no priorities of its own."""

import asyncio
from collections.abc import Callable
from time import monotonic

_QUIET_TURN = 0.0002  # seconds; a turn of the event loop that serves several devices takes longer


async def lull(within: float, unless: Callable[[], bool]) -> None:
    """Returns once the event loop has had little else to do for a turn, or that time is up, or `unless`."""
    now = monotonic()
    deadline = now + within
    while True:
        began = now
        await asyncio.sleep(0)
        now = monotonic()
        if now - began < _QUIET_TURN or now >= deadline or unless():
            return
