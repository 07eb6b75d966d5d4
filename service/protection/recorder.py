"""Cuts fault records out of one relay's history."""

import math
import secrets
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from relay_core.config import RelayConfig
from relay_core.events import DeadTime, FaultReport, Notice, RelayEvent, Reset, Start, Trip
from relay_core.relay import Relay
from relay_core.signals import Signal, Situation, signals_in_use
from relay_core.snapshot import HISTORY_DTYPE
from schemas.events import TIMED_ELEMENTS
from schemas.settings import Settings
from schemas.settings.recorder import MAX_PRE_FAULT_S, MIN_POST_FAULT_S
from service.protection.recording import Cause, Recording

# The longest block of samples between calls. It is shorter than the post-fault time, so that a trip's record
# is still open when the trip's block ends. The history must hold one block on top of the pre-fault time, so a
# longer block would also cost memory.
MAX_BLOCK_S = MIN_POST_FAULT_S / 2
# Opening a record is put off this long, so that other relays trip first for the same fault. Rows are then
# copied at this interval.
_PATIENCE_S = 0.02
# Successive recorders multiply that delay by these factors, to spread the work that one fault causes.
_STAGGER = cycle((1, 1.5, 2, 2.5, 3, 3.5))
HISTORY_S = MAX_PRE_FAULT_S + MAX_BLOCK_S + _PATIENCE_S
_SHARED_RECORD_S = 0.5  # a new start later than this after the trigger gets a record of its own
_LONGEST_DEAD_TIME_S = 5.0  # A record stays open through a dead time of at most this length.
_LONGEST_TIMING_S = 10.0  # A record stays open at most this long while a back-up element is timing.
_AFTER_CLOSE_S = 0.3  # Recorded after a close command: the breaker's closing time and ten cycles.
# Rows are copied this many at a time, so that a long pre-fault time does not double the memory.
_PIECE_ROWS = 2048
_LOST_ROW = np.array(
    (np.nan, np.nan, np.nan, 0, Situation.DATA_DOUBTFUL, 0, Signal.DATA_BLOCK, 0, np.nan, np.inf),
    HISTORY_DTYPE,
)


class Recorder:
    """Follows one relay, which must hold HISTORY_S of history and take at most MAX_BLOCK_S between calls.

    A record runs from before the first start until after the trip, however long the zone's delay, or until
    after the reset if there is no trip. A trip's record goes on through the reclosing. Its rows go to
    `take_rows` as they come, and then the record to `deliver`. Neither may block.
    """

    def __init__(
        self,
        relay: Relay,
        settings: Settings,
        relay_id: str,
        take_rows: Callable[[Recording, NDArray[np.uint8]], object],
        deliver: Callable[[Recording], object],
    ) -> None:
        self._relay = relay
        self._settings = settings
        self._relay_id = relay_id
        self._take_rows, self._deliver = take_rows, deliver
        self._stagger = next(_STAGGER)
        self._patience = self._patience_samples()
        self._open: Recording | None = None
        self._waiting: list[RelayEvent] = []
        # Until this sample count, `after_block` need only be called for blocks that have events.
        self.due_count = math.inf
        self._stop_sample = 0
        self._earliest_sample = 0
        self._picked_up = False
        self._timing: set[str] = set()  # The timed elements that have picked up.
        self._requested = False

    def after_block(self, events: Sequence[RelayEvent], sample_count: int) -> None:
        """Take the relay's events. The caller must pass all of them up to `sample_count`."""
        if events:
            self._waiting += events
            self.due_count = min(self.due_count, events[0].sample + self._patience * (not self._open))
        if sample_count >= self.due_count:
            self._settle(sample_count)

    def settle(self) -> None:
        """Bring the record up to date.

        Call it before the relay skips samples, which may empty its history.
        """
        self._settle(self._relay.sample_count)

    def request(self) -> str | None:
        """Trigger a record now. Return its id, or None if the relay has had no sample."""
        self.settle()
        newest = self._relay.sample_count - 1
        if newest < self._earliest_sample:
            return None
        recording = self._open
        if recording is None:
            recording = self._begin("request", newest)
            self._stop_sample = newest + self._count(self._settings.recorder.post_fault_s)
            self.settle()
        self._requested = True
        return recording.id

    def reconfigure(self, settings: Settings) -> None:
        """Take new settings. Call this before the relay's own `reconfigure`."""
        self.settle()
        if _scale(settings) != _scale(self._settings):  # a record has one rate and one set of channels
            self.finish()
            self._earliest_sample = self._relay.sample_count
        elif self._open and not self._open.trip:
            self._open.settings = settings
        self._settings = settings
        self._patience = self._patience_samples()

    def finish(self) -> None:
        """Close any open record as incomplete, because the stream has ended or the relay is
        being replaced.
        """
        self.settle()
        if self._open:
            self._open.complete = False
            self._close(self._open)

    def _settle(self, sample_count: int) -> None:
        events, self._waiting = self._waiting, []
        for event in events:
            self._collect(event.sample)
            self._follow(event)
        self._collect(sample_count)
        following = min(sample_count + self._count(_PATIENCE_S), self._stop_sample)
        self.due_count = following if self._open else math.inf

    def _follow(self, event: RelayEvent) -> None:
        post_fault = self._count(self._settings.recorder.post_fault_s)
        if isinstance(event, Reset):
            if self._open and self._picked_up and not (self._open.trip or self._timing):
                self._stop_sample = event.sample + post_fault
            self._picked_up = False
        elif isinstance(event, FaultReport):
            if self._open and self._open.trip and not self._open.report:
                self._open.report = event
        elif isinstance(event, Notice) and event.cause in ("dead_time", "synchronism_wait"):
            self._follow_recloser(event, post_fault)
        elif not self._settings.recorder.enabled:
            return
        elif isinstance(event, Notice) and event.cause == "reclosing_start":
            if event.active and not self._open:
                self._begin("start", event.sample)
                self._stop_sample = event.sample + post_fault
            # Another relay's trip started the recloser, so keep the record as for a trip.
            self._requested |= event.active
        elif isinstance(event, Start) and not self._picked_up:
            self._picked_up = True
            if not self._timing:
                self._make_way(event.sample)
            if not self._open:
                self._begin("start", event.sample)
            longest_delay = self._count(max(max(zone.delays_s) for zone in self._settings.zones))
            self._stop_sample = max(
                self._stop_sample * bool(self._timing), event.sample + longest_delay + post_fault
            )
        elif isinstance(event, Notice) and event.cause in TIMED_ELEMENTS:
            self._follow_element(event, post_fault)
        elif isinstance(event, Trip):
            if not (self._picked_up or self._timing):
                self._make_way(event.sample)
            self._picked_up = True
            recording = self._open or self._begin("trip", event.sample)
            if not recording.trip:
                recording.cause, recording.trip = "trip", event
                self._stop_sample = event.sample + post_fault

    def _follow_recloser(self, event: Notice, post_fault: int) -> None:
        """Extend an open record until after the close command, unless the dead time is too long."""
        wait_s = event.dead_time_s if isinstance(event, DeadTime) else _LONGEST_DEAD_TIME_S * event.active
        if (recording := self._open) and wait_s <= _LONGEST_DEAD_TIME_S:
            trip_sample = recording.trip.sample if recording.trip else recording.trigger_sample
            self._stop_sample = max(
                event.sample + self._count(wait_s + _AFTER_CLOSE_S), trip_sample + post_fault
            )

    def _follow_element(self, event: Notice, post_fault: int) -> None:
        """Follow an earth-fault or overcurrent element. Its pickup opens a record, to catch the inception."""
        if event.active and not (self._picked_up or self._timing):
            self._make_way(event.sample)
            self._open = self._open or self._begin("start", event.sample)
        (self._timing.add if event.active else self._timing.discard)(event.cause)
        if self._open and not self._open.trip and (self._timing or not self._picked_up):
            self._stop_sample = event.sample + (
                self._count(_LONGEST_TIMING_S) if self._timing else post_fault
            )

    def _make_way(self, sample: int) -> None:
        """Close the open record before a new start, if it holds a trip or was triggered too long ago.

        Each trip thus gets its own record, and a chattering start cannot make an endless one.
        """
        recording = self._open
        if recording and (
            recording.trip or sample - recording.trigger_sample > self._count(_SHARED_RECORD_S)
        ):
            self._close(recording)

    def _begin(self, cause: Cause, sample: int) -> Recording:
        step = _alignment(self._relay.config)
        wanted = (sample - self._count(self._settings.recorder.pre_fault_s)) // step * step
        held = self._relay.history(max(wanted, self._earliest_sample), 0)[0]
        first = min(sample, held + -held % step)
        age_s = (self._relay.sample_count - 1 - sample) / self._settings.sample_rate_hz
        time = datetime.now(UTC) - timedelta(seconds=min(age_s, MAX_BLOCK_S))
        self._requested = False
        self._open = Recording(
            id=f"{time:%Y%m%dT%H%M%S}{time.microsecond // 1000:03}Z-{self._relay_id}-{secrets.token_hex(3)}",
            relay=self._relay_id,
            cause=cause,
            time=time,
            settings=self._settings,
            first_sample=first,
            trigger_sample=sample,
        )
        return self._open

    def _collect(self, up_to_sample: int) -> None:
        recording = self._open
        if recording is None:
            return
        end = min(up_to_sample, self._stop_sample)
        for wanted in range(recording.first_sample + recording.samples, end, _PIECE_ROWS):
            stop = min(wanted + _PIECE_ROWS, end)
            _, rows = self._relay.history(wanted, stop)
            lost = stop - wanted - len(rows)  # a long gap has pushed these out of the history
            recording.samples += stop - wanted
            rows = np.concatenate([_LOST_ROW.repeat(lost), rows]) if lost else rows
            self._take_rows(recording, rows.view(np.uint8))
        if up_to_sample >= self._stop_sample:
            self._close(recording)

    def _close(self, recording: Recording) -> None:
        self._open = None
        recording.wanted = bool(recording.trip or self._requested or self._settings.recorder.on_start)
        if recording.samples:
            self._deliver(recording)

    def _patience_samples(self) -> int:
        # The history that the pre-fault time leaves unused.
        spare_s = MAX_PRE_FAULT_S - self._settings.recorder.pre_fault_s
        return self._count(min(self._stagger * _PATIENCE_S, _PATIENCE_S + spare_s))

    def _count(self, seconds: float) -> int:
        return round(seconds * self._settings.sample_rate_hz) + 1


def _alignment(config: RelayConfig) -> int:
    """Return the number of samples that a record's first sample must be a multiple of.

    A replay then decimates the same samples, and starts its cycles at the same places, as the live relay did.
    """
    decimation = config.front_end.decimation
    per_cycle, rest = divmod(config.sample_rate_hz, config.nominal_frequency_hz)
    return decimation if rest or per_cycle % decimation else int(per_cycle)


def _scale(settings: Settings) -> tuple[float, ...]:
    front_end = settings.to_config().front_end
    gains = front_end.voltage_gain, front_end.current_gain
    return settings.sample_rate_hz, settings.phases, *gains, signals_in_use(settings.to_config())
