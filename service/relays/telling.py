"""How a feed tells what happens: in its stream's numbering and time. It knows what still holds."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Protocol

from relay_core import Alarm, RelayEvent
from schemas.events import Event, from_relay_event, rfc3339
from service.recording import Recording
from service.relays.clock import StreamClock


class Listener(Protocol):
    """Hears what happens in a feed, as it happens. No call may wait."""

    def signals_moved(self) -> None:
        """They may have changed. This comes before the events that say why."""

    def publish(self, *events: Event) -> None: ...

    def keep(self, recording: Recording) -> None: ...

    def went_wrong(self, cause: str, detail: str) -> None:
        """The relay's state is not to be trusted. The feed must be started cold, or abandoned."""


class Teller:
    def __init__(self, relay_id: str, clock: StreamClock, listener: Listener) -> None:
        self._relay_id, self._clock, self._listener = relay_id, clock, listener
        self.conditions: dict[tuple[str, str], Event] = {}  # alarms and blocks, by type and cause
        self._of_the_stream: set[tuple[str, str]] = set()

    def tell(self, events: Sequence[RelayEvent], shift: int = 0) -> None:
        """`shift` takes their sample numbers to the stream's."""
        told, sample, time = [], None, ""
        for event in events:
            if (at := event.sample + shift) != sample:
                sample, time = at, self._clock.text_of(at)
            told.append(from_relay_event(event, self._relay_id, at, time))
        self._publish(told)

    def tell_of_the_stream(self, alarm: Alarm) -> None:
        """Such an alarm outlasts a reset of the relay."""
        self._of_the_stream.add((alarm.type, alarm.cause))
        self.tell([alarm])

    def tell_by_host_clock(self, alarm: Alarm) -> None:
        self._publish([from_relay_event(alarm, self._relay_id, alarm.sample, rfc3339(datetime.now(UTC)))])

    def forget_the_relay(self) -> None:
        for key in self.conditions.keys() - self._of_the_stream:
            del self.conditions[key]

    def _publish(self, events: list[Event]) -> None:
        for event in events:
            if event.get("active"):
                self.conditions[event["type"], event["cause"]] = event
            elif "active" in event:
                self.conditions.pop((event["type"], event["cause"]), None)
        self._listener.publish(*events)
