"""Looks at every relay twice a second, and has the process ended if the event loop sticks."""

import asyncio
import logging
from collections.abc import Callable, Iterable

from service.relays.instance import RelayInstance
from service.relays.stalls import GUARD
from service.relays.stuck_loop import exit_when_stuck

STUCK_LOOP_S = 30.0
_ROUND_S = 0.5
_LATE_S = 0.1
_LATE_ROUNDS = 4

logger = logging.getLogger(__name__)


async def watch(relays: Callable[[], Iterable[RelayInstance]]) -> None:
    # Two tasks, since a round of many relays is long on a loop that is overloaded but not stuck.
    with GUARD.watching():
        async with asyncio.TaskGroup() as group:
            group.create_task(_watch_event_loop())
            group.create_task(_watch_relays(relays))


async def _watch_relays(relays: Callable[[], Iterable[RelayInstance]]) -> None:
    """A round counts as its nominal length: time in which the service did not run is no stream's fault."""
    while True:
        await asyncio.sleep(_ROUND_S)
        for relay in list(relays()):
            if feed := relay.live_feed:
                feed.check(_ROUND_S)
                await asyncio.sleep(0)  # samples go first


async def _watch_event_loop() -> None:
    clock, late_rounds = asyncio.get_running_loop().time, 0
    with exit_when_stuck(STUCK_LOOP_S) as beat:
        while True:
            beat()
            due_s = clock() + _ROUND_S
            await asyncio.sleep(_ROUND_S)
            late_s = clock() - due_s
            late_rounds = late_rounds + 1 if late_s > _LATE_S else 0
            if late_rounds == _LATE_ROUNDS:
                logger.warning("overloaded: samples wait about %.1f s, and senders are slowed", late_s)
