"""All relays' stations on the service's interfaces."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext

from schemas.process_bus import BusStatus, SeenStream
from service.base.turnstile import gather, go_through
from service.process_bus.ports import Port
from service.process_bus.receiver import Receiver
from service.process_bus.sightings import publishers
from service.process_bus.station import Station
from service.relays.instance import RelayInstance
from service.relays.registry import Registry

_ROUND_S = 0.1


class ProcessBus:
    """With no interface, no raw socket is opened, and the stations serve HTTP alone."""

    def __init__(self, relays: Registry, interfaces: Sequence[str]) -> None:
        self._relays = relays
        self._receiver = receiver = Receiver(len(interfaces)) if interfaces else None
        self._ports = [Port(name, receiver, index) for index, name in enumerate(interfaces) if receiver]
        self._stations: dict[RelayInstance, Station] = {}
        relays.listeners.append(self._follow)

    def station(self, relay: RelayInstance) -> Station:
        if relay not in self._stations:
            self._follow(relay)
        return self._stations[relay]

    async def status(self) -> BusStatus:
        status = BusStatus(interfaces=[port.status() for port in self._ports], streams=[], goose=[])
        if self._receiver:
            names = [port.name for port in self._ports]
            for seen in await gather(publishers(self._receiver.sightings, names)):
                if isinstance(seen, SeenStream):
                    status.streams.append(seen)
                else:
                    status.goose.append(seen)
        return status

    def overruns(self) -> int:
        return sum(port.status().dropped["overrun"] for port in self._ports)

    async def run(self, ready: asyncio.Event) -> None:
        try:
            await ready.wait()
            for relay in self._relays:
                if not relay.standby:
                    self.station(relay)
            for port in self._ports:
                port.listen()
            with self._receiver.running() if self._receiver else nullcontext():
                while True:
                    await asyncio.sleep(_ROUND_S)
                    await go_through(self._check())
        finally:
            for station in self._stations.values():
                station.close()
            for port in self._ports:
                port.close()

    def _check(self) -> Iterator[None]:
        """A round counts as its nominal length: time that the service lost is no stream's fault."""
        for port in self._ports:
            port.check()
        for relay in list(self._stations):
            if station := self._stations.get(relay):
                station.check(time.monotonic(), _ROUND_S)
                yield

    def _follow(self, relay: RelayInstance) -> None:
        if not (relay.removed or relay.standby):
            if relay not in self._stations:
                self._stations[relay] = Station(relay, self._ports, self._receiver)
            self._stations[relay].configure()
        elif station := self._stations.pop(relay, None):
            station.close()
        if self._receiver:
            stations = self._stations.values()
            self._receiver.route({each.lane.at: (each.keys, each.serve) for each in stations if each.lane})
            self._check_names()

    def _check_names(self) -> None:
        """Subscribers take two publishers of one name for one, and may refuse a trip as an old state."""
        names = {
            station: publisher.publication.gocb_ref
            for station in self._stations.values()
            if (publisher := station.outputs.publisher)
        }
        users = Counter(names.values())
        for station in self._stations.values():
            name = names.get(station, "")
            detail = f"Another relay publishes {name} too: give each its own station.ied_name."
            station.alarm("goose_name_shared", detail if users[name] > 1 else None)
