"""The way from the relays' recorders to the store of records and the event log."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from schemas.events import Event, new_event
from service.recording import RecordInfo, Recording, RecordStore, RecordWriter
from service.storage.event_log import EventLog

Answer = TypeVar("Answer")


class FaultRecords:
    """Its events go to the log alone, so that what a stream hears depends on nothing but its samples."""

    def __init__(self, store: RecordStore, log: EventLog) -> None:
        self.store, self._log = store, log
        self._loop = asyncio.get_running_loop()
        self._writer = RecordWriter(store, self._saved, self._lost)
        self.submit = self._writer.submit

    async def written(self) -> None:
        """Until every record that is complete by now is saved or lost."""
        await asyncio.wrap_future(self._writer.drained())

    async def ask(self, question: Callable[[RecordStore], Answer]) -> Answer:
        """On a thread, once the store has all that is complete."""
        await self.written()
        return await asyncio.to_thread(question, self.store)

    async def close(self) -> None:
        await asyncio.to_thread(self._writer.close)

    def _saved(self, info: RecordInfo) -> None:
        self._report(
            new_event(
                "record_saved", info.relay, info.trigger_sample, info.time, record=info.id, cause=info.cause
            )
        )

    def _lost(self, lost: Recording, detail: str) -> None:
        self._report(
            new_event(
                "record_lost", lost.relay, lost.trigger_sample, lost.time, record=lost.id, detail=detail
            )
        )

    def _report(self, event: Event) -> None:
        self._loop.call_soon_threadsafe(self._log.append, event)
