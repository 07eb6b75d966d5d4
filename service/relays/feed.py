"""One stream's way through a relay, from a cold start to the stream's end."""

import logging
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from relay_core import Alarm, RelayEvent
from relay_core.relay import Relay, compiled_run
from schemas.errors import InputError
from schemas.events import new_event
from schemas.messages import LostSamples, Samples
from schemas.settings import Settings
from schemas.sv.pdu import cuts
from schemas.sv.stream import USUAL_MESSAGE_BYTES, SvStream, compiled_decode
from service.recording import HISTORY_S, MAX_BLOCK_S, Recorder, Recording
from service.relays import voltage_watch
from service.relays.clock import StreamClock
from service.relays.numbering import Numbering
from service.relays.sources import BinaryInputs, Source
from service.relays.stalls import GUARD, STALL_S, Stalled
from service.relays.telling import Listener, Teller

SILENCE_S = 1.5  # a message may hold a second of samples
_DECODED_AT_ONCE_BYTES = 2**17

# What is left of a message. Each step is short, and the next message must wait until all are taken.
Steps = Iterator[None]
Rows = NDArray[np.float64]
Payload = TypeVar("Payload")
logger = logging.getLogger(__name__)


class NonFiniteState(Exception):
    pass


@dataclass
class Totals:
    """Of all of a relay's streams since the service started."""

    trips: int = 0
    resets: int = 0
    samples: int = 0
    lost_samples: int = 0


class Feed:
    """Nothing here waits or raises: a bad message goes back to the source, and a fault to the listener."""

    def __init__(
        self,
        relay_id: str,
        settings: Settings,
        source: Source,
        listener: Listener,
        totals: Totals,
        clock: StreamClock,
    ) -> None:
        self._relay_id, self._settings, self.source = relay_id, settings, source
        self._listener, self._totals, self.clock = listener, totals, clock
        self._inputs, self._heard = BinaryInputs(), 0
        self._build_relay()
        self.decoder = SvStream(settings)
        self._decoded_samples = 0
        self._shortcut: tuple[Any, ...] | None = None  # while only samples and signals change
        self._numbering = Numbering()
        self._first_sample = 0  # the stream's number for the relay's sample 0
        self.next_sample = 0
        self.received_samples = 0
        self.lost_samples = 0
        self.unusable_messages = 0
        self._teller = Teller(relay_id, clock, listener)
        self.conditions = self._teller.conditions
        self.ended = False
        self.acknowledged = False  # by a reset after its end, so that its last fault no longer shows
        self.silent = False
        self._quiet_s = 0.0
        self._progress_at_check = 0

    def take_pdus(self, data: bytes) -> Steps | None:
        """A usual message with nothing to report costs two compiled calls, and as little else as can be."""
        shortcut = self._shortcut or self._find_shortcut()
        if not (shortcut and 0 < len(data) <= USUAL_MESSAGE_BYTES):
            if len(data) > _DECODED_AT_ONCE_BYTES:
                return self._take_in_pieces(data)
            return self._guarded(self._take_pdus, data)
        decode, run, states, history, decoder, rows, first_rows = shortcut
        count = decode(data, decoder, rows)
        if not 0 <= count <= self._max_block:
            return self.take_up(data, count, 0, False)
        stopped = run(states, first_rows[count] if count < len(first_rows) else rows[:count], history)
        done = count if stopped < 0 else stopped
        self.next_sample += done
        self.received_samples += done
        self._decoded_samples += done
        self._totals.samples += done
        if stopped >= 0:
            return self.take_up(data, count, done, True)
        if self.next_sample - self._first_sample >= self._recorder.due_count:
            return self._guarded(self._tell, ())
        self._listener.signals_moved()
        return None

    def take_samples(self, message: Samples) -> Steps | None:
        return self._guarded(self._take_samples, message)

    def arrays(self) -> tuple[NDArray[Any], ...] | None:
        """The relay's and the decoder's, for a source that runs them ahead. None while Python must."""
        in_python = self._voltage.wanted or self.clock.is_astray(self.newest_sample)
        relays = None if in_python else self.relay.arrays()
        return relays and (*relays, *self.decoder.arrays())

    def catch_up(self, samples: int, notes: Sequence[NDArray[Any]]) -> None:
        """The source has run that many more samples through the relay, and left notes of its news."""
        self._count(samples, 0)
        self._decoded_samples += samples
        self.next_sample += samples
        self._guarded(self._report_notes, notes)

    def take_up(self, data: bytes, decoded: int, rows_done: int, news: bool) -> Steps | None:
        """Compiled code has stopped within a message, to which the decoder's answer was `decoded`."""
        if news:
            self._guarded(self._report_news, None)
        if decoded == rows_done:
            return None
        rows = self.decoder.take_up(data, decoded, rows_done)
        return self._guarded(partial(self._take_decoded, data=data), rows)

    def set_inputs(self, inputs: BinaryInputs) -> None:
        self.source.recall()
        self._inputs = inputs
        self.relay.set_inputs(inputs.breaker_open, inputs.blocked, self._heard, inputs.open_poles)

    def hear(self, word: int) -> None:
        self._heard = word
        self.set_inputs(self._inputs)

    def request_record(self) -> str | None:
        """The record's id, or None if there has been no sample."""
        self.source.recall()
        record = self._recorder.request()
        if self.ended or self.silent:
            self._recorder.finish()
        return record

    def refuse(self, error: InputError) -> None:
        """A message could not be used."""
        if isinstance(error, LostSamples):
            self._numbering.lose(error, self.next_sample)
        self.unusable_messages += 1
        self.source.tell({"type": "error", "detail": str(error)})

    def reconfigure(self, settings: Settings) -> None:
        self.source.recall()
        before, self._settings = self._settings, settings
        if any(getattr(before, name) != getattr(settings, name) for name in voltage_watch.SETTINGS):
            self._voltage.start(settings.to_config())
        self._guarded(self._reconfigure, None)

    def check(self, elapsed_s: float) -> None:
        """The watchdog's round."""
        if self.ended:
            return
        progress = self.received_samples + self.next_sample  # a long message is counted before its steps
        heard, self._progress_at_check = progress != self._progress_at_check, progress
        self._quiet_s = 0.0 if heard else self._quiet_s + elapsed_s
        if self._quiet_s >= SILENCE_S and not self.silent:
            self.silent, self._shortcut = True, None
            self._tell_silence(f"No usable sample has come for {SILENCE_S:g} s.")
        if heard and (self._clock_is_wrong() or not self.relay.is_finite()):
            self.source.recall()  # what was read may have been in the middle of a sample
            if self._clock_is_wrong():
                self.clock.set_again()
            self._guarded(self._check_state, None)
        if heard and not (self._voltage.settled or self._voltage.wanted):
            self._guarded(self._check_voltage, None)

    def end(self) -> None:
        self.source.recall()
        self._guarded(self._finish, None)
        self.ended = True
        self._listener.signals_moved()

    def start_cold(self) -> None:
        """A new relay, which carries on the stream's numbering."""
        self._start_cold(self.next_sample)

    @property
    def newest_sample(self) -> int:
        return max(0, self.next_sample - 1)

    def time_of(self, sample: int) -> datetime | None:
        """For what happens beside the samples. None while the stream is silent, since its clock stands."""
        return None if self.silent else self.clock.time_of(sample)

    def _find_shortcut(self) -> tuple[Any, ...] | None:
        if not (self.ended or self.silent) and (arrays := self.arrays()):
            self._shortcut = (compiled_decode(), compiled_run(), *arrays, self.decoder.first_rows)
        return self._shortcut

    def _clock_is_wrong(self) -> bool:
        in_second = self.decoder.count_in_second(self._decoded_samples - 1)
        return self.clock.is_astray(self.newest_sample) or self.clock.differs(self.newest_sample, in_second)

    def _guarded(self, step: Callable[[Payload], Steps | None], payload: Payload) -> Steps | None:
        self._shortcut = None
        if self.ended:
            return None
        try:
            GUARD.calls += 1
            GUARD.inside = True
            try:
                return step(payload)
            finally:
                GUARD.inside = False
        except InputError as error:
            self.refuse(error)
        except Stalled:
            self._go_wrong("stalled", f"Processing a block of samples took more than {STALL_S:g} s.")
        except NonFiniteState:
            self._go_wrong("non_finite_state", "The relay's state held NaN or infinity.")
        except Exception as error:
            self._go_wrong("exception", describe_fault(self._relay_id, error))
        return None

    def _go_wrong(self, cause: str, detail: str) -> None:
        self.source.recall()
        self._recorder.finish()
        self._listener.went_wrong(cause, detail)

    def _take_in_pieces(self, data: bytes) -> Steps:
        for start, stop in pairwise(cuts(data, _DECODED_AT_ONCE_BYTES)):
            yield from self._guarded(partial(self._take_pdus, start=start), data[start:stop]) or ()
            yield

    def _take_pdus(self, data: bytes, start: int = 0) -> Steps | None:
        return self._take_decoded(self.decoder.decode(data), data, start)

    def _take_decoded(self, rows: Rows, data: bytes, start: int = 0) -> Steps | None:
        """`start` is the place of `data` in its message."""
        decoder = self.decoder
        first, count, received = self._decoded_samples, len(rows), decoder.received
        self._decoded_samples += count
        self._count(received, count - received)
        newest = self.next_sample + count - 1
        if received and self.clock.is_astray(newest):
            self.clock.set(newest - received + 1, newest, decoder.count_in_second(first + count - 1))
        if data and not decoder.notices:
            return self._take_rows(rows) if count else None
        notices, decoder.notices = decoder.notices, []
        causes = [str(notice) for notice in notices if isinstance(notice, InputError)]
        if causes or not data:
            place = f"counting from byte {start}, " if start else ""
            self.refuse(InputError(place + ("; ".join(causes) or "the message is empty")))
        return self._among_alarms(rows, first, [notice for notice in notices if isinstance(notice, Alarm)])

    def _among_alarms(self, rows: Rows, first: int, alarms: Iterable[Alarm]) -> Steps:
        """Each of the decoder's alarms takes its place among the relay's events."""
        shift, done = self.next_sample - first, 0
        for alarm in alarms:
            stop = max(done, alarm.sample - first)
            yield from self._in_blocks(rows[done:stop])
            self._guarded(self._teller.tell_of_the_stream, replace(alarm, sample=alarm.sample + shift))
            yield
            done = stop
        yield from self._in_blocks(rows[done:])

    def _take_samples(self, message: Samples) -> Steps | None:
        count, expected = len(message.rows), self.next_sample
        if not count:
            return None
        first = self._numbering.place(message.first, count, expected, self._settings.sample_rate_hz)
        if first < expected:
            self._finish(None)
            self._start_cold(first)
            self.clock.forget()
        if self.clock.is_astray(first + count - 1):
            self.clock.set(first, first + count - 1, None)
        if first < expected:
            time = self.clock.time_of(first)
            self._listener.publish(new_event("stream_restarted", self._relay_id, first, time))
        elif not expected:
            self._first_sample = self.next_sample = first
        elif first > expected:
            self.next_sample = first
            self._count(0, first - expected)
            self._recorder.settle()
            self._report(self.relay.skip(first - expected))
        self._count(count, 0)
        return self._take_rows(message.rows)

    def _count(self, received: int, lost: int) -> None:
        if self.silent and received:
            self.silent, self._quiet_s = False, 0.0
            self._tell_silence("Samples are coming again.")
        self.received_samples += received
        self._totals.samples += received
        if lost:
            self.lost_samples += lost
            self._totals.lost_samples += lost

    def _take_rows(self, rows: Rows) -> Steps | None:
        if len(rows) > self._max_block:
            return self._in_blocks(rows)
        self._process(rows)
        return None

    def _in_blocks(self, rows: Rows) -> Steps:
        while len(rows) and not self.ended:
            block, rows = rows[: self._max_block], rows[self._max_block :]
            self._guarded(self._process, block)
            yield

    def _process(self, rows: Rows) -> None:
        wanted = self._voltage.wanted
        if 0 < wanted < len(rows):  # so its alarm has one place, however rows are cut
            self._process(rows[:wanted])
            rows, wanted = rows[wanted:], 0
        self.next_sample += len(rows)
        self._report(self.relay.process(rows))
        if wanted:
            self._tell_voltage(self._voltage.take(rows, self._decoded_samples > 0))

    def _check_voltage(self, _: None) -> None:
        count, window = self.relay.sample_count, self._voltage.window
        rows = self.relay.history(max(0, count - window), count)[1]["samples"]
        if len(rows) == window and np.isfinite(rows).all():
            self._tell_voltage(self._voltage.judge(rows, self._decoded_samples > 0))
        else:
            self.source.recall()
            self._voltage.listen()

    def _tell_voltage(self, news: voltage_watch.News | None) -> None:
        if news:
            sample, (active, detail) = self.newest_sample, news
            self._teller.tell([Alarm(sample=sample, cause=voltage_watch.CAUSE, active=active, detail=detail)])

    def _tell_silence(self, detail: str) -> None:
        alarm = Alarm(sample=self.newest_sample, cause="stream_silent", active=self.silent, detail=detail)
        self._teller.tell_by_host_clock(alarm)

    def _reconfigure(self, _: None) -> None:
        settings = self._settings
        self._max_block = int(MAX_BLOCK_S * settings.sample_rate_hz)
        self.decoder.reconfigure(settings)
        self._recorder.reconfigure(settings)
        self.clock.change_rate(self.next_sample, settings.sample_rate_hz)
        self._report(self.relay.reconfigure(settings.to_config()))

    def _check_state(self, _: None) -> None:
        if not self.relay.is_finite():
            raise NonFiniteState

    def _finish(self, _: None) -> None:
        self._report(self.relay.finish())
        self._recorder.finish()

    def _build_relay(self) -> None:
        settings = self._settings
        self.relay = Relay(settings.to_config(), history_s=HISTORY_S + self.source.lead_s)
        self._voltage = voltage_watch.VoltageWatch(self.relay.config)
        # Without a cycle of references, a feed's arrays are freed as soon as the next one replaces it.
        save = partial(Feed._save_record, weakref.proxy(self))
        self._recorder = Recorder(self.relay, settings, self._relay_id, save)
        self._max_block = int(MAX_BLOCK_S * settings.sample_rate_hz)

    def _save_record(self, recording: Recording) -> None:
        """In the stream's numbering and time, as the events are."""
        recording.first_sample += self._first_sample
        recording.trigger_sample += self._first_sample
        recording.time = self.clock.time_of(recording.trigger_sample)
        if recording.trip:
            recording.trip = replace(recording.trip, sample=recording.trip.sample + self._first_sample)
        self._listener.keep(recording)

    def _start_cold(self, first_sample: int) -> None:
        self._build_relay()
        self.set_inputs(self._inputs)
        self._first_sample = self.next_sample = first_sample
        self._teller.forget_the_relay()
        self._listener.signals_moved()

    def _report(self, events: Sequence[RelayEvent]) -> None:
        """In order of urgency: the outputs, the sender and the log, the recorder."""
        if events:
            self._check_state(None)  # what a corrupt relay decides is not to be believed
        self._tell(events)

    def _tell(self, events: Sequence[RelayEvent]) -> None:
        self._listener.signals_moved()
        if events:
            self._teller.tell(events, self._first_sample)
        self._recorder.after_block(events, self.next_sample - self._first_sample)

    def _report_news(self, _: None) -> None:
        self._report(self.relay.news())

    def _report_notes(self, notes: Sequence[NDArray[Any]]) -> None:
        self._tell([event for note in notes for event in self.relay.news_of(note)])


def describe_fault(relay_id: str, error: Exception) -> str:
    logger.error("relay %s raised an exception", relay_id, exc_info=error)
    return f"{type(error).__name__}: {error}"
