"""All relays' stations on the service's interfaces."""

import asyncio
import time
from collections import Counter
from collections.abc import Sequence

from schemas.process_bus import BusStatus
from service.process_bus.dispatch import Dispatcher
from service.process_bus.ports import Port
from service.process_bus.station import Station
from service.relays.instance import RelayInstance
from service.relays.registry import Registry

_ROUND_S = 0.1
_STATIONS_A_TURN = 100


class ProcessBus:
    """With no interface, no raw socket is opened, and the stations serve HTTP alone."""

    def __init__(self, relays: Registry, interfaces: Sequence[str]) -> None:
        self._relays = relays
        self._ports = [Port(name) for name in interfaces]
        self._dispatcher = Dispatcher()
        self._stations: dict[RelayInstance, Station] = {}
        relays.listeners.append(self._follow)

    def station(self, relay: RelayInstance) -> Station:
        if relay not in self._stations:
            self._follow(relay)
        return self._stations[relay]

    def status(self) -> BusStatus:
        streams, goose = self._dispatcher.sightings.report(time.monotonic())
        return BusStatus(interfaces=[port.status() for port in self._ports], streams=streams, goose=goose)

    def overruns(self) -> int:
        return sum(port.status().dropped["overrun"] for port in self._ports)

    async def run(self, ready: asyncio.Event) -> None:
        """A round counts as its nominal length: time that the service lost is no stream's fault."""
        try:
            await ready.wait()
            for relay in self._relays:
                if not relay.standby:
                    self.station(relay)
            for port in self._ports:
                port.listen(self._dispatcher.deliver)
            while True:
                await asyncio.sleep(_ROUND_S)
                for port in self._ports:
                    port.check()
                for count, relay in enumerate(list(self._stations), 1):
                    if station := self._stations.get(relay):
                        station.check(time.monotonic(), _ROUND_S)
                    if not count % _STATIONS_A_TURN:
                        await asyncio.sleep(0)  # samples go first
        finally:
            for station in self._stations.values():
                station.close()
            for port in self._ports:
                port.close()

    def _follow(self, relay: RelayInstance) -> None:
        if not (relay.removed or relay.standby):
            if relay not in self._stations:
                self._stations[relay] = Station(relay, self._ports)
            self._stations[relay].configure()
        elif station := self._stations.pop(relay, None):
            station.close()
        if self._ports:
            self._subscribe()
            self._check_names()

    def _subscribe(self) -> None:
        dispatcher = self._dispatcher
        dispatcher.by_sv_id, dispatcher.by_gocb_ref = {}, {}
        for relay, station in self._stations.items():
            if station.source and (sv_id := relay.settings.stream.sv_id):
                dispatcher.by_sv_id.setdefault(sv_id.encode(), []).append(station.source.take)
            for gocb_ref in {each.source.gocb_ref for each in station.inputs.subscriptions.values()}:
                dispatcher.by_gocb_ref.setdefault(gocb_ref, []).append(station.inputs.take)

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
