"""A relay as the service knows it: what outlasts any one stream."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Literal

from relay_core import Signal
from relay_core.signals import OPTIONAL_SIGNALS
from schemas.events import Event, new_event
from schemas.messages import Inputs
from schemas.settings import Settings
from service.recording import Recording
from service.relays.clock import StreamClock
from service.relays.fault_records import FaultRecords
from service.relays.feed import Feed, Totals, describe_fault
from service.relays.sources import BinaryInputs, Source
from service.storage import StoredRelay
from service.storage.event_log import EventLog

# This many resets within this time leave the relay failed.
MAX_RESETS = 3
RESET_WINDOW_S = 600.0

# What a relay says of a fault, as against its supervision.
_FAULT_SIGNALS = int(
    sum(signal for signal in Signal if str(signal.name).startswith(("ZONE_", "PHASE_")))
    | OPTIONAL_SIGNALS
    | Signal.START
    | Signal.TRIP
    | Signal.EARTH
    | Signal.FORWARD
    | Signal.REVERSE
    | Signal.SWITCH_ONTO_FAULT
)
_TARGET = Signal.TARGET.value
Way = Literal["stream", "goose", "peer"]

logger = logging.getLogger(__name__)


class Unavailable(Exception):
    """The relay cannot take a stream now. The message says why."""


class RelayInstance:
    def __init__(self, stored: StoredRelay, settings: Settings, log: EventLog, records: FaultRecords) -> None:
        self.id, self.document, self.revision = stored.id, stored.document, stored.revision
        self.all_groups, self.group = settings, settings.active_group
        self.settings = settings.in_group()  # those in force
        self.target = stored.target
        self.feed: Feed | None = None  # kept after it ends, for its last values
        self.failure: str | None = None
        self.removed = False
        self.standby = False  # another node runs it, and this one only knows its settings and target
        self.totals = Totals()
        self.last_logged = 0  # the log's count at this relay's newest event
        self._records = records
        # Each is called with the outputs whenever they change, before any event goes out, and must not wait.
        self.watchers: list[Callable[[Signal], None]] = []
        # Each is called with all events, and must not wait.
        self.observers: list[Callable[[Sequence[Event]], None]] = []
        self.station_alarms: dict[str, Event] = {}  # by cause; they outlast any stream
        self._watched = self.output_bits
        self._station_inputs = self._stream_inputs = BinaryInputs()
        self._words: dict[Way, int] = {"stream": 0, "goose": 0, "peer": 0}
        self._log = log
        self._reset_times: deque[float] = deque(maxlen=MAX_RESETS)

    @property
    def live_feed(self) -> Feed | None:
        return self.feed if self.feed and not self.feed.ended else None

    @property
    def signals(self) -> Signal:
        """The outputs, and what an ended stream has left to show."""
        feed, left = self.feed, 0
        if feed and feed.ended and not self.failure:
            left = feed.relay.signal_bits & ~(_TARGET | _FAULT_SIGNALS * feed.acknowledged)
        return Signal(self.output_bits | left)

    @property
    def outputs(self) -> Signal:
        """The signals for others to act on. Without a stream nothing but the target holds."""
        return Signal(self.output_bits)

    @property
    def output_bits(self) -> int:
        """Quicker than flags. The target is the service's, since each stream's relay starts cold."""
        feed, target = self.feed, _TARGET if self.target else 0
        return feed.relay.signal_bits | target if feed and not (feed.ended or self.failure) else target

    @property
    def inputs(self) -> BinaryInputs:
        inputs = self._station_inputs.either(BinaryInputs(blocked=self.settings.station.mode == "off"))
        return inputs.either(self._stream_inputs) if self.live_feed else inputs

    def conditions(self, kind: Literal["alarm", "block"]) -> list[Event]:
        """The events that began those that hold."""
        held = (*(self.feed.conditions.values() if self.feed else ()), *self.station_alarms.values())
        return [event for event in held if event["type"] == kind]

    def set_inputs(self, inputs: BinaryInputs) -> None:
        """The station's inputs, from the next sample on. Unlike a stream's own, they outlast the stream."""
        before = self.inputs
        self._station_inputs = inputs
        self._apply_inputs(before)

    def take_inputs(self, message: Inputs) -> None:
        """The stream's own."""
        before = self.inputs
        self._stream_inputs = self._stream_inputs.changed(message)
        self._apply_inputs(before)
        if message.received is not None:
            self.hear("stream", message.received)
        if message.reset:
            self.reset()

    def hear(self, way: Way, word: int) -> None:
        """The other end's word. Only the way that the settings name counts; by default the stream."""
        if self._words[way] != word:
            self._words[way] = word
            self._pass_word()

    def _pass_word(self) -> None:
        scheme, by_goose = self.settings.scheme, self.settings.station.inputs.scheme
        if scheme and (feed := self.live_feed):
            feed.hear(self._words["goose" if by_goose else "peer" if scheme.peer else "stream"])

    def _apply_inputs(self, before: BinaryInputs) -> None:
        if self.inputs != before:
            feed = self.live_feed
            if feed:
                feed.set_inputs(self.inputs)
            self.publish(
                self._event_at(feed.next_sample if feed else None, "inputs_changed", **self.inputs._asdict())
            )
        self._follow_group()

    def _wanted_group(self) -> int:
        selected = self.inputs.group
        return selected if self.all_groups.has_group(selected) else self.all_groups.active_group

    def _follow_group(self) -> None:
        """A switch is a change of settings like any other, and so cannot itself cause a trip."""
        wanted, selected = self._wanted_group(), self.inputs.group
        detail = f"An input selects setting group {selected}, which is not set. Group {wanted} is in force."
        self.set_station_alarm("group_not_set", detail if selected not in (0, wanted) else None)
        if wanted != self.group:
            self.recall()
            self.settings = self.all_groups.in_group(wanted)
            if feed := self.live_feed:
                feed.reconfigure(self.settings)
            self._tell_group(wanted)

    def _tell_group(self, group: int) -> None:
        if group != self.group:
            self.group, feed = group, self.live_feed
            self.publish(self._event_at(feed.next_sample if feed else None, "group_changed", group=group))

    def recall(self) -> None:
        """Before a change: all that the relay has decided so far is then known."""
        if feed := self.live_feed:
            feed.source.recall()

    def set_station_alarm(self, cause: str, detail: str | None) -> None:
        """Raise the alarm if it is new; with no detail, end it."""
        if bool(detail) == (cause in self.station_alarms):
            return
        sample = feed.newest_sample if (feed := self.live_feed) else None
        event = new_event(
            "alarm", self.id, sample, cause=cause, active=bool(detail), detail=detail or "Ended."
        )
        if detail:
            self.station_alarms[cause] = event
        else:
            del self.station_alarms[cause]
        self.publish(event)

    def signals_moved(self) -> None:
        if self.watchers:
            self.tell_watchers()

    def tell_watchers(self) -> None:
        if (bits := self.output_bits) != self._watched:
            self._watched, outputs = bits, Signal(bits)
            for watcher in self.watchers:
                watcher(outputs)

    def check_available(self, source: str) -> None:
        if self.removed:
            raise Unavailable(f"Relay {self.id} was deleted.")
        if self.failure:
            raise Unavailable(f"Relay {self.id} has failed, and needs a reset. {self.failure}")
        if source != (wanted := self.settings.stream.source):
            raise Unavailable(
                f"Relay {self.id} takes its samples by {wanted}: see its setting stream.source."
            )
        if feed := self.live_feed:
            raise Unavailable(f"Relay {self.id} is already fed by another stream ({feed.source.name}).")
        if self.standby:
            raise Unavailable(f"Relay {self.id} runs on another node.")

    def open_feed(self, source: Source) -> Feed:
        self.check_available(source.name)
        before = self.feed.clock if self.feed else None
        clock = StreamClock(self.settings.sample_rate_hz, real_time=source.name == "ethernet", before=before)
        self._stream_inputs, self._words["stream"] = BinaryInputs(), 0
        self._follow_group()
        self.feed = Feed(self.id, self.settings, source, self, self.totals, clock)
        self.feed.set_inputs(self.inputs)
        self._pass_word()
        self.tell_watchers()
        return self.feed

    def apply(self, document: dict[str, Any], settings: Settings, revision: int) -> None:
        """This falls between two samples."""
        self.recall()
        feed, inputs = self.live_feed, self.inputs
        if feed and feed.source.name != settings.stream.source:
            feed.end()
            feed.source.hang_up(f"Relay {self.id} now takes its samples by {settings.stream.source}.")
        self.document, self.all_groups, self.revision = document, settings, revision
        self.settings = settings.in_group(group := self._wanted_group())
        self.return_to_service()
        if feed := self.live_feed:
            feed.reconfigure(self.settings)
        self._tell_group(group)
        self._apply_inputs(inputs)
        self._pass_word()

    def reset(self, stored: Event | None = None) -> None:
        """Clears the target and an ended stream's trip, and revives a failed relay.

        `stored` is the event for the target, if the caller has put it in the log already.
        """
        self.recall()
        self.return_to_service()
        if self.feed and self.feed.ended:
            self.feed.acknowledged = True
        if self.target or stored:
            self.target = None
            if feed := self.live_feed:
                feed.relay.clear_target()
            self.tell_watchers()
            self.publish(stored or self.clearing_event(), logged=bool(stored))

    def clearing_event(self) -> Event:
        return self._event_at(feed.newest_sample if (feed := self.live_feed) else None, "target_cleared")

    def remove(self) -> None:
        self.removed = True
        if feed := self.live_feed:
            feed.end()
            feed.source.hang_up(f"Relay {self.id} was deleted.")
        self.feed = None

    def publish(self, *events: Event, logged: bool = False) -> None:
        """The sender hears them first, and all in one piece."""
        if self.standby:
            return
        if (mode := self.settings.station.mode) != "on":
            for event in events:
                if event["type"] in ("trip", "fault_report"):
                    event["mode"] = mode
        if feed := self.live_feed:
            feed.source.tell(*events)
        for observer in self.observers:
            observer(events)
        for event in events:
            if event["type"] == "trip":
                self.target = event
                self.totals.trips += 1
        if not logged:
            self._log.append(*events)
            self.last_logged = self._log.appended

    def keep(self, recording: Recording) -> None:
        if feed := self.feed:
            locked = feed.clock.follows_counter and feed.decoder.count_in_second(0) is not None
            offset_s = feed.clock.time_of(feed.newest_sample).timestamp() - time.time()
            recording.clock_offset_s = None if locked else offset_s
        self._records.submit(recording)

    def went_wrong(self, cause: str, detail: str) -> None:
        """The watchdog's remedy is a cold start."""
        while (feed := self.live_feed) and self._count_reset(cause, detail, feed.newest_sample):
            try:
                feed.start_cold()
            except Exception as error:
                cause, detail = "exception", describe_fault(self.id, error)
            else:
                return

    def _count_reset(self, cause: str, detail: str, sample: int) -> bool:
        """Log a watchdog reset. False if it was one too many, and the relay has failed."""
        logger.warning("relay %s was reset: %s", self.id, detail)
        self.totals.resets += 1
        self.publish(self._event_at(sample, "watchdog_reset", cause=cause, detail=detail))
        times = self._reset_times
        times.append(time.monotonic())
        if len(times) < MAX_RESETS or times[-1] - times[0] > RESET_WINDOW_S:
            return True
        self.failure = (
            f"It was reset {MAX_RESETS} times within {RESET_WINDOW_S:g} s. The last cause: {detail}"
        )
        self.publish(self._event_at(sample, "alarm", cause="relay_failed", active=True, detail=self.failure))
        if feed := self.live_feed:
            feed.ended = True
            self.tell_watchers()
            feed.source.hang_up(f"Relay {self.id} has failed. {self.failure}")
        return False

    def _event_at(self, sample: int | None, kind: str, **fields: Any) -> Event:
        time = self.feed.time_of(sample) if self.feed and sample is not None else None
        return new_event(kind, self.id, sample, time, **fields)

    def return_to_service(self) -> None:
        if self.failure:
            self.failure, self.feed = None, None
            self._reset_times.clear()
            self.publish(
                new_event("alarm", self.id, cause="relay_failed", active=False, detail="Back in service.")
            )
