"""Works out a fault's story from its events and waveforms.

The API, the page and the terminal only show the result.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from relay_core.restraints import MEANINGS, Restraint
from relay_lab.episodes import SIGNALS, Episode, episodes_of, is_number, seconds_of
from relay_lab.event_text import held_s
from relay_lab.sentences import closing_terms, function_name, poles_name, tenths
from schemas.events import TIMED_ELEMENTS, Event
from schemas.faults import (
    FaultClose,
    FaultSignal,
    FaultStart,
    FaultStory,
    FaultTrip,
    SimulatedFault,
)

if TYPE_CHECKING:
    from relay_lab.replay import Replay
    from relay_lab.replay.faults import RecordedFault

_PHASES = 0b111  # The bits of a scheme's signals that name phases. A plain signal is the lowest.
_SIGNALS = {
    "send": "Signal sent",
    "receive": "Signal received",
    "receive_block": "Block received",
    "echo": "Echo sent",
}
_CONDITIONS = (
    ("notice", "reclosing_start", "Start of reclosing"),
    ("notice", "synchronism_wait", "Wait for synchronism"),
    ("alarm", "breaker_failure", "Breaker failure"),
    ("alarm", "lockout", "Lockout"),
)


@dataclass(frozen=True, kw_only=True)
class Waveforms:
    """What a fault's record shows. Samples are numbered as in the events."""

    inception: int | None = None
    fault: "RecordedFault | None" = None  # None if the fault was too brief to analyse.
    held_s: Mapping[Restraint, float] = field(default_factory=dict)  # The longest comes first.
    length_km: float = 0
    seconds: Callable[[int], float] = float  # Gives a sample's time.

    def after_ms(self, sample: int) -> float | None:
        if self.inception is None:
            return None
        return tenths(1e3 * (self.seconds(sample) - self.seconds(self.inception)))


def tell(episode: Episode | None, seen: Waveforms, records: Sequence[tuple[str, range]] = ()) -> FaultStory:
    """Tell one fault.

    `episode` is None if the relay did not react. `records` has each record's id and its samples.
    """
    episode = episode or Episode({"type": "none", "offset_s": 0})
    first, trip, fault = episode.first, episode.trip, seen.fault

    def step(event: Event, **more: Any) -> dict[str, Any]:
        return event | more | {"after_ms": seen.after_ms(event["sample"])}

    def record_of(event: Event) -> str | None:
        return next((record for record, samples in records if event["sample"] in samples), None)

    starts = [step(event, function="zone") for event in episode.of_type("start")]
    starts += [
        step(event, function=name) for name in TIMED_ELEMENTS for event in episode.of_type("notice", name)
    ]
    first_starts = {(start["function"], start.get("zone")): start for start in starts[::-1]}
    sent = [event for event in episode.of_type("sent") if event["bits"] & _PHASES]
    signals = {"send": sent} | {name: episode.of_type("notice", name) for name in SIGNALS}
    # Once its breaker is open an end echoes the other's signal, which has nothing to do with its own trip.
    signals["echo"] = [each for each in signals["echo"] if not trip or each["sample"] <= trip["sample"]]
    story = FaultStory(
        seq=first.get("seq"),
        relay=first.get("relay"),
        time=[*episode.decisions, first][0].get("time"),
        in_progress=episode.in_progress,
        simulated=SimulatedFault(**first) if first["type"] == "fault_fired" else None,
        outcome=_outcome(episode, bool(starts)),
        **_type_and_place(episode, seen),
        inception_sample=seen.inception,
        starts=[FaultStart(**start) for start in sorted(first_starts.values(), key=_sample_and_zone)],
        trips=[FaultTrip(**step(event, record=record_of(event))) for event in episode.of_type("trip")],
        signals=[FaultSignal(**step(events[0], name=name)) for name, events in signals.items() if events],
        cleared_ms=seen.after_ms(fault.end_sample) if fault and fault.is_cleared else None,
        closes=[FaultClose(**step(event)) for event in episode.of_type("close")],
        locked_out=bool(episode.of_type("alarm", "lockout")),
        breaker_failed=bool(episode.of_type("alarm", "breaker_failure")),
        held_by=[] if trip else [str(each.name).lower() for each in seen.held_s],
        steps=[],
        why_no_trip=[],
        records=[record for record, _ in records],
    )
    story.steps = _steps(story, episode, seen)
    if not (trip or story.in_progress):
        story.why_no_trip = _why_no_trip(story, episode, seen)
    return story


def tell_replay(replay: "Replay", inception: int | None) -> FaultStory:
    """The story of the replay's first trip, or if there is none, of its first fault."""
    episodes, fault, settings = episodes_of(replay.event_documents()), replay.fault, replay.settings
    span = range(fault.first_sample, fault.end_sample + 1) if fault else range(len(replay.offsets_s))
    episode = next((each for each in episodes if each.trip), None) or next(
        (each for each in episodes if each.first["sample"] in span), None
    )
    if episode:
        episode.end()
    restraints = replay.restraints[span.start : span.stop] if fault else replay.restraints[:0]
    seen = Waveforms(
        inception=inception,
        fault=fault,
        held_s=held_s(restraints, settings.to_config()),
        length_km=settings.to_config().line.length_km,
        seconds=lambda sample: float(replay.offsets_s[min(sample, len(replay.offsets_s) - 1)]),
    )
    return tell(episode, seen)


def _sample_and_zone(start: Event) -> tuple[int, int]:
    return start["sample"], start.get("zone", 0)


def _outcome(episode: Episode, has_started: bool) -> str:
    if episode.trip:
        return f"{function_name(episode.trip)} trip"
    return (
        "Start without a trip" if has_started else "Earth-fault alarm" if episode.displacement else "No trip"
    )


def _type_and_place(episode: Episode, seen: Waveforms) -> dict[str, Any]:
    """After a trip these come from the relay's own report, which SCADA and MMS show too.

    Otherwise the record gives them.
    """
    kind = distance_km = resistance_ohm = None
    place: Literal["behind", "on_line", "beyond"] | None = None
    if episode.trip:
        report = episode.report or {}
        if is_number(report.get("distance_km")):  # Without a distance, the type is only a guess.
            kind, distance_km = report["fault_type"], report["distance_km"]
            resistance_ohm = report.get("fault_resistance_ohm")
    elif fault := seen.fault:
        kind, place = fault.fault_type, "behind"
        if fault.position_pu is not None:
            distance_km = max(fault.position_pu, 0) * seen.length_km
            place = "beyond" if round(fault.position_pu, 2) > 1 else "on_line"
    if not kind and (alarm := _lone_earth_fault(episode)):
        kind = alarm["phase"] and f"{alarm['phase']}G"
        place = "behind" if alarm["direction"] == "reverse" and not episode.trip else None
    return {
        "fault_type": kind,
        "place": place,
        "distance_km": distance_km,
        "fault_resistance_ohm": resistance_ohm,
    }


def _lone_earth_fault(episode: Episode) -> Event | None:
    """The alarm of a displaced star point, unless a short circuit has followed it."""
    is_short_circuit = episode.of_type("start") or episode.of_type("notice", "cross_country")
    is_other_trip = episode.trip and episode.trip.get("path") != "earth_fault"
    return None if is_short_circuit or is_other_trip else episode.displacement


def _steps(story: FaultStory, episode: Episode, seen: Waveforms) -> list[str]:
    def step(sample: int, text: str, why: str = "") -> tuple[int, str]:
        ms = seen.after_ms(sample)
        when = "" if ms is None else f" after {ms:.1f} ms" if ms >= 0 else f" {-ms:.1f} ms earlier"
        return sample, f"{text}{when}. {why}".strip()

    steps = [step(each.sample, _SIGNALS[each.name]) for each in story.signals]
    for trip in story.trips:
        poles = f" of {poles_name(trip.poles)}" if trip.poles else ""
        why = "It is a switch onto fault." if trip.zone and trip.path == "switch_onto_fault" else ""
        steps.append(step(trip.sample, f"{function_name(vars(trip))} trip{poles}", why))
    if not story.trips:
        steps += [step(each.sample, f"{_started(each)} start") for each in story.starts]
    if seen.fault and seen.fault.is_cleared:
        steps.append(step(seen.fault.end_sample, "Cleared"))
    for close in story.closes:
        steps.append(
            step(close.sample, f"Reclosing of {poles_name(close.poles)}{closing_terms(vars(close))}")
        )
    for kind, cause, text in _CONDITIONS:
        steps += [step(event["sample"], text, event["detail"]) for event in episode.of_type(kind, cause)]
    if alarm := episode.displacement:
        steps.append(step(alarm["sample"], "Neutral displacement", alarm["detail"]))
    for notice in episode.of_type("notice", "cross_country")[:1]:
        steps.append(step(notice["sample"], "Cross-country fault", notice["detail"]))
    return [text for _, text in sorted(steps, key=lambda each: each[0])]


def _started(start: FaultStart) -> str:
    return function_name({"zone": start.zone, "path": start.function})


def _why_no_trip(story: FaultStory, episode: Episode, seen: Waveforms) -> list[str]:
    reasons = ["The fault lies behind the relay."] if story.place == "behind" else []
    if story.starts:
        names = " and ".join(map(_started, story.starts)).capitalize()
        timers = [
            event
            for event in episode.events
            if event["type"] in ("start", "reset") or event.get("cause") in TIMED_ELEMENTS
        ]
        if timers[-1]["type"] == "start" or timers[-1].get("active"):
            reasons.append(f"{names} started, and the samples ended before the delay had run out.")
        else:
            lasted_ms = 1e3 * (seconds_of(timers[-1]) - seconds_of(timers[0]))
            reasons.append(f"{names} started, and dropped out {lasted_ms:.0f} ms later, within the delay.")
    elif _lone_earth_fault(episode):
        return [*reasons, "A lone earth fault only displaces the star point, and starts no zone."]
    else:
        reasons.append("No zone started.")
    if story.place != "behind" and seen.held_s:
        # The restraint that lasted longest is often the cause of the others.
        reasons.append(MEANINGS[next(iter(seen.held_s))])
    return reasons
