"""How long work waits for the event loop, which runs all relays."""

import asyncio
import time

from prometheus_client import Histogram

_INTERVAL_S = 0.05
# Timers tick in milliseconds, so a finer bucket would only show their rounding.
_BUCKETS_S = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1, 5)


class DelayProbe:
    """A timer waits in the same line as a message of samples, and costs the samples nothing."""

    def __init__(self) -> None:
        self.histogram = Histogram(
            "rl_relay_processing_delay_seconds",
            "How long work that is due, such as a message of samples, waits to be processed.",
            buckets=_BUCKETS_S,
            registry=None,
        )

    async def probe_forever(self) -> None:
        while True:
            due_s = time.perf_counter() + _INTERVAL_S
            await asyncio.sleep(_INTERVAL_S)
            self.histogram.observe(max(0.0, time.perf_counter() - due_s))
