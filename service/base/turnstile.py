"""Keeps a crowd of requests or subscribers from holding up the samples."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from time import thread_time
from typing import Any, TypeVar

TURN_S = 0.002  # of processor time, so that a turn does as much on a busy machine

Item = TypeVar("Item")
AsgiApp = Callable[[Any, Any, Any], Awaitable[None]]


class Turnstile:
    """Lets tasks through one at a time, and the event loop read its sockets between any two."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    async def take_turn(self) -> None:
        async with self._turn:
            await asyncio.sleep(0)

    def in_front_of(self, app: AsgiApp) -> AsgiApp:
        async def admit(scope: Any, receive: Any, send: Any) -> None:
            async def receive_in_turn() -> Any:
                if (message := await receive())["type"].endswith(".disconnect"):
                    await self.take_turn()  # a crowd may leave at once, too
                return message

            await self.take_turn()
            await app(scope, receive_in_turn, send)

        return admit


_LONG_ANSWERS = Turnstile()  # one a process, as the event loop is


async def go_through(steps: Iterable[None], turnstile: Turnstile | None = None) -> None:
    """As many in each round of the event loop as a turn has time for."""
    until_s = thread_time() + TURN_S
    for _ in steps:
        if thread_time() > until_s:
            await (turnstile.take_turn() if turnstile else asyncio.sleep(0))
            until_s = thread_time() + TURN_S


async def gather(items: Iterable[Item]) -> list[Item]:
    """A list of items that each take a while to make. All such lists share one turn a round."""
    made: list[Item] = []
    await go_through(map(made.append, items), _LONG_ANSWERS)
    return made
