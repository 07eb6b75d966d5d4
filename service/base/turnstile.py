"""Keeps a crowd of requests or subscribers from holding up the samples."""

import asyncio
from collections.abc import Iterable
from time import perf_counter

from starlette.types import ASGIApp, Receive, Scope, Send

TURN_S = 0.001


class Turnstile:
    """Lets tasks through one at a time, and the event loop read its sockets between any two."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    async def take_turn(self) -> None:
        async with self._turn:
            await asyncio.sleep(0)

    async def go_through(self, steps: Iterable[None]) -> None:
        """As many in a turn as it has time for."""
        until_s = perf_counter() + TURN_S
        for _ in steps:
            if perf_counter() > until_s:
                await self.take_turn()
                until_s = perf_counter() + TURN_S

    def in_front_of(self, app: ASGIApp) -> ASGIApp:
        async def admit(scope: Scope, receive: Receive, send: Send) -> None:
            await self.take_turn()
            await app(scope, receive, send)

        return admit
