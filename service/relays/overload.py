"""The alarm `overloaded`: samples come faster than the service works them off, so trips are late."""

import asyncio
import logging
from collections.abc import Callable, Iterable

from service.relays.feed import Feed
from service.relays.instance import RelayInstance
from service.relays.service_alarm import ServiceAlarm

_ROUND_S = 0.5
_ROUNDS = 4
_LATE_S = 0.1
_LEAST_PACE = 0.9  # of real time

logger = logging.getLogger(__name__)


async def watch_for_overload(relays: Iterable[RelayInstance], overruns: Callable[[], int]) -> None:
    """`overruns` counts the Ethernet frames that the system has dropped, since they were not read in time."""
    alarm = ServiceAlarm("overloaded", relays, to_begin=_ROUNDS, to_end=_ROUNDS)
    clock = asyncio.get_running_loop().time
    while True:
        began_s, overruns_before = clock(), overruns()
        feeds = {relay: (feed, feed.next_sample) for relay in relays if (feed := relay.live_feed)}
        await asyncio.sleep(_ROUND_S)
        elapsed_s, sign = clock() - began_s, None
        if overruns() > overruns_before:
            sign = "Ethernet frames are dropped unread"
        elif elapsed_s > _ROUND_S + _LATE_S:
            sign = f"samples wait about {elapsed_s - _ROUND_S:.1f} s"
        elif behind := [relay for relay, before in feeds.items() if _falls_behind(relay, *before, elapsed_s)]:
            sign = f"the stream of relay {behind[0].id} is falling behind real time"
        if alarm.count_round(sign and f"The service is overloaded: {sign}."):
            logger.warning("%s", f"overloaded: {sign}" if sign else "no longer overloaded")
        await alarm.show(lambda relay: relay.live_feed)


def _falls_behind(relay: RelayInstance, feed: Feed, sample_before: int, elapsed_s: float) -> bool:
    """A sender that is ahead of real time, or slow by its own choice, is no overload."""
    pace = (feed.next_sample - sample_before) / relay.settings.sample_rate_hz / elapsed_s
    return 0 < pace < _LEAST_PACE and feed.source.is_held_back()
