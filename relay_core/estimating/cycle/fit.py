"""Solves the line's equation for the fundamental of the last cycle's rows.

The equation holds for any weighted sum of rows, so neither the current's offset nor the frequency matters.
"""

import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, Estimates, clear, solve
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Floats, Record
from relay_core.config import RelayConfig
from relay_core.estimating.cycle.direction import LEAST_VOLTAGE_PU
from relay_core.estimating.cycle.line import charging_voltage, line_drop
from relay_core.estimating.cycle.selection import Selection
from relay_core.measuring.phasors import TICKS, Phasors, cross, current, dot, loop_current, loop_voltage, size
from relay_core.measuring.rows import loop_row, phases_of

# A misfit this large is no fault on the line, however large the current: it is bad data.
_MOST_RESIDUAL_PU = 0.3
# The residual is the error outside the fundamental, and stands for that inside it. Simulated faults beyond
# the reach still restrain at 0.7 of this gain and of the CVT's allowance.
_RESIDUAL_GAIN = (1.7, 1.35)  # wound VT, then CVT
# What a CVT adds to the fundamental of the cycle after a step of voltage, over that step, and how it fades.
_CVT_PU = 0.18
_CVT_FADING = math.exp(-1 / (0.3 * TICKS))
_NOISE_PU = 0.0002
# The fault is farther than it reads, and C0 may be more than is assumed.
_CHARGING_MARGIN = 1.2


class CycleFit(Record):
    residual_gain: float
    cvt_pu: float
    step_v: Annotated[Floats, 6]  # each loop's latest change of voltage, fading as a CVT's transient does
    resistive_v: Annotated[Floats, 6]  # the part of the voltage that the line's drop does not explain
    residual_pu: Annotated[Floats, 6]  # of the line's drop
    estimates: Estimates


def configure(fit: CycleFit, config: RelayConfig) -> None:
    fit.residual_gain = _RESIDUAL_GAIN[config.capacitive_vt]
    fit.cvt_pu = _CVT_PU * config.capacitive_vt


@stage
def estimate_loops(fit: CycleFit, phasors: Phasors, ratings: Ratings) -> None:
    """R and L of each loop whose phases carry current. No zone takes them before they are qualified."""
    for loop in range(ratings.loops):
        estimate = fit.estimates[loop]
        clear(estimate)
        if fit.cvt_pu:
            _follow_step(fit, phasors, loop, ratings)
        first, second = phases_of(loop)
        if min(size(current(phasors, first, 0)), size(current(phasors, second, 0))) < ratings.min_current_a:
            continue
        y, a, b = loop_row(phasors.rows, loop, ratings)  # type: ignore[arg-type]
        r_ohm, l_henry, determinant = solve(y.real, a.real, b.real, y.imag, a.imag, b.imag)
        if determinant:
            estimate.r_ohm, estimate.l_henry = r_ohm, l_henry
            fault_ohm = r_ohm - l_henry / ratings.l1_henry * ratings.r1_ohm
            fit.resistive_v[loop] = fault_ohm * size(loop_current(phasors, loop))


@stage
def _follow_step(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> None:
    now = loop_voltage(phasors, loop, 0)
    if phasors.count == TICKS:  # the voltage may have fallen just before the stream began
        fit.step_v[loop] = abs(loop_voltage_v(loop, ratings) - size(now))
    step_v = size(now - loop_voltage(phasors, loop, min(TICKS, phasors.count - TICKS)))
    # The transient itself changes the voltage by a few percent, which must not count as another step.
    step_v *= min(step_v / (0.2 * loop_voltage_v(loop, ratings)), 1.0)
    fit.step_v[loop] = max(fit.step_v[loop] * _CVT_FADING, step_v)


@stage
def qualify_selected(fit: CycleFit, phasors: Phasors, selection: Selection, ratings: Ratings) -> None:
    """Bound the faulted loop's estimate, and take out the tilt that load gives a resistive fault."""
    loop, polarising = selection.loop, selection.polarising
    estimate = fit.estimates[loop]
    wrong_v = error_v(fit, phasors, loop, ratings)
    own, drop = loop_current(phasors, loop), line_drop(phasors, loop, ratings)
    across_v = cross(polarising, drop) / size(polarising)
    if math.isnan(wrong_v) or not abs(across_v) > 0.2 * size(drop):
        return
    position = estimate.l_henry / ratings.l1_henry
    fault_ohm = estimate.r_ohm - position * ratings.r1_ohm
    shift = fault_ohm * cross(polarising, own) / cross(polarising, drop)
    fault_v = fault_ohm * own - shift * drop
    estimate.l_henry = (position + shift) * ratings.l1_henry
    fault_ohm = math.copysign(size(fault_v) / size(own), dot(fault_v, polarising))
    estimate.r_ohm = (position + shift) * ratings.r1_ohm + fault_ohm
    nearer_pu = _charging_pu(phasors, loop, position + shift, polarising, ratings)
    estimate.bound_pu = wrong_v / abs(across_v) + nearer_pu
    estimate.bound_ohm = wrong_v / size(own)
    estimate.tilt_pu = selection.tilt * size(fault_v) / abs(across_v)
    estimate.direction = selection.direction
    for phase in phases_of(loop):
        # A pair reads between two separate earth faults, and so is no nearer than either evidently is.
        alone = fit.estimates[phase]
        if loop >= 3 and alone.direction == FORWARD:
            farther_pu = (alone.l_henry - estimate.l_henry) / ratings.l1_henry - alone.bound_pu
            estimate.bound_pu = max(estimate.bound_pu, farther_pu)


@stage
def qualify_evident(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> None:
    """Admit a loop whose voltage is all the line's own drop, whatever the other phases show.

    That finds a fault on the line during another one elsewhere, which confounds the sequence quantities.
    """
    estimate = fit.estimates[loop]
    voltage_pu = size(loop_voltage(phasors, loop, 0)) / loop_voltage_v(loop, ratings)
    position = estimate.l_henry / ratings.l1_henry
    if not (voltage_pu > LEAST_VOLTAGE_PU and position > 0):
        return
    own, drop = loop_current(phasors, loop), line_drop(phasors, loop, ratings)
    wrong_v = error_v(fit, phasors, loop, ratings)
    # Nothing confirms this loop, so the misfit counts twice, and the resistive part may be all error.
    wrong_v += fit.residual_gain * fit.residual_pu[loop] * size(drop) + 1.5 * abs(fit.resistive_v[loop])
    bound_pu = wrong_v * size(own) / abs(cross(own, drop))
    bound_pu += _charging_pu(phasors, loop, position, own, ratings)
    if bound_pu < 0.5 * position:
        estimate.bound_pu, estimate.bound_ohm = bound_pu, wrong_v / size(own)
        estimate.direction = FORWARD


@stage
def _charging_pu(
    phasors: Phasors, loop: int, position: float, polarising: complex, ratings: Ratings
) -> float:
    """How much too near the line's capacitance can make an earth fault read: much, behind a weak source."""
    if loop >= 3 or position <= 0:
        return 0.0
    added = charging_voltage(phasors, loop, _CHARGING_MARGIN * position, ratings)
    return max(-cross(polarising, added) / cross(polarising, line_drop(phasors, loop, ratings)), 0.0)


@stage
def error_v(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """How wrong the voltage's phasor may be. NaN if the loop does not fit at all."""
    estimate = fit.estimates[loop]
    total = squares = oldest = older = old = 0.0
    for age in range(TICKS):
        y, a, b = loop_row(phasors.ticks[(phasors.count + age) % TICKS], loop, ratings)
        misfit = y - estimate.r_ohm * a - estimate.l_henry * b
        # Smoothed, because the line's oscillations do not reach the fundamental.
        smoothed = (age >= 3) * (oldest + 3 * (older + old) + misfit) / 8
        total, squares = total + smoothed, squares + smoothed**2
        oldest, older, old = older, old, misfit
    if fit.cvt_pu:  # nor does the offset that a CVT leaves for several cycles
        squares = max(squares - total**2 / (TICKS - 3), 0.0)
    residual_v = math.sqrt(2 * squares / (TICKS - 3))
    fit.residual_pu[loop] = residual_v / size(line_drop(phasors, loop, ratings))
    if not residual_v < _MOST_RESIDUAL_PU * loop_voltage_v(loop, ratings):
        return math.nan
    return float(
        fit.residual_gain * residual_v + fit.cvt_pu * fit.step_v[loop] + _NOISE_PU * ratings.voltage_v
    )
