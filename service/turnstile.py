"""Keeps a crowd of requests or subscribers from holding up the samples."""

import asyncio

from starlette.types import ASGIApp, Receive, Scope, Send


class Turnstile:
    """Lets tasks through one at a time, and the event loop read its sockets between any two."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    async def take_turn(self) -> None:
        async with self._turn:
            await asyncio.sleep(0)

    def in_front_of(self, app: ASGIApp) -> ASGIApp:
        async def admit(scope: Scope, receive: Receive, send: Send) -> None:
            await self.take_turn()
            await app(scope, receive, send)

        return admit
