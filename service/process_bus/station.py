"""One relay's stream, inputs and outputs."""

from collections.abc import Sequence
from datetime import UTC, datetime

from relay_core import Signal
from schemas.events import Event
from service.process_bus.inputs import GooseInputs
from service.process_bus.outputs import Outputs
from service.process_bus.ports import Port
from service.process_bus.samples import EthernetSource
from service.relays.instance import RelayInstance


class Station:
    def __init__(self, relay: RelayInstance, ports: Sequence[Port]) -> None:
        self.relay, self._ports = relay, ports
        self.source: EthernetSource | None = None
        self.alarm = relay.set_station_alarm
        self.inputs = GooseInputs(relay, self.alarm)
        self.outputs = Outputs(relay.id, relay.settings, ports)
        self.configured_at = self.inputs_changed_at = self.health_changed_at = datetime.now(UTC)
        relay.observers.append(self._observe)

    @property
    def live(self) -> bool:
        feed = self.relay.live_feed
        return bool(
            feed and feed.received_samples and not feed.silent and not (self.source and self.source.stale)
        )

    def configure(self) -> None:
        relay, settings = self.relay, self.relay.settings
        self.configured_at = datetime.now(UTC)
        by_ethernet = settings.stream.source == "ethernet"
        self.source = (self.source or EthernetSource(relay)) if by_ethernet and self._ports else None
        self.inputs.configure()
        self._show(relay.outputs)
        # A watcher costs each message some time, so only GOOSE has one. Events and checks do for the rest.
        if self._show in relay.watchers:
            relay.watchers.remove(self._show)
        if self.outputs.publisher:
            relay.watchers.append(self._show)
        needs_port = by_ethernet or settings.station.goose.enabled or self.inputs.subscriptions
        detail = "The settings use Ethernet, and the service has no interface: start it with --interface."
        self.alarm("no_interface", detail if needs_port and not self._ports else None)

    def check(self, now_s: float, elapsed_s: float) -> None:
        if self.source:
            self.source.check(elapsed_s)
        self.inputs.check(now_s)
        self.refresh()

    def refresh(self) -> None:
        self._show(self.relay.outputs)

    def close(self) -> None:
        self.outputs.close()
        if self.source:
            self.source.close()
        self.relay.observers.remove(self._observe)
        if self._show in self.relay.watchers:
            self.relay.watchers.remove(self._show)

    def _show(self, signals: Signal) -> None:
        if self.outputs.settings is not self.relay.settings:
            self.outputs.configure(self.relay.settings)
        self.outputs.update(signals, live=self.live)

    def _observe(self, event: Event) -> None:
        kind = event["type"]
        if kind == "trip":
            # One message may hold both a trip and its reset. The output still has to move.
            tripped = Signal.TRIP | Signal[f"ZONE_{event['zone']}_TRIP"]
            self._show(self.relay.outputs | tripped)
        elif kind == "inputs_changed":
            self.inputs_changed_at = datetime.now(UTC)
        elif kind == "alarm":
            self.health_changed_at = datetime.now(UTC)
        if kind in ("trip", "start", "reset", "block"):
            self.refresh()
