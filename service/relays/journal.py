"""Trips and alarms in the service's log, where they can still be read when the store has failed."""

import asyncio
import logging
from collections import deque
from weakref import WeakSet

from schemas.events import Event
from service.relays.instance import RelayInstance
from service.relays.registry import Registry

_TYPES = frozenset({"trip", "fault_report", "alarm"})
_ROUND_S = 0.25
_MOST_WAITING = 5000  # only streams faster than real time make so many

logger = logging.getLogger(__name__)


class Journal:
    """A trip is only put aside on its way out, and logged a moment later."""

    def __init__(self, relays: Registry) -> None:
        self._relays = relays
        self._followed: WeakSet[RelayInstance] = WeakSet()
        self._waiting: deque[Event] = deque()
        self._left_out = 0
        relays.listeners.append(self._follow)

    async def write_forever(self) -> None:
        for relay in self._relays:
            self._follow(relay)
        try:
            while True:
                await asyncio.sleep(_ROUND_S)
                for _ in range(len(self._waiting)):
                    self._write_one()
                    await asyncio.sleep(0)  # samples go first
        finally:
            while self._waiting:
                self._write_one()

    def _follow(self, relay: RelayInstance) -> None:
        if relay not in self._followed:
            self._followed.add(relay)
            relay.observers.append(self._observe)

    def _observe(self, event: Event) -> None:
        if event["type"] in _TYPES:
            if len(self._waiting) < _MOST_WAITING:
                self._waiting.append(event)
            else:
                self._left_out += 1

    def _write_one(self) -> None:
        event = self._waiting.popleft()
        logger.info(event["type"], extra={"event": event})
        if self._left_out:
            logger.warning(
                "%d trips and alarms came too fast for this log; they are in the event log", self._left_out
            )
            self._left_out = 0
