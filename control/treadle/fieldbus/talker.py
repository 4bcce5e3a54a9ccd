"""One connection for asyncio code, outside any cycle."""

import asyncio
from typing import TypeVar

from treadle.config import Line
from treadle.config.model.routes import Route
from treadle.fieldbus.driver import Driver
from treadle.fieldbus.ports import AsyncioHost
from treadle.fieldbus.protocol.connection import Dialogue

_Outcome = TypeVar("_Outcome")


class Talker:
    def __init__(self, line: Line, route: Route) -> None:
        self._driver = driver = Driver(AsyncioHost())
        self._outcomes: asyncio.Queue[Exception | None] = asyncio.Queue()
        self.clock = driver.clock
        self.connection = driver.connection(line, route)
        driver.advance = self._advance
        driver.fail = lambda error: self._outcomes.put_nowait(error)

    async def run(self, dialogue: Dialogue[_Outcome]) -> _Outcome:
        """Raises what the dialogue raises."""
        results = []
        self._outcomes = asyncio.Queue()  # a run that was cancelled may have left its own

        def whole() -> Dialogue[None]:
            results.append((yield from dialogue))
            self._outcomes.put_nowait(None)

        self._driver.handle(lambda: self.connection.interrupt(whole()))
        if error := await self._outcomes.get():
            raise error
        return results[0]

    def close(self) -> None:
        self.connection.close()
        self._driver.close()

    def _advance(self) -> float:
        self.connection.tick()
        return self.connection.deadline
