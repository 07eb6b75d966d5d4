"""One relay inside its worker: the settings, inputs, target and watchdog, which outlast any one stream."""

import logging
import time
from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import NDArray
from websockets.frames import CloseCode

from relay_core import Signal
from relay_core.signals import OPTIONAL_SIGNALS
from schemas.events import ALARMS_OF_A_TRIP, Event, alarm_event, new_event
from schemas.messages import Inputs
from schemas.settings import Settings
from service.protection.binary_inputs import BinaryInputs
from service.protection.messages import Configure, Estimates, RecordRows
from service.protection.outbox import FOR_RECORDS, FOR_TRIPS, Outbox
from service.protection.recording import Recording
from service.protection.report import refusal
from service.protection.streams.clock import StreamClock
from service.protection.streams.feed import Feed, describe_fault
from service.protection.streams.source import Source

# A relay that the watchdog resets this often within this time is taken out of service.
MAX_RESETS = 3
RESET_WINDOW_S = 600.0
_LEAST_CHANNEL_S = 0.001  # With a channel time of zero, a blocking scheme could never trip.

# The signals that describe a fault, as opposed to those of supervision.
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
_TRIP_SIGNALS = int(sum(signal for signal in Signal if "TRIP" in str(signal.name)))
_TARGET = Signal.TARGET.value
_RECORD_BYTES = 2**13  # What a record without its rows counts for in the outbox.
# The ways in which the remote end's teleprotection signals can arrive.
Channel = Literal["stream", "goose", "peer"]

logger = logging.getLogger(__name__)


class Bay:
    def __init__(self, given: Configure, outbox: Outbox, signals_moved: Callable[[], None]) -> None:
        self.key, self.id, self.target = given.key, given.relay, given.target
        self.all_groups, self.group = given.settings, given.settings.active_group
        self.settings = given.settings.in_group()  # The settings of the active group.
        self.failure, self.reset_times_s = given.memory.failure, given.memory.reset_times_s
        self._counted_from_ns = given.memory.counted_from_ns
        self._outbox, self.signals_moved = outbox, signals_moved
        self.feed: Feed | None = None  # Kept after the stream ends, so that its last values can be read.
        self.alarms: dict[str, Event] = {}  # Active alarms by cause. They outlast any stream.
        self.last_told = 0  # The outbox's event count just after this relay's newest event.
        self.has_changed = True  # Something has changed since the last report to the service.
        self._earlier_samples = self._earlier_lost = 0  # Totals of the relay's earlier streams.
        self._wants_estimates = False
        self._station_inputs = self._stream_inputs = BinaryInputs()
        self._received: dict[Channel, int] = {"stream": 0, "goose": 0, "peer": 0}

    @property
    def live_feed(self) -> Feed | None:
        return self.feed if self.feed and not self.feed.ended else None

    @property
    def outputs(self) -> int:
        """The signals that other devices act on. Without a stream, only the latched target remains."""
        feed, target = self.feed, _TARGET if self.target else 0
        return feed.run.relay.signal_bits | target if feed and not feed.ended else target

    @property
    def signals(self) -> int:
        """The signals to display: the outputs, and the last supervision signals of a stream that ended."""
        feed, left = self.feed, 0
        if feed and not (feed.ended or feed.is_live):  # The outputs release a silent stream's trip.
            return self.outputs & ~_TRIP_SIGNALS
        if feed and feed.ended and not self.failure:
            left = feed.relay.signal_bits & ~(_TARGET | _FAULT_SIGNALS)
        return self.outputs | left

    @property
    def inputs(self) -> BinaryInputs:
        inputs = self._station_inputs.either(BinaryInputs(blocked=self.settings.station.mode == "off"))
        return inputs.either(self._stream_inputs) if self.live_feed else inputs

    @property
    def received(self) -> int:
        """The teleprotection signals received from the remote end."""
        return self._received[self._channel()]

    @property
    def channel_s(self) -> float:
        """The channel time: the longest that a signal may take to arrive from the remote end."""
        return max(self.settings.scheme.channel_s if self.settings.scheme else 0, _LEAST_CHANNEL_S)

    @property
    def sample_counts(self) -> tuple[int, int]:
        """The numbers of samples received and lost, over all of the relay's streams."""
        received, lost = (self.feed.received_samples, self.feed.lost_samples) if self.feed else (0, 0)
        return self._earlier_samples + received, self._earlier_lost + lost

    @property
    def counted_from_ns(self) -> int:
        return self.feed.clock.counted_from_ns if self.feed else self._counted_from_ns

    def refusal(self, source: Source) -> str | None:
        """Return why the relay cannot take a stream from this source now, or None if it can."""
        feed = self.live_feed
        return refusal(self.id, self.settings, self.failure, source.name, feed.source.name if feed else None)

    def open_feed(self, source: Source) -> Feed:
        """Start a new stream. The caller must have checked `refusal` first."""
        self._forget_feed()
        self._stream_inputs, self._received["stream"] = BinaryInputs(), 0
        self._follow_group()
        clock = StreamClock(self.settings.sample_rate_hz, source.name == "ethernet", self._counted_from_ns)
        self.feed, self.has_changed = Feed(self.id, self.settings, source, self, clock), True
        self.started_cold()
        return self.feed

    def end_feed(self, reason: str, close_code: int = CloseCode.POLICY_VIOLATION) -> None:
        if feed := self.live_feed:
            feed.end()
            feed.source.hang_up(reason, close_code)

    def apply(self, settings: Settings) -> None:
        """Put new settings in force between two samples."""
        inputs, source = self.inputs, settings.stream.source
        if self.feed and self.feed.source.name != source:
            self.end_feed(f"Relay {self.id} now takes its samples by {source}.")
        self.all_groups = settings
        self.return_to_service()
        self._put_in_force(settings.group_in_force(self.inputs.group))
        self._apply_inputs(inputs)

    def set_inputs(self, inputs: BinaryInputs) -> None:
        """Set the inputs that come by GOOSE. They apply from the next sample on, and outlast any stream."""
        if inputs != self._station_inputs:
            before, self._station_inputs = self.inputs, inputs
            self._apply_inputs(before)

    def take_inputs(self, message: Inputs) -> None:
        """Apply an `inputs` message from the stream. These inputs end with the stream."""
        before = self.inputs
        self._stream_inputs = self._stream_inputs.changed(message)
        self._apply_inputs(before)
        if message.received is not None:
            self.hear("stream", message.received)
        if message.reset:
            self.reset()

    def hear(self, channel: Channel, signals: int) -> None:
        """Take the remote end's teleprotection signals. Only the channel that the settings name is used."""
        if self._received[channel] != signals:
            self._received[channel] = signals
            self._pass_inputs()

    def confirm_silence(self, channel: Channel) -> None:
        """Note that the remote end is known to be sending no block now.

        A blocking scheme may rely on that for `channel_s`. The confirmation is ignored while samples are
        queued here, because it says nothing about the earlier time at which they were taken.
        """
        if (feed := self.live_feed) and channel == self._channel() and not feed.source.is_behind():
            feed.relay.confirm_silence(round(self.channel_s * self.settings.sample_rate_hz))

    def want_estimates(self, wanted: bool) -> None:
        self._wants_estimates = wanted
        if feed := self.live_feed:
            feed.run.want_estimates(wanted)

    def set_alarm(self, cause: str, detail: str | None) -> None:
        """Raise the alarm unless it is already active. If `detail` is None, clear it."""
        if bool(detail) != (cause in self.alarms):
            event = alarm_event(
                self.id, feed.newest_sample if (feed := self.live_feed) else None, cause, detail
            )
            if detail:
                self.alarms[cause] = event
            else:
                del self.alarms[cause]
            self.publish(event)

    def reset(self) -> None:
        """Reset the relay from a binary input, and log it. An operator's reset is logged by the service."""
        had_target = self.target
        self.acknowledge(had_target)
        if had_target:
            self.publish(
                self._event_at(feed.newest_sample if (feed := self.live_feed) else None, "target_cleared")
            )

    def acknowledge(self, target: Event | None) -> None:
        """Return a failed relay to service, and clear the target and any lock-out.

        `target` is the trip being acknowledged. If the relay has tripped again since, the new target stays.
        """
        self.return_to_service()
        if (self.target and self.target["time"]) in (None, target and target["time"]):
            if self.feed and self.feed.ended:
                for cause in ALARMS_OF_A_TRIP:
                    if self.feed.conditions.pop(("alarm", cause), None):
                        self.publish(alarm_event(self.id, None, cause, None))
            self.set_target(None)

    def set_target(self, target: Event | None) -> None:
        if self.target and not target and (feed := self.live_feed):
            feed.relay.clear_target()
        self.target, self.has_changed = target, True
        self.signals_moved()

    def return_to_service(self) -> None:
        if self.failure:
            self._forget_feed()
            self.failure, self.reset_times_s = None, ()
            self.publish(
                new_event("alarm", self.id, cause="relay_failed", active=False, detail="Back in service.")
            )

    # The methods below implement `dispatch.Listener` for the feed.

    def started_cold(self) -> None:
        self._pass_inputs()
        self.want_estimates(self._wants_estimates)
        self.signals_moved()

    def feed_ended(self) -> None:
        self.signals_moved()
        if feed := self.feed:
            tripped = Signal.TRIP in feed.relay.signals
            self.publish(self._event_at(feed.newest_sample, "stream_ended", tripped=tripped))

    def publish(self, *events: Event) -> None:
        mode = self.settings.station.mode
        for event in events:
            if mode != "on" and event["type"] in ("trip", "fault_report"):
                event["mode"] = mode
            if event["type"] == "trip":
                self.target = event
        self._outbox.tell(events)
        self.last_told, self.has_changed = self._outbox.told, True
        if feed := self.live_feed:
            feed.source.tell(*events)

    def keep_rows(self, recording: Recording, rows: NDArray[Any]) -> None:
        """Send a record's rows. If the outbox is full, the service finds rows missing and logs the loss."""
        self._outbox.offer(
            RecordRows(self.id, recording.id, rows), len(rows), FOR_TRIPS if recording.trip else FOR_RECORDS
        )

    def keep_record(self, recording: Recording) -> None:
        if feed := self.feed:
            locked = feed.clock.follows_counter and feed.decoder.count_in_second(0) is not None
            offset_s = feed.clock.time_of(feed.newest_sample).timestamp() - time.time()
            recording.clock_offset_s = None if locked else offset_s
        if not self._outbox.offer(recording, _RECORD_BYTES, FOR_TRIPS) and recording.wanted:
            self._outbox.tell([recording.lost_event("the service does not take its workers' records")])

    def keep_estimates(self, first_sample: int, history: NDArray[Any]) -> None:
        """Send R and L estimates. If the outbox is full, readers see a gap in the sample numbers."""
        r_ohm, l_henry = (
            history[name][:, : 6 if self.settings.phases == 3 else 1] for name in ("r_ohm", "l_henry")
        )
        self._outbox.offer(Estimates(self.key, first_sample, r_ohm, l_henry), history.nbytes)

    def went_wrong(self, cause: str, detail: str) -> None:
        """Restart the relay cold after an internal error, until that succeeds or the relay has failed."""
        while (feed := self.live_feed) and self._count_reset(feed, cause, detail):
            try:
                feed.start_cold(feed.next_sample)
            except Exception as error:
                cause, detail = "exception", describe_fault(self.id, error)
            else:
                return

    def _count_reset(self, feed: Feed, cause: str, detail: str) -> bool:
        """Log a watchdog reset. Return False if it was one too many, so that the relay has failed."""
        logger.warning("relay %s was reset: %s", self.id, detail)
        self.publish(self._event_at(feed.newest_sample, "watchdog_reset", cause=cause, detail=detail))
        self.reset_times_s = times_s = (*self.reset_times_s, time.monotonic())[-MAX_RESETS:]
        if len(times_s) < MAX_RESETS or times_s[-1] - times_s[0] > RESET_WINDOW_S:
            return True
        self.failure = failure = (
            f"It was reset {MAX_RESETS} times within {RESET_WINDOW_S:g} s. The last cause: {detail}"
        )
        self.publish(
            self._event_at(feed.newest_sample, "alarm", cause="relay_failed", active=True, detail=failure)
        )
        feed.ended = True
        self.feed_ended()
        feed.source.hang_up(f"Relay {self.id} has failed. {failure}", CloseCode.POLICY_VIOLATION)
        return False

    def _forget_feed(self) -> None:
        (self._earlier_samples, self._earlier_lost), self._counted_from_ns = (
            self.sample_counts,
            self.counted_from_ns,
        )
        self.feed = None

    def _channel(self) -> Channel:
        if self.settings.station.inputs.scheme:
            return "goose"
        return "peer" if self.settings.peer else "stream"

    def _pass_inputs(self) -> None:
        """Give the relay its binary inputs and the remote end's signals.

        Signals that come in the stream are in step with its samples, so the absence of a block can always be
        trusted. On any other channel it must be confirmed: see `confirm_silence`.
        """
        if feed := self.live_feed:
            inputs, channel = self.inputs._asdict(), self._channel()
            del inputs["group"]
            feed.relay.set_inputs(received=self._received[channel], **inputs)
            feed.relay.confirm_silence(None if channel == "stream" else 0)

    def _apply_inputs(self, before: BinaryInputs) -> None:
        if (inputs := self.inputs) != before:
            self._pass_inputs()
            sample = feed.next_sample if (feed := self.live_feed) else None
            self.publish(self._event_at(sample, "inputs_changed", **inputs._asdict()))
        self._follow_group()

    def _follow_group(self) -> None:
        selected = self.inputs.group
        wanted = self.all_groups.group_in_force(selected)
        detail = f"An input selects setting group {selected}, which is not set. Group {wanted} is in force."
        self.set_alarm("group_not_set", detail if selected not in (0, wanted) else None)
        if wanted != self.group:
            self._put_in_force(wanted)

    def _put_in_force(self, group: int) -> None:
        """Activate a setting group. It is applied like any change of settings, so it cannot cause a trip."""
        self.settings, self.has_changed = self.all_groups.in_group(group), True
        if feed := self.live_feed:
            feed.reconfigure(self.settings)
            self._pass_inputs()
        if group != self.group:
            self.group = group
            self.publish(self._event_at(feed.next_sample if feed else None, "group_changed", group=group))

    def _event_at(self, sample: int | None, kind: str, **fields: Any) -> Event:
        time = self.feed.time_of(sample) if self.feed and sample is not None else None
        return new_event(kind, self.id, sample, time, **fields)
