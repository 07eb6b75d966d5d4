"""Sorts a relay's events, from the service or from a replay, into episodes. Each episode is one fault."""

import math
from collections import deque
from collections.abc import Iterable
from datetime import datetime

from schemas.events import ALARMS_OF_A_TRIP, TIMED_ELEMENTS, Event

SIGNALS = ("receive", "receive_block", "echo")
_OTHER_TRIP = "reclosing_start"  # Another relay has tripped, and this one is to reclose.
_RECLOSING = ("dead_time", "synchronism_wait")  # While one of these notices holds, a close is still to come.
_COLD_STARTS = ("stream_ended", "stream_lost", "stream_restarted", "watchdog_reset", "relay_created")
# The types of event that the sorting needs.
TYPES = (
    *("start", "trip", "fault_report", "reset", "close", "sent", "notice", "alarm"),
    *("fault_fired", "fault_ended", *_COLD_STARTS),
)
MAX_EVENTS = 200  # A start that chatters must not make an endless episode.

_SAME_FAULT_S = 0.1  # A zone can drop out and pick up again within this time, as when the far end opens.
_BREAKER_S = 0.5  # A breaker has answered its command within this time.
_LONGEST_WAIT_S = 600  # A service that was killed has not logged the end of its streams.


class Episode:
    """One fault's events. `first` is the start, trip or simulated fault that began it."""

    def __init__(self, first: Event, context: Iterable[Event] = ()) -> None:
        self.first, self.events = first, list(context)
        self._holding: set[str] = set()
        self._last_s, self._same_fault_s, self._last_sample = seconds_of(first), _SAME_FAULT_S, 0

    def of_type(self, kind: str, cause: str | None = None) -> list[Event]:
        """The events of this type and cause. An alarm or a notice counts only where it begins."""
        return [
            event
            for event in self.events
            if event["type"] == kind and event.get("cause") == cause and event.get("active", True)
        ]

    @property
    def decisions(self) -> list[Event]:
        """The starts and the trips, including another relay's trip that starts the recloser."""
        return [event for event in self.events if _begins(event)]

    @property
    def trip(self) -> Event | None:
        """The first trip, which gives the fault its name."""
        return next(iter(self.of_type("trip")), None)

    @property
    def report(self) -> Event | None:
        """The first fault report that has a distance, or else the first of all."""
        reports = self.of_type("fault_report")
        return next((each for each in reports if is_number(each["distance_km"])), next(iter(reports), None))

    @property
    def displacement(self) -> Event | None:
        """The last alarm of a displaced star point before the trip, since a later alarm knows more."""
        alarms, trip = self.of_type("alarm", "neutral_displacement"), self.trip
        return next((each for each in alarms[::-1] if not trip or each["sample"] <= trip["sample"]), None)

    @property
    def in_progress(self) -> bool:
        return bool(self._holding)

    @property
    def is_waiting(self) -> bool:
        """Whether a timer runs that will end in a trip or a close."""
        timing = self._holding & {"start", *TIMED_ELEMENTS} and "trip" not in self._holding
        return bool(timing or self._holding & {*_RECLOSING})

    def continues_with(self, event: Event) -> bool:
        gap_s = seconds_of(event) - self._last_s
        if self._holding:
            return gap_s < _LONGEST_WAIT_S or "fault_fired" in self._holding
        if _begins(event) and self.of_type("fault_ended"):
            return False  # A simulated fault's marks have the host's time, which a stream can lag behind.
        return gap_s <= (self._same_fault_s if _begins(event) else _BREAKER_S)

    def add(self, event: Event) -> None:
        self.events.append(event)
        kind = event["type"]
        if _is_context(event):
            return
        if kind in ("start", "trip", "fault_fired"):
            self._holding.add(kind)
        elif _is_notice(event, (*TIMED_ELEMENTS, *_RECLOSING)):
            (self._holding.add if event["active"] else self._holding.discard)(event["cause"])
        elif kind == "reset":
            self._holding -= {"start", "trip"}
        elif kind == "fault_ended":
            self._holding.discard("fault_fired")
        if event["sample"] is not None:
            self._last_s, self._last_sample = seconds_of(event), event["sample"]
            self._same_fault_s = _BREAKER_S if kind == "close" else _SAME_FAULT_S

    def is_ended_by(self, event: Event) -> bool:
        """Whether the event ends the episode by force.

        A sample number that goes back shows that a new stream has begun.
        """
        restarted = _begins(event) and event["sample"] < self._last_sample
        return restarted or event["type"] in (*_COLD_STARTS, "fault_fired") or len(self.events) >= MAX_EVENTS

    def end(self) -> None:
        self._holding.clear()


class Episodes:
    """Takes one relay's events in order, and keeps its current episode."""

    def __init__(self) -> None:
        self.current: Episode | None = None
        self._context: deque[Event] = deque(maxlen=8)  # Such events can come just before the start.
        self._displacement: list[Event] = []  # The alarm can stand for hours before a second fault.

    @property
    def is_waiting(self) -> bool:
        return bool(self.current and self.current.is_waiting)

    def take(self, event: Event) -> Episode | None:
        """The episode that the event belongs to, if any."""
        begins = _begins(event) or event["type"] == "fault_fired"
        if (current := self.current) and (
            current.is_ended_by(event) or (begins and not current.continues_with(event))
        ):
            current.end()
            self.current = None
        if event["type"] in _COLD_STARTS:
            self._context.clear()
            self._displacement = []
        elif _is_displacement(event):
            self._displacement = [event] if event["active"] else []
        if begins and not self.current:
            since_s = seconds_of(event) - _SAME_FAULT_S
            recent = [each for each in self._context if seconds_of(each) >= since_s]
            self.current = Episode(event, self._displacement + recent)
        elif not (self.current and (begins or _follows(event)) and self.current.continues_with(event)):
            if _is_context(event) and not _is_displacement(event):
                self._context.append(event)
            return None
        self._context.clear()
        self.current.add(event)
        return self.current


def episodes_of(events: Iterable[Event]) -> list[Episode]:
    return list(dict.fromkeys(filter(None, map(Episodes().take, events))))


def seconds_of(event: Event) -> float:
    if "time" in event:
        return datetime.fromisoformat(event["time"]).timestamp()
    return float(event["offset_s"])


def is_number(value: float | None) -> bool:
    """An event that has not yet been written as JSON has NaN in place of null."""
    return value is not None and math.isfinite(value)


def _begins(event: Event) -> bool:
    return event["type"] in ("start", "trip") or (
        _is_notice(event, (*TIMED_ELEMENTS, _OTHER_TRIP)) and event["active"]
    )


def _follows(event: Event) -> bool:
    return (
        event["type"] in ("fault_report", "reset", "close", "fault_ended")
        or (event["type"] == "alarm" and event["cause"] in ALARMS_OF_A_TRIP)
        or _is_notice(event, (*TIMED_ELEMENTS, *_RECLOSING))
        or _is_context(event)
    )


def _is_context(event: Event) -> bool:
    """Such an event helps to explain a fault, but neither begins an episode nor prolongs one."""
    return (
        event["type"] == "sent" or _is_notice(event, (*SIGNALS, "cross_country")) or _is_displacement(event)
    )


def _is_displacement(event: Event) -> bool:
    return (event["type"], event.get("cause")) == ("alarm", "neutral_displacement")


def _is_notice(event: Event, causes: tuple[str, ...]) -> bool:
    return event["type"] == "notice" and event["cause"] in causes
