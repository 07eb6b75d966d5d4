"""A relay from one cold start to the next, with its recorder. Sample numbers here are the stream's."""

import weakref
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay_core import Alarm, RelayEvent
from relay_core.relay import Relay
from schemas.settings import Settings
from service.recording import HISTORY_S, MAX_BLOCK_S, Recorder, Recording
from service.relays import voltage_watch
from service.relays.sources import Source
from service.relays.telling import Teller

Rows = NDArray[np.float64]


class NonFiniteState(Exception):
    pass


class Run:
    def __init__(self, settings: Settings, source: Source, teller: Teller, first_sample: int) -> None:
        self._settings, self._source, self._teller = settings, source, teller
        self.first_sample = self.next_sample = first_sample  # the first is the relay's sample 0
        self.relay = Relay(settings.to_config(), history_s=HISTORY_S + source.lead_s)
        self.voltage = voltage_watch.VoltageWatch(self.relay.config)
        # Without a cycle of references, the arrays are freed as soon as the next run replaces this one.
        save = partial(Run._save_record, weakref.proxy(self))
        self.recorder = Recorder(self.relay, settings, teller.relay_id, save)
        self.max_block = int(MAX_BLOCK_S * settings.sample_rate_hz)

    def process(self, rows: Rows, sampled_values: bool) -> None:
        """At most `max_block` rows."""
        wanted = self.voltage.wanted
        if 0 < wanted < len(rows):  # so its alarm has one place, however rows are cut
            self.process(rows[:wanted], sampled_values)
            rows, wanted = rows[wanted:], 0
        self.next_sample += len(rows)
        self._report(self.relay.process(rows))
        if wanted:
            self._tell_voltage(self.voltage.take(rows, sampled_values))

    def skip_to(self, sample: int) -> None:
        lost, self.next_sample = sample - self.next_sample, sample
        self.recorder.settle()
        self._report(self.relay.skip(lost))

    def reconfigure(self, settings: Settings) -> None:
        before, self._settings = self._settings, settings
        if any(getattr(before, name) != getattr(settings, name) for name in voltage_watch.SETTINGS):
            self.voltage.start(settings.to_config())
        self.max_block = int(MAX_BLOCK_S * settings.sample_rate_hz)
        self.recorder.reconfigure(settings)
        self._teller.clock.change_rate(self.next_sample, settings.sample_rate_hz)
        self._report(self.relay.reconfigure(settings.to_config()))

    def finish(self) -> None:
        self._report(self.relay.finish())
        self.recorder.finish()

    def report_news(self) -> None:
        """Of the sample at which the compiled relay has stopped."""
        self._report(self.relay.news())

    def report_notes(self, notes: Sequence[NDArray[Any]]) -> None:
        self._tell([event for note in notes for event in self.relay.news_of(note)])

    def check_state(self) -> None:
        if not self.relay.is_finite():
            raise NonFiniteState

    def check_voltage(self, sampled_values: bool) -> None:
        count, window = self.relay.sample_count, self.voltage.window
        rows = self.relay.history(max(0, count - window), count)[1]["samples"]
        if len(rows) == window and np.isfinite(rows).all():
            self._tell_voltage(self.voltage.judge(rows, sampled_values))
        else:
            self._source.recall()
            self.voltage.listen()

    def _tell_voltage(self, news: voltage_watch.News | None) -> None:
        if news:
            sample, (active, detail) = self.next_sample - 1, news
            self._teller.tell([Alarm(sample=sample, cause=voltage_watch.CAUSE, active=active, detail=detail)])

    def _report(self, events: Sequence[RelayEvent]) -> None:
        if events:
            self.check_state()  # what a corrupt relay decides is not to be believed
        self._tell(events)

    def _tell(self, events: Sequence[RelayEvent]) -> None:
        """In order of urgency: the outputs, the sender and the log, the recorder."""
        self._teller.listener.signals_moved()
        if events:
            self._teller.tell(events, self.first_sample)
        self.recorder.after_block(events, self.next_sample - self.first_sample)

    def _save_record(self, recording: Recording) -> None:
        """In the stream's numbering and time, as the events are."""
        recording.first_sample += self.first_sample
        recording.trigger_sample += self.first_sample
        recording.time = self._teller.clock.time_of(recording.trigger_sample)
        if recording.trip:
            recording.trip = replace(recording.trip, sample=recording.trip.sample + self.first_sample)
        self._teller.listener.keep(recording)
