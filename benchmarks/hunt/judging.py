"""Judges a case: false trips and alarms, the margin to a false trip, the trip time, and the error bound.

What no relay at one end could tell is left out by asking an ideal relay. A case need not restrain if that
relay reads a faulted loop forward, short of 84 % of the line and within the resistive reach. A case need not
trip unless it reads the fault within 72 % of the line and 60 % of the resistive reach, with 30 % of the
nominal current.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from benchmarks.hunt.cases import Case
from benchmarks.hunt.ideal_relay import Reading, earth_reading, readings
from benchmarks.hunt.plant import REACH_PU, Document
from benchmarks.hunt.running import EndResult, run_relays
from relay_core.config import RelayConfig
from schemas.settings import Settings

_SURELY_INSIDE_PU, _SURELY_OUTSIDE_PU = 0.72, 0.84
# The ideal relay is asked only where its answer matters, since that doubles a case's cost.
_NOTABLE_MARGIN_PU, _NOTABLE_MS = 0.1, 25
# The bound does not cover the instruments' steady errors, which the reach must allow for.
_STEADY_ERROR_PU = 0.04
# Switch onto fault reaches 120 %, and holds to 126 %. A line without current, and with no voltage on two
# phases or more, arms it.
_SWITCH_ONTO_FAULT_PU, _DEAD_PU, _DEAD_CYCLES, _ARMED_S = 1.26, 0.1, 6, 0.4
# No fault raises a phase of an effectively earthed network by more, and its arresters are rated for no more.
_EARTH_FAULT_FACTOR = 1.4
_MISTAKES = ("frequency_out_of_range", "phase_sequence", "current_circuit")


@dataclass
class Verdict:
    failure: str = ""
    left_out: bool = False
    margin_pu: float = math.inf  # By how much the reach would have had to grow for a false trip.
    trip_ms: float | None = None
    bound_exceeded: bool | None = None  # None where the fault's distance is not known.
    path: str = ""
    features: list[str] = field(default_factory=list)


def judge(case: Case) -> Verdict:
    config = Settings.model_validate(case.settings).to_config()
    verdict, ends = Verdict(), run_relays(case, config)
    # From this sample on a trip is right. So is one for a fault anywhere on the line, with a scheme or with
    # a pole open, since the fault's current then returns through the far end and no loop measures a distance.
    on_line = case.place == "inside" or (
        case.place == "beyond" and (len(ends) == 2 or _finds_a_pole_open(case))
    )
    on_line &= not _is_lone_earth_fault(case, case.scenario.get("faults", []))
    rightful = math.ceil(case.fault.get("start_s", case.start_s) * config.sample_rate_hz) if on_line else None
    for end in ends:
        _judge_security(verdict, case, config, end, rightful)
    if case.place == "inside" and on_line and not verdict.failure:
        _judge_speed(verdict, case, config, ends[0])
    if case.place in ("inside", "beyond") and len(case.scenario.get("faults", ())) < 2:
        _judge_bound(verdict, case, config, ends[0])
    return verdict


def _is_lone_earth_fault(case: Case, faults: Sequence[Document]) -> bool:
    """In an unearthed network that is no short circuit, and must not trip wherever it lies."""
    return (
        "earthing" in case.settings and len({phase for each in faults for phase in each["type"]} - {"G"}) == 1
    )


def _finds_a_pole_open(case: Case) -> bool:
    return any(each["time_s"] > case.start_s for each in case.scenario.get("switchings", ()))


def _needed_reach(end: EndResult, config: RelayConfig, stop: int | None) -> tuple[float, float]:
    """The least reach with which zone 1's counter would have filled, and the time of that."""
    counted = config.counter_threshold * config.front_end.decimation
    needed_pu = maximum_filter1d(end.history["needed_reach_pu"][:stop], counted, mode="constant", cval=np.inf)
    return float(needed_pu.min()), float(needed_pu.argmin()) / config.sample_rate_hz


def _judge_security(
    verdict: Verdict, case: Case, config: RelayConfig, end: EndResult, rightful: int | None
) -> None:
    trips = [event for event in end.events if event.type == "trip"]
    false = [trip for trip in trips if rightful is None or trip.sample < rightful]
    needed_pu, time_s = _needed_reach(end, config, rightful)
    margin_pu, time_s = needed_pu - REACH_PU, false[0].sample / config.sample_rate_hz if false else time_s
    faults = [
        each
        for each in case.scenario.get("faults", [case.fault])
        if rightful is None or each is not case.fault
    ]
    path = false[0].path if false else ""
    if (
        (path == "scheme" and _surround_the_line(faults))
        or (path == "switch_onto_fault" and _is_energised_onto_fault(faults, config, end, time_s))
        or _resonates(case, config, end, time_s)
        or (false and _passes_for_cross_country(case, faults, config, false[0].loop, time_s))
    ):
        verdict.left_out = True
        return
    if (false or margin_pu < _NOTABLE_MARGIN_PU) and _reads_inside(case, faults, config, time_s):
        verdict.left_out = True
        return
    verdict.margin_pu = min(verdict.margin_pu, margin_pu)
    if false:
        verdict.failure, verdict.path = "false trip", false[0].path
        verdict.trip_ms = 1e3 * (false[0].sample / config.sample_rate_hz - case.start_s)
    elif any(event.type == "alarm" and _is_false(event.cause, case) for event in end.events):
        verdict.failure = verdict.failure or "false alarm"


def _is_false(cause: str, case: Case) -> bool:
    """A pole slip on top of a frequency that is already off does take the frequency out of range."""
    far_off = "swing" in case.scenario and {"frequency_hz", "frequency_ramp"} & case.scenario.keys()
    return cause in _MISTAKES and not (far_off and cause == "frequency_out_of_range")


def _surround_the_line(faults: list[Document]) -> bool:
    """With a phase faulted beyond each end, both ends truly see a forward fault in that phase."""
    behind = {phase for each in faults if each["position_pu"] < 0 for phase in each["type"]}
    beyond = {phase for each in faults if each["position_pu"] > 1 for phase in each["type"]}
    return bool(behind & beyond - {"G"})


def _resonates(case: Case, config: RelayConfig, end: EndResult, time_s: float) -> bool:
    """An open phase can resonate with a tap's transformer, which shifts the star point as a fault does."""
    if not (
        "switchings" in case.scenario and "tap" in case.scenario["network"] and config.earthing == "solid"
    ):
        return False
    stop = round(time_s * config.sample_rate_hz)
    window = round(2 * config.sample_rate_hz / config.nominal_frequency_hz)
    squares = end.history["samples"][max(stop - window, 0) : stop, :3].astype(float) ** 2
    most_v = _EARTH_FAULT_FACTOR * config.nominal_voltage_v / math.sqrt(3)
    return bool((squares.sum(axis=0) > window * most_v**2).any())


def _is_energised_onto_fault(
    faults: list[Document], config: RelayConfig, end: EndResult, time_s: float
) -> bool:
    """A lasting fault behind the relay can leave the line dead, which is then energised anew."""
    stop = round(time_s * config.sample_rate_hz)
    sizes = np.abs(end.history["samples"][max(stop - round(_ARMED_S * config.sample_rate_hz), 0) : stop])
    idle = (sizes[:, 3:] < _DEAD_PU * math.sqrt(2) * config.nominal_current_a).all(axis=1)
    dead = idle & ((sizes[:, :3] < _DEAD_PU * config.nominal_voltage_v).sum(axis=1) >= 2)
    least = round(_DEAD_CYCLES * config.sample_rate_hz / config.nominal_frequency_hz)
    # The line may have been dead since before the stream began, and the first cycle shows no phasor yet.
    cycle = least // _DEAD_CYCLES
    unseen = maximum_filter1d(np.isnan(sizes[:, 0]), cycle, mode="constant", origin=(cycle - 1) // 2)
    was_dead = bool(
        (minimum_filter1d(dead | unseen, least, mode="constant", origin=(least - 1) // 2) & dead).any()
    )
    return was_dead and any(0 < each["position_pu"] < _SWITCH_ONTO_FAULT_PU for each in faults)


def _may_trip(reading: Reading) -> bool:
    return 0 < reading.position_pu < _SURELY_OUTSIDE_PU and abs(reading.resistance_pu) < 1


def _passes_for_cross_country(
    case: Case, faults: list[Document], config: RelayConfig, loop: str | None, time_s: float
) -> bool:
    """Whether a trip's own earth loop truly reads inside, while two earth faults burn.

    No relay can then know which phases share a place. If they do not, the earth loop alone is right.
    """
    if not (loop and loop.endswith("G") and sum(each["type"].endswith("G") for each in faults) > 1):
        return False
    return any(loop[0] in each["type"] for each in faults) and any(
        _may_trip(earth_reading(case, faults, config, end, time_s, "ABC".index(loop[0])))
        for end in range(1 + bool(config.scheme))
    )


def _reads_inside(case: Case, faults: list[Document], config: RelayConfig, time_s: float) -> bool:
    """At either end, and for any set of the faults that may burn together."""
    return any(
        _may_trip(reading)
        for count in range(len(faults))
        for burning in combinations(faults, count + 1)
        if not _is_lone_earth_fault(case, burning)
        for end in range(1 + bool(config.scheme))
        for reading in readings(case, list(burning), config, end, time_s)
    )


def _judge_speed(verdict: Verdict, case: Case, config: RelayConfig, end: EndResult) -> None:
    trip = next((event for event in end.events if event.type == "trip"), None)
    trip_ms = 1e3 * (trip.sample / config.sample_rate_hz - _energised_s(case)) if trip else math.inf
    if verdict.left_out or (trip_ms > _NOTABLE_MS and not _must_trip(case, config)):
        verdict.left_out = True
    elif trip:
        verdict.trip_ms, verdict.path = max(trip_ms, 0), trip.path
    else:
        verdict.failure = "missed trip"


def _energised_s(case: Case) -> float:
    """A fault that strikes an open conductor counts from the closing."""
    closing = next((each for each in case.scenario.get("switchings", ()) if each["action"] == "close"), None)
    opened = closing and set(closing["phases"]) & set(case.fault["type"])
    return max(case.start_s, closing["time_s"]) if closing and opened else case.start_s


def _must_trip(case: Case, config: RelayConfig) -> bool:
    """Another fault may be burning still, so the fault must read inside both with it and without it."""
    if _energised_s(case) + 0.2 > case.scenario.get("duration_s", math.inf):
        return False
    together = case.scenario.get("faults", [case.fault])
    lone = _is_lone_earth_fault(case, [case.fault])
    if lone and not _is_preferred(case, together[0]):
        return False
    for faults in [together] if lone else [[case.fault], together]:
        steady = [{key: each[key] for key in each.keys() - {"wander_pu"}} for each in faults]
        *_, reading = readings(case, steady, config, 0, case.start_s)
        most_pu = 0.1 if config.zones[0].mho else 0.6
        near = -0.05 < reading.position_pu < _SURELY_INSIDE_PU and abs(reading.resistance_pu) < most_pu
        if not (near and reading.current_pu > 0.3):
            return False
    return True


def _is_preferred(case: Case, earlier: Document) -> bool:
    """Whether an earth fault is the one of two to trip, and their current passes the relay."""
    lasting = len(earlier["type"]) == 2 and earlier["type"].endswith("G") and "duration_s" not in earlier
    order, own, other = (
        case.settings["unearthed"]["phase_preference"],
        case.fault["type"][0],
        earlier["type"][0],
    )
    preferred = own + other in order if len(order) > 3 else order.index(own) < order.index(other)
    return lasting and preferred and earlier["position_pu"] < 0


def _judge_bound(verdict: Verdict, case: Case, config: RelayConfig, end: EndResult) -> None:
    """The bound is exceeded if zone 1 would have taken the fault with a reach that ends short of it."""
    needed_pu, time_s = _needed_reach(end, config, None)
    if math.isfinite(needed_pu):
        verdict.bound_exceeded = needed_pu < case.fault["position_pu"] - _STEADY_ERROR_PU
    if verdict.bound_exceeded:
        [reading] = readings(case, [case.fault], config, 0, time_s)
        verdict.bound_exceeded = needed_pu < reading.position_pu - _STEADY_ERROR_PU
