"""Keeps a crowd of HTTP requests from holding up the samples."""

import asyncio

from starlette.types import ASGIApp, Receive, Scope, Send


class Turnstile:
    """Lets requests begin one at a time, and the event loop read its sockets between any two."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._turn = asyncio.Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with self._turn:
            await asyncio.sleep(0)
        await self._app(scope, receive, send)
