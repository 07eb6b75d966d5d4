"""Switch onto fault (SOTF, PSOF). A line that was dead can only draw current, so no direction is needed."""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, Estimate, copy
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.config import RelayConfig
from relay_core.elements import zones
from relay_core.elements.zones import Zone, contains
from relay_core.estimating.cycle.current_zero import fit_ticks
from relay_core.estimating.cycle.line import returns_through_pair
from relay_core.estimating.cycle.path import Cycle
from relay_core.measuring.memory import LEAD_TICKS
from relay_core.measuring.phasors import TICKS, WINDOW_TICKS, Phasors, loop_voltage, size
from relay_core.measuring.rows import CURRENT, phases_of
from relay_core.situation.load import OVERLOAD_PU

# Physical: switch onto fault has this reach, which is the usual margin for covering the whole line despite
# measuring errors.
_REACH_PU = 1.2
# Fitted on simulated faults: switch onto fault uses a short-window estimate only if its error bound is below
# this. Load and an open far end lie farther than that outside the zone.
_MOST_BOUND_PU = 0.5
# Fitted on simulated faults: with a wound VT, switch onto fault trips on a high current alone below this
# voltage, which is too little to measure a distance by.
_COLLAPSED_PU = 0.05
# Fitted on simulated CVTs: where there may be a CVT, switch onto fault trips on a high current alone below
# this voltage, since the CVT's own transient can be as large.
_CVT_COLLAPSED_PU = 0.15
# Fitted on simulated switching: after closing onto an arc that may go out, the fault counts as lasting once
# its current has swung back by this after its peak. A charged line's ringing is smaller after filtering.
_CONDUCTING_PU = 0.4
# Fitted on simulated switching: a smaller fault counts as lasting once its current has reached this share of
# its peak in the opposite polarity.
_CONDUCTING_SHARE = 0.5
# Fitted on simulated switching: a dead line counts as ringing with its reactors above this voltage, which is
# more than noise.
_RINGING_PU = 0.01
# Fitted on simulated switching: a loop of a ringing dead line counts as shorted by an arc below this share of
# the highest loop's voltage, which is more than the other phases induce in it.
_SHORTED_SHARE = 0.15
# Physical: for this time after closing onto an arc that may go out, switch onto fault needs current of both
# polarities. A fully offset current first passes zero after a cycle, and has left the window a cycle later.
_LINGERING_TICKS = TICKS + WINDOW_TICKS + LEAD_TICKS
# Fitted on simulated faults: switch onto fault measures a high current's distance over this short window,
# which gives more than twice as many equations as unknowns.
_FITTED_TICKS = 5


class SwitchOntoFaultZone(Record):
    enabled: bool
    collapsed_pu: float
    zone: Zone


class SwitchOntoFault(Record):
    faulted: bool
    lingering_ticks: int  # For this long an arc may yet go out, so the current must show both polarities.
    loop: int
    estimate: Estimate
    trial: Estimate


def configure(element: SwitchOntoFaultZone, config: RelayConfig) -> None:
    element.enabled = config.switch_onto_fault
    element.collapsed_pu = _CVT_COLLAPSED_PU if config.may_have_cvt else _COLLAPSED_PU
    first = max(config.zones, key=lambda zone: zone.in_use)
    zones.configure_overreaching(element.zone, first, _REACH_PU, config)


@stage
def watch_switch_onto_fault(
    sotf: SwitchOntoFault,
    element: SwitchOntoFaultZone,
    phasors: Phasors,
    cycle: Cycle,
    doubted: bool,
    barred_loops: int,
    ratings: Ratings,
) -> None:
    """Decide whether the line has been closed onto a fault.

    A current above any load is judged on a few ticks. A smaller one needs the estimate of a whole cycle,
    which is not used while it is `doubted`.
    """
    sotf.lingering_ticks = max(sotf.lingering_ticks - 1, 0)
    narrowest_pu, lasting = math.inf, not sotf.lingering_ticks
    for loop in range(6):
        if barred_loops >> loop & 1 or (loop < 3 and _touches_a_phase(phasors, loop)):
            continue
        peak_a, opposite_a = _peaks_a(phasors, loop)
        whole, trial = cycle.fit.estimates[loop], sotf.trial
        if (
            loop == cycle.selection.loop
            and not doubted
            and contains(element.zone, whole, loop, False, ratings)
        ):
            copy(whole, trial)
        elif not _is_shorted(element, phasors, loop, peak_a, opposite_a, ratings, trial):
            continue
        lasting |= opposite_a > _CONDUCTING_SHARE * peak_a
        lasting = lasting or _return_a(phasors, loop) > _CONDUCTING_PU * ratings.current_a
        if trial.bound_pu < narrowest_pu:
            narrowest_pu, sotf.loop = trial.bound_pu, loop
            copy(trial, sotf.estimate)
    sotf.faulted = narrowest_pu < math.inf and (lasting or sotf.faulted)


@stage
def watch_dead_line(sotf: SwitchOntoFault, phasors: Phasors, ratings: Ratings) -> None:
    """While the line is dead, note whether it rings with one loop shorted by an arc.

    A line that rings has shunt reactors, and their current may be all that feeds the arc. Such an arc can go
    out at its first current zero after the breaker closes, so the trip must wait to see whether it does.
    """
    least_pu, most_pu = math.inf, 0.0
    for loop in range(6):
        voltage_pu = size(loop_voltage(phasors, loop, LEAD_TICKS)) / loop_voltage_v(loop, ratings)
        least_pu, most_pu = min(least_pu, voltage_pu), max(most_pu, voltage_pu)
    shorted = most_pu > _RINGING_PU and least_pu < _SHORTED_SHARE * most_pu
    sotf.lingering_ticks = _LINGERING_TICKS * shorted


@stage
def _touches_a_phase(phasors: Phasors, phase: int) -> bool:
    """Whether this phase's current returns in one other phase. The two may then have any voltage to earth."""
    touching = False
    for pair in range(3, 6):
        touching |= returns_through_pair(phasors, phase, pair)
    return touching


@stage
def _peaks_a(phasors: Phasors, loop: int) -> tuple[float, float]:
    """The last cycle's peak current and its peak of the opposite polarity, in the loop's weaker phase."""
    peak_a = opposite_a = math.inf
    for phase in phases_of(loop):
        least_a = most_a = 0.0
        for tick in range(TICKS):
            current_a = phasors.ticks[tick, CURRENT, phase]
            least_a, most_a = min(least_a, current_a), max(most_a, current_a)
        peak_a, opposite_a = min(peak_a, max(most_a, -least_a)), min(opposite_a, most_a, -least_a)
    return peak_a, opposite_a


@stage
def _return_a(phasors: Phasors, loop: int) -> float:
    """How far the current has swung the other way since its peak in the last cycle, in the weaker phase.

    A small swing before that peak proves nothing, since the surge that charges a long line is as large.
    """
    least_a = math.inf
    for phase in phases_of(loop):
        peak_a = return_a = 0.0
        for tick in range(TICKS):
            current_a = phasors.ticks[(phasors.count + tick) % TICKS, CURRENT, phase]
            if abs(current_a) > abs(peak_a):
                peak_a, return_a = current_a, 0.0
            elif current_a * peak_a < 0:
                return_a = max(return_a, abs(current_a))
        least_a = min(least_a, return_a)
    return least_a


@stage
def _is_shorted(
    element: SwitchOntoFaultZone,
    phasors: Phasors,
    loop: int,
    peak_a: float,
    opposite_a: float,
    ratings: Ratings,
    estimate: Estimate,
) -> bool:
    """Whether a few ticks show a fault with more current than any load.

    An offset can double a load's peak. A current that is high in one polarity only therefore counts only if
    the impedance is clearly reactive.
    """
    overload_a = OVERLOAD_PU * ratings.current_a
    if peak_a < overload_a:
        return False
    voltage_v = fit_ticks(phasors, loop, _FITTED_TICKS, False, 0.0, ratings, estimate)
    estimate.direction = FORWARD
    inside = estimate.bound_pu < _MOST_BOUND_PU and contains(element.zone, estimate, loop, True, ratings)
    if peak_a + opposite_a < 2 * overload_a:
        return inside and estimate.l_henry / ratings.l1_henry > estimate.tilt_pu + estimate.bound_pu
    # Behind a weak source a fault beyond the line leaves little voltage too, but more than the line drops.
    drop_v = (1 + (loop >= 3)) * (peak_a + opposite_a) / 2 * size(ratings.line_ohm)
    collapsed = voltage_v < min(element.collapsed_pu * loop_voltage_v(loop, ratings), drop_v)
    return inside or (collapsed and not math.isnan(estimate.l_henry))
