"""Looks at every relay twice a second, and has the process ended if the event loop sticks."""

import asyncio
from collections.abc import Iterable

from service.relays.instance import RelayInstance
from service.relays.stalls import GUARD
from service.relays.stuck_loop import exit_when_stuck

STUCK_LOOP_S = 30.0
_ROUND_S = 0.5


async def watch(relays: Iterable[RelayInstance]) -> None:
    # Two tasks, since a round of many relays is long on a loop that is overloaded but not stuck.
    with GUARD.watching():
        async with asyncio.TaskGroup() as group:
            group.create_task(_watch_event_loop())
            group.create_task(_watch_relays(relays))


async def _watch_relays(relays: Iterable[RelayInstance]) -> None:
    """A round counts as its nominal length: time in which the service did not run is no stream's fault."""
    while True:
        await asyncio.sleep(_ROUND_S)
        for relay in list(relays):
            if feed := relay.live_feed:
                feed.check(_ROUND_S)
                relay.tell_watchers()
                await asyncio.sleep(0)  # samples go first


async def _watch_event_loop() -> None:
    with exit_when_stuck(STUCK_LOOP_S) as beat:
        while True:
            beat()
            await asyncio.sleep(_ROUND_S)
