"""Trips and alarms in the service's log, where they can still be read when the store has failed."""

import asyncio
import logging
from collections import deque
from collections.abc import Sequence

from schemas.events import Event
from service.relays.registry import Registry

_TYPES = frozenset({"trip", "fault_report", "alarm"})
_ROUND_S = 0.25
_MOST_WAITING = 5000  # only streams faster than real time make so many

logger = logging.getLogger(__name__)


class Journal:
    """A trip is only put aside on its way out, and logged a moment later."""

    def __init__(self, relays: Registry) -> None:
        self._waiting: deque[Event] = deque()
        self._left_out = 0
        relays.observers.append(self._observe)

    async def write_forever(self) -> None:
        try:
            while True:
                await asyncio.sleep(_ROUND_S)
                for _ in range(len(self._waiting)):
                    self._write_one()
                    await asyncio.sleep(0)  # samples go first
        finally:
            while self._waiting:
                self._write_one()

    def _observe(self, events: Sequence[Event]) -> None:
        for event in events:
            if event["type"] in _TYPES and len(self._waiting) < _MOST_WAITING:
                self._waiting.append(event)
            elif event["type"] in _TYPES:
                self._left_out += 1

    def _write_one(self) -> None:
        event = self._waiting.popleft()
        logger.info(event["type"], extra={"event": event})
        if self._left_out:
            logger.warning(
                "%d trips and alarms came too fast for this log; they are in the event log", self._left_out
            )
            self._left_out = 0
