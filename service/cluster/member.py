"""A node's part among several."""

import asyncio
import logging
import socket
from collections.abc import Iterator
from contextlib import suppress

from prometheus_client.core import GaugeMetricFamily, Metric
from starlette.types import ASGIApp

from schemas.errors import InputError
from service.cluster.leases import Leases
from service.cluster.peers import BEAT_S, Peers
from service.cluster.shared_relays import SharedRelays
from service.http.forwarding import Forwarder
from service.http.routes.cluster import ClusterStatus, NodeStatus
from service.node import Node
from service.options import ServiceOptions
from service.recording import DirectoryRecordStore
from service.storage import StorageError
from service.storage.jetstream.link import Chore
from service.storage.jetstream.records import NatsRecordStore
from service.storage.jetstream.store import NatsStorage
from service.storage.sqlite import FILE_NAME

_RECORD_SPOOL = "nats-spool-records"
_ALARM_AFTER_S = 2.0
_PRUNING_S = 60.0

logger = logging.getLogger(__name__)


class Member:
    def __init__(self, options: ServiceOptions) -> None:
        self.storage = storage = NatsStorage(options.nats.get_secret_value(), options.data_dir)
        folder, quota_bytes = options.data_dir / _RECORD_SPOOL, options.record_quota_mb * 10**6
        try:
            records = NatsRecordStore(storage.link, DirectoryRecordStore(folder, quota_bytes), quota_bytes)
        except OSError as error:
            raise InputError(f"{folder}: cannot hold the fault records: {error.strerror}") from None
        self.node = node = Node(options, storage, records)
        node.cluster, node.relays.shared = self, True
        self._name = f"{socket.gethostname()}-{storage.spool.node_id[:6]}"
        self._peers = Peers(storage.link, storage.spool.node_id, self._name, self._has_ethernet)
        self._relays = SharedRelays(node, storage)
        self._leases = Leases(node, storage, self._peers, self._relays)
        self._forwarder: Forwarder | None = None
        self._sound_at_s = asyncio.get_running_loop().time()
        following = Chore("following the other nodes", self._follow, BEAT_S)
        self._chores = [
            following,
            records.uploading,
            Chore("moving relays", self._leases.settle, BEAT_S),
            # The log prunes as this node writes, but the copy grows with the others' events too.
            Chore("removing old events", lambda: storage.prune_events(options.keep_events), _PRUNING_S),
        ]
        storage.keys.on_change, storage.on_events = following.wake, node.log.announce

    async def open(self) -> None:
        data_dir = self.node.options.data_dir
        try:
            await self.storage.open()
        except StorageError as error:
            raise InputError(f"--nats: {error}") from None
        await asyncio.sleep(2 * BEAT_S)
        if self._peers.twin_heard:
            raise InputError(
                f"{data_dir}: a copy of it is in use by a running node: give each node an empty one"
            )
        if (data_dir / FILE_NAME).exists():
            logger.warning("%s is not used with --nats: its relays are not among these", data_dir / FILE_NAME)
        logger.info("this is node %s", self._name)

    async def aclose(self) -> None:
        await self.storage.close()

    def in_front_of(self, app: ASGIApp) -> ASGIApp:
        self._forwarder = Forwarder(app, self.node, self._peers, self._leases, self._relays)
        return self._forwarder

    async def run(self) -> None:
        """Cancel it once the node's streams have ended and its events are stored."""
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._peers.beat_forever())
                for chore in self._chores:
                    group.create_task(chore.run())
        finally:
            if self._forwarder:
                self._forwarder.tunnels.close()
            await self._peers.leave()
            if waiting := self.storage.spool.waiting:
                logger.warning("%d entries stay in the spool until this node meets NATS again", waiting)

    async def status(self) -> ClusterStatus:
        link, peers = self.storage.link, self._peers
        with suppress(StorageError):
            await self._relays.catch_up()
        nodes = {peers.own_id: (self._name, self._has_ethernet())}
        if link.up:
            nodes |= {node_id: (peer.name, peer.ethernet) for node_id, peer in peers.others().items()}
        owners = {relay.id: self._leases.owner(relay) for relay in self.node.relays}
        return ClusterStatus(
            node=self._name,
            nats=link.url,
            connected=link.up,
            failure=self.storage.failure,
            spooled=self.storage.spool.waiting,
            nodes=[
                NodeStatus(
                    name=name,
                    ethernet=ethernet,
                    relays=sorted(relay for relay, owner in owners.items() if owner == node_id),
                )
                for node_id, (name, ethernet) in sorted(nodes.items())
            ],
        )

    def metrics(self) -> Iterator[Metric]:
        storage = self.storage
        yield GaugeMetricFamily("rl_relay_nats_connected", "1 while NATS answers.", storage.link.up)
        yield GaugeMetricFamily(
            "rl_relay_spooled", "Events and targets that wait for NATS.", storage.spool.waiting
        )

    def _has_ethernet(self) -> bool:
        return bool(self.node.options.interfaces) and self.node.ready.is_set()

    async def _follow(self) -> None:
        now_s, failure = asyncio.get_running_loop().time(), self.storage.failure
        if not failure:
            self._sound_at_s = now_s
        lasting = now_s - self._sound_at_s >= _ALARM_AFTER_S
        await self._relays.adopt()
        for relay in self.node.relays:
            self._relays.adopt_target(relay)
            self._relays.show_outage(relay, failure if lasting else None)
