"""A least-squares fit to the last few ticks, for faults that do not give a whole clean cycle.

That is so just after closing onto a fault, just after a fault has spread, and when the current is clipped or
its CT saturates. Clipping and saturation only ever reduce the current. Across a current zero, the measured
rise of current is therefore never more than the true one, and the fault never reads nearer than it is.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import ASYMMETRY_SHARE, FORWARD, NO_LOOP, Estimate, clear, copy, solve
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.estimating.cycle.direction import LEAST_VOLTAGE_PU
from relay_core.estimating.cycle.error import allow_for_passing_current, cvt_error_v, mismatch_v
from relay_core.estimating.cycle.fit import CycleFit
from relay_core.estimating.cycle.line import charging_pu, distortion_v, line_drop
from relay_core.estimating.cycle.qualifying import EVIDENT_RESISTIVE_GAIN
from relay_core.measuring.phasors import TICKS, Phasors, cross, dot, loop_current, size
from relay_core.measuring.rows import CURRENT, SLOPE, VOLTAGE, loop_row, phases_of, zero_sequence

# Fitted on simulated faults: a fit over a few ticks takes its error as this multiple of its residual, since a
# fit absorbs more of an error than it leaves to be seen.
_RESIDUAL_GAIN = 2.6
# Fitted on simulated faults: the fit across a current zero adds this share of the distance to its error
# bound, for the earth return's frequency dependence and a long line's slowest ringing.
_LINE_ERROR_PU = 0.04
# Fitted on simulated saturating CTs: the fit across a current zero uses a window of this length. A CT that is
# sized for the symmetrical current follows it for at least so long in each cycle.
_CROSSING_TICKS = 5
# Fitted on simulated faults: the fit across a current zero counts only if its error bound is below this share
# of the distance. So short a window proves only a fault whose voltage is nearly all the line's drop.
_MOST_BOUND_SHARE = 1 / 3
# Physical: an estimate from a current zero is kept for this time, which lasts until the next current zero.
_HELD_TICKS = TICKS // 2
# Fitted on simulated CVTs: the fit across a current zero allows for this share of the CVT transient that the
# cycle fit allows for, since the transient has decayed in the newest samples.
_TRANSIENT_SHARE = 0.5
# Fitted on simulated CVTs: a fault counts as three-phase, so that each phase may be fitted alone, only if the
# path of the voltages' space vector is at least this round. The measure is 1 at a three-phase fault and 0 at
# a two-phase fault, and a CVT's offset lowers it.
_ROUND_RATIO = 0.6


class CurrentZero(Record):
    loop: int
    left_ticks: int
    estimate: Estimate
    trial: Estimate


@stage
def fit_ticks(
    phasors: Phasors,
    loop: int,
    ticks: int,
    balanced: bool,
    unseen_v: float,
    ratings: Ratings,
    estimate: Estimate,
) -> float:
    """Fit R and L to the last `ticks` ticks. Returns √2 times the loop's RMS voltage over them.

    The direction is left unknown. At a `balanced` fault an earth loop uses only its own phase's current,
    since any residual current is then an error of the other CTs. `unseen_v` is an error that each tick's
    voltage may have without showing in the residual.
    """
    clear(estimate)
    yy = ya = yb = aa = ab = bb = 0.0
    for age in range(ticks):
        table = phasors.ticks[(phasors.count - 1 - age) % TICKS]
        y, a, b = loop_row(table, loop, ratings)
        if balanced and loop < 3:
            y, b = y - zero_sequence(table, VOLTAGE), table[SLOPE, loop]
        yy, ya, yb = yy + y * y, ya + y * a, yb + y * b
        aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
    r_ohm, l_henry, determinant = solve(ya, aa, ab, yb, ab, bb)
    if determinant > 0:
        residual = math.sqrt(max(yy - r_ohm * ya - l_henry * yb, 0.0))
        error = _RESIDUAL_GAIN * residual + unseen_v * math.sqrt(ticks)
        per_volt = math.sqrt(aa / determinant) / ratings.l1_henry
        fault_ohm = r_ohm - l_henry / ratings.l1_henry * ratings.r1_ohm
        estimate.r_ohm, estimate.l_henry = r_ohm, l_henry
        estimate.bound_pu = error * per_volt
        estimate.bound_ohm = error * math.sqrt(bb / determinant)
        estimate.tilt_pu = abs(fault_ohm) * math.sqrt(aa) * per_volt
    return math.sqrt(2 * yy / ticks)


@stage
def follow_crossings(
    crossing: CurrentZero, fit: CycleFit, phasors: Phasors, selected: int, balanced: bool, ratings: Ratings
) -> None:
    """Fit each loop whose current has just crossed zero, and keep the estimate that shows the nearest fault.

    The candidates are the `selected` loop and the phase-to-phase loops, which cannot overreach. At a
    `balanced` fault each single phase is a candidate too, and its estimate stands for the selected loop.
    """
    crossing.left_ticks = max(crossing.left_ticks - 1, 0)
    balanced = balanced and _turns_evenly(phasors)
    for loop in range(6 * (selected != NO_LOOP)):
        wanted = loop == selected or loop >= 3 or balanced
        if (
            wanted
            and _has_crossed(phasors, loop, fit.through_a, ratings)
            and _fit_crossing(fit, phasors, loop, balanced, loop == selected, ratings, crossing.trial)
        ):
            nearer = _farthest_pu(crossing.trial, ratings) <= _farthest_pu(crossing.estimate, ratings)
            if nearer or not crossing.left_ticks:
                crossing.loop, crossing.left_ticks = loop if loop >= 3 else selected, _HELD_TICKS
                copy(crossing.trial, crossing.estimate)


@stage
def _turns_evenly(phasors: Phasors) -> bool:
    """Whether the voltages are balanced over the fit's own ticks, whose ends are a quarter of a cycle apart.

    The cycle's phasors can pass for balanced while a second fault enters their window.
    """
    new, old = _space_vector(phasors, 1), _space_vector(phasors, _CROSSING_TICKS)
    return 2 * abs(cross(old, new)) > _ROUND_RATIO * (dot(old, old) + dot(new, new))


@stage
def _space_vector(phasors: Phasors, age: int) -> complex:
    table = phasors.ticks[(phasors.count - age) % TICKS]
    alpha_v = table[VOLTAGE, 0] - zero_sequence(table, VOLTAGE)
    return complex(alpha_v, (table[VOLTAGE, 1] - table[VOLTAGE, 2]) / math.sqrt(3))


@stage
def _farthest_pu(estimate: Estimate, ratings: Ratings) -> float:
    return estimate.l_henry / ratings.l1_henry + estimate.bound_pu


@stage
def _has_crossed(phasors: Phasors, loop: int, least_a: float, ratings: Ratings) -> bool:
    """Whether each current of the loop has just passed zero, and a pair's in opposite directions.

    The current must exceed `least_a` on both sides of the zero. If one of two summed CTs saturates, their sum
    can change sign falsely by as much as their through current.
    """
    first, second = phases_of(loop)
    new = phasors.ticks[(phasors.count - 1) % TICKS]
    old = phasors.ticks[(phasors.count - _CROSSING_TICKS) % TICKS]
    crossed = loop < 3 or new[CURRENT, first] * new[CURRENT, second] <= 0
    for phase in (first, second):
        crossed &= new[CURRENT, phase] * old[CURRENT, phase] < 0
        crossed &= min(abs(new[CURRENT, phase]), abs(old[CURRENT, phase])) >= least_a
    return bool(crossed and abs(new[CURRENT, first] - old[CURRENT, first]) > ratings.min_current_a)


@stage
def _fit_crossing(
    fit: CycleFit,
    phasors: Phasors,
    loop: int,
    balanced: bool,
    selected: bool,
    ratings: Ratings,
    estimate: Estimate,
) -> bool:
    """Fit the ticks across a current zero, with an error bound. Returns True for a forward fault."""
    # The current may be saturated, so a CVT's transient is judged by the voltage alone.
    distorted_v, offset_v = distortion_v(phasors, loop, False, ratings) if fit.cvt_pu else (0.0, 0.0)
    # A step within the last cycle, as at a second fault, is at least twice the distortion that it leaves.
    transient_v = max(cvt_error_v(fit, loop, distorted_v, offset_v), fit.cvt_pu * 2 * distorted_v)
    unseen_v = _TRANSIENT_SHARE * transient_v + abs(offset_v)
    voltage_v = fit_ticks(phasors, loop, _CROSSING_TICKS, balanced, unseen_v, ratings, estimate)
    position = estimate.l_henry / ratings.l1_henry
    # This fit is not compensated for load, so all of its possible tilt is added to the bound. A loop that
    # phase selection has not chosen may carry a swing's current, so it gets the same larger margin as in
    # `qualify_evident`.
    estimate.tilt_pu *= 1.0 if selected or balanced else EVIDENT_RESISTIVE_GAIN
    estimate.bound_pu += estimate.tilt_pu + (ASYMMETRY_SHARE if balanced else _LINE_ERROR_PU) * position
    own_a = loop_current(phasors, loop)
    estimate.bound_pu += charging_pu(phasors, loop, position, own_a, ratings)
    estimate.bound_pu += mismatch_v(phasors, loop, own_a) / size(line_drop(phasors, loop, ratings))
    estimate.tilt_pu, estimate.direction = 0.0, FORWARD
    allow_for_passing_current(estimate, phasors, loop, ratings)
    measurable = voltage_v > LEAST_VOLTAGE_PU * loop_voltage_v(loop, ratings)
    return bool(measurable and estimate.bound_pu < _MOST_BOUND_SHARE * position)
