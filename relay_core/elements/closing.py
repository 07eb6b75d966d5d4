"""Switch onto fault. A line that was dead can only take current, so no direction is asked for."""

import dataclasses

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, Estimate, clear, copy
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.config import RelayConfig
from relay_core.elements import zones
from relay_core.elements.zones import Zone, contains
from relay_core.estimating.cycle.half import fit_half, recent_current_a
from relay_core.estimating.cycle.path import Cycle
from relay_core.measuring.phasors import Phasors
from relay_core.measuring.rows import phases_of
from relay_core.situation.load import OVERLOAD_PU

# Far enough beyond the line to be sure of all of it.
_REACH_PU = 1.2
# What lies beyond the reach is load or an open end, and they are farther from it than this.
_MOST_BOUND_PU = 0.5
# Too little voltage to measure a distance by: a CVT's own transient can be as large.
_COLLAPSED_PU = (0.05, 0.15)  # wound VT, then CVT
CONFIRMING_TICKS = 3


class ClosingZone(Record):
    enabled: bool
    collapsed_pu: float
    zone: Zone


class Closing(Record):
    ticks: int  # for which a fault has been seen
    loop: int
    estimate: Estimate
    trial: Estimate


def configure(element: ClosingZone, config: RelayConfig) -> None:
    element.enabled = config.switch_onto_fault
    element.collapsed_pu = _COLLAPSED_PU[config.capacitive_vt]
    settings = dataclasses.replace(config.zones[0], reach_pu=_REACH_PU, reverse=False)
    zones.configure(element.zone, settings, config)


@stage
def watch_closing(
    closing: Closing, element: ClosingZone, phasors: Phasors, cycle: Cycle, load: bool, ratings: Ratings
) -> None:
    """More than any load is judged on half a cycle; less needs the whole cycle and its direction."""
    clear(closing.estimate)
    for loop in range(6):
        if _is_shorted(element, phasors, loop, ratings, closing.trial):
            if (
                not closing.trial.bound_pu >= closing.estimate.bound_pu
                or closing.estimate.direction != FORWARD
            ):
                closing.loop = loop
                copy(closing.trial, closing.estimate)
    loop = cycle.selection.loop
    if not load and contains(element.zone, cycle.fit.estimates[loop], loop, False, ratings):
        closing.loop = loop
        copy(cycle.fit.estimates[loop], closing.estimate)
    closing.ticks = closing.ticks + 1 if closing.estimate.direction == FORWARD else 0


@stage
def _is_shorted(
    element: ClosingZone, phasors: Phasors, loop: int, ratings: Ratings, estimate: Estimate
) -> bool:
    first, second = phases_of(loop)
    current_a = min(recent_current_a(phasors, first), recent_current_a(phasors, second))
    if current_a < OVERLOAD_PU * ratings.current_a:
        return False
    voltage_v = fit_half(phasors, loop, ratings, estimate)
    estimate.direction = FORWARD
    if voltage_v < element.collapsed_pu * loop_voltage_v(loop, ratings):
        return estimate.bound_pu > 0
    return estimate.bound_pu < _MOST_BOUND_PU and contains(element.zone, estimate, loop, True, ratings)
