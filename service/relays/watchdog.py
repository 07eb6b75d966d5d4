"""Looks at every relay a few times a second, and has the process ended if the event loop sticks."""

import asyncio
import faulthandler
from collections.abc import Callable, Iterable

from service.relays.instance import RelayInstance
from service.relays.stalls import GUARD

STUCK_LOOP_S = 30.0
_ROUND_S = 0.25


async def watch(relays: Callable[[], Iterable[RelayInstance]]) -> None:
    """A round counts as its nominal length: time in which the service did not run is no stream's fault."""
    try:
        with GUARD.watching():
            while True:
                # This timer needs no GIL. Unless set again in time, it prints all stacks and exits.
                faulthandler.dump_traceback_later(STUCK_LOOP_S, exit=True)
                await asyncio.sleep(_ROUND_S)
                for relay in relays():
                    if relay.feed:
                        relay.feed.check(_ROUND_S)
    finally:
        faulthandler.cancel_dump_traceback_later()
