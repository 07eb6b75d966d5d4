"""One running service: its store, event log, relays and background tasks."""

import asyncio
import gc
import logging
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from contextlib import aclosing, asynccontextmanager
from typing import TYPE_CHECKING, TypeVar

from relay_core.relay import Relay
from schemas.errors import InputError
from schemas.sv.stream import SvStream
from service.base.aside import Aside
from service.base.turnstile import Turnstile
from service.http.scada.delay import DelayProbe
from service.http.scada.overview import Overview
from service.http.scada.trend import Trends
from service.options import ServiceOptions
from service.process_bus.bus import ProcessBus
from service.recording import DirectoryRecordStore, RecordStore
from service.relays import stuck_loop
from service.relays.fault_records import FaultRecords
from service.relays.journal import Journal
from service.relays.overload import watch_for_overload
from service.relays.registry import Registry
from service.relays.simulated_faults import SimulatedFaults
from service.relays.storage_alarm import StorageAlarm
from service.relays.watchdog import watch
from service.storage import Storage, StorageError
from service.storage.event_log import EventLog
from service.storage.sqlite import SqliteStorage

if TYPE_CHECKING:
    from service.cluster.member import Member

Result = TypeVar("Result")
logger = logging.getLogger(__name__)


class Node:
    def __init__(self, options: ServiceOptions, storage: Storage, record_store: RecordStore) -> None:
        self.options, self.storage = options, storage
        self.log = EventLog(storage)
        self.records = FaultRecords(record_store, self.log)
        self.relays = Registry(storage, self.log, self.records)
        self.bus = ProcessBus(self.relays, options.interfaces)
        self.overview, self.trends, self.delay = Overview(self.relays), Trends(self.relays), DelayProbe()
        self.faults = SimulatedFaults(self.log, options.simulated_faults)
        self.storage_alarm = StorageAlarm(options.data_dir, storage, self.log, self.relays)
        self.turnstile = Turnstile()
        self.messages_aside, self.requests_aside = Aside(), Aside()  # no upload holds up a stream
        self.cluster: Member | None = None  # with --nats
        self.ready = asyncio.Event()  # nothing is left to compile

    async def protect(self) -> None:
        logger.info("loading the relay; the first run compiles it, which can take a minute or two")
        await in_daemon_thread(_compile_kernels)
        gc.collect()
        gc.freeze()  # a full collection of all that numba has loaded would hold up the samples
        self.ready.set()
        logger.info("ready")
        async with asyncio.TaskGroup() as group:
            group.create_task(self.trends.follow_forever())
            group.create_task(self.delay.probe_forever())
            group.create_task(Journal(self.relays).write_forever())
            group.create_task(self.storage_alarm.watch_forever())
            group.create_task(watch_for_overload(self.relays, self.bus.overruns))
            await watch(lambda: self.relays)


@asynccontextmanager
async def running_node(options: ServiceOptions) -> AsyncIterator[Node]:
    """If a background task fails, the body is cancelled: the service does not limp on without it."""
    async with _node_with_stores(options) as node:
        try:
            await node.relays.load()
        except (StorageError, InputError) as error:
            raise InputError(f"{options.data_dir}: {error}") from None
        async with asyncio.TaskGroup() as group:
            work = (node.log.write_forever(), node.log.prune_forever(options.keep_events), node.protect())
            tasks = [group.create_task(each) for each in work]
            tasks += [group.create_task(node.cluster.run())] if node.cluster else []
            bus = group.create_task(node.bus.run(node.ready))
            yield node
            node.messages_aside.close()
            node.requests_aside.close()
            await node.faults.close()
            bus.cancel()
            await asyncio.wait([bus])  # its streams end, and their last records and events are still kept
            await node.records.close()
            try:
                await node.log.wait_stored()
            except StorageError as error:
                logger.error("%d events were not stored: %s", node.log.appended - node.log.stored, error)
            for task in tasks:
                task.cancel()


@asynccontextmanager
async def _node_with_stores(options: ServiceOptions) -> AsyncIterator[Node]:
    if options.nats:
        from service.cluster.member import Member

        async with aclosing(Member(options)) as member:
            await member.open()
            yield member.node
    else:
        storage = SqliteStorage(options.data_dir)
        try:
            yield Node(options, storage, _record_store(options))
        finally:
            await storage.close()


def _record_store(options: ServiceOptions) -> RecordStore:
    folder = options.data_dir / "records"
    try:
        return DirectoryRecordStore(folder, options.record_quota_mb * 10**6)
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the fault records: {error.strerror}") from None


def _compile_kernels() -> None:
    Relay.warm_up()
    SvStream.warm_up()
    stuck_loop.warm_up()


async def in_daemon_thread(work: Callable[[], Result]) -> Result:
    """Unlike an executor's, this thread does not keep an interrupted process alive."""
    done: Future[Result] = Future()

    def run() -> None:
        if done.set_running_or_notify_cancel():
            try:
                done.set_result(work())
            except Exception as error:
                done.set_exception(error)

    threading.Thread(target=run, name="compile", daemon=True).start()
    return await asyncio.wrap_future(done)
