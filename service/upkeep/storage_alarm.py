"""The alarm `storage_failed`, which every relay shows while nothing can be stored."""

import asyncio
import logging
import os
import shutil
from pathlib import Path

from service.event_log import EventLog
from service.relays.registry import Registry
from service.storage import Storage, StorageError

CAUSE = "storage_failed"
_ROUND_S = 1.0
_GOOD_ROUNDS_TO_END = 3
_FULL_BELOW_BYTES = 2**18  # less than a fault record

logger = logging.getLogger(__name__)


class StorageAlarm:
    def __init__(self, data_dir: Path, storage: Storage, log: EventLog, relays: Registry) -> None:
        self._data_dir, self._storage, self._log, self._relays = data_dir, storage, log, relays
        self._reported: str | None = None
        self.detail: str | None = None

    def report(self, cause: str) -> None:
        """A request has met a failure of the store."""
        self._reported = cause

    async def watch_forever(self) -> None:
        good_rounds = 0
        while True:
            cause = await self._trouble() or self._log.failure or self._reported
            self._reported = None
            good_rounds = 0 if cause else good_rounds + 1
            if cause:
                if not self.detail:
                    logger.error("storage has failed, and protection goes on: %s", cause)
                self.detail = f"Storage has failed: {cause}. Protection goes on."
                await self._show()
            elif self.detail and good_rounds >= _GOOD_ROUNDS_TO_END:
                logger.info("storage works again")
                self.detail = None
                await self._show()
            await asyncio.sleep(_ROUND_S)

    async def _trouble(self) -> str | None:
        if trouble := await asyncio.to_thread(_disk_trouble, self._data_dir):
            return trouble
        try:
            await self._storage.check()
        except StorageError as error:
            return str(error)
        return None

    async def _show(self) -> None:
        for relay in list(self._relays):
            if bool(self.detail) != (CAUSE in relay.station_alarms) and not relay.removed:
                relay.set_station_alarm(CAUSE, self.detail)
                await asyncio.sleep(0)  # samples go first


def _disk_trouble(data_dir: Path) -> str | None:
    """Found without writing, so that the alarm comes before a trip has to be stored."""
    try:
        if shutil.disk_usage(data_dir).free < _FULL_BELOW_BYTES:
            return "the disk is full"
    except OSError as error:
        return f"the data directory cannot be reached ({error.strerror})"
    return None if os.access(data_dir, os.W_OK) else "the data directory is read-only"
