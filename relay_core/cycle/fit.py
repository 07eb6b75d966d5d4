"""Solves the line's equation for the fundamental of the last cycle's rows.

The equation holds for any weighted sum of rows, so neither the current's offset nor the frequency matters.
"""

import math
from typing import Annotated

from relay_core.compiling import stage
from relay_core.config import RelayConfig
from relay_core.cycle.direction import LEAST_VOLTAGE_PU
from relay_core.cycle.phasors import TICKS, Phasors, cross, current, dot, size, voltage
from relay_core.cycle.selection import Selection
from relay_core.estimate import FORWARD, Estimates, clear, solve
from relay_core.measuring.rows import loop_row, phases_of
from relay_core.ratings import Ratings, loop_voltage_v
from relay_core.records import Floats, Record

# A misfit this large is no fault on the line, however large the current: it is bad data.
_MOST_RESIDUAL_PU = 0.3


class CycleFit(Record):
    residual_gain: float
    cvt_pu: float
    cvt_decay: float
    noise_pu: float
    step_v: Annotated[Floats, 6]  # each loop's latest change of voltage, fading as a CVT's transient does
    resistive_v: Annotated[Floats, 6]  # the part of the voltage that the line's drop does not explain
    residual_pu: Annotated[Floats, 6]  # of the line's drop
    estimates: Estimates


def configure(fit: CycleFit, config: RelayConfig) -> None:
    fit.residual_gain = 1.5
    fit.cvt_pu = 0.04 * config.capacitive_vt
    fit.cvt_decay = math.exp(-1 / TICKS)
    fit.noise_pu = 0.0002


@stage
def _voltage(phasors: Phasors, loop: int, ticks_ago: int) -> complex:
    first, second = phases_of(loop)
    return voltage(phasors, first, ticks_ago) - (loop >= 3) * voltage(phasors, second, ticks_ago)


@stage
def _current(phasors: Phasors, loop: int) -> complex:
    first, second = phases_of(loop)
    return current(phasors, first, 0) - (loop >= 3) * current(phasors, second, 0)


@stage
def estimate_loops(fit: CycleFit, phasors: Phasors, ratings: Ratings) -> None:
    """R and L of each loop whose phases carry current. No zone takes them before they are qualified."""
    for loop in range(ratings.loops):
        estimate = fit.estimates[loop]
        clear(estimate)
        if fit.cvt_pu:
            step_v = size(_voltage(phasors, loop, 0) - _voltage(phasors, loop, TICKS))
            if (
                phasors.count == TICKS
            ):  # nothing says that the voltage did not fall just before the stream began
                step_v = abs(loop_voltage_v(loop, ratings) - step_v)
            if phasors.count == TICKS or phasors.count >= 2 * TICKS:
                fit.step_v[loop] = max(fit.step_v[loop], step_v)
            fit.step_v[loop] *= fit.cvt_decay
        first, second = phases_of(loop)
        if min(size(current(phasors, first, 0)), size(current(phasors, second, 0))) < ratings.min_current_a:
            continue
        y, a, b = loop_row(phasors.rows, loop, ratings)  # type: ignore[arg-type]
        r_ohm, l_henry, determinant = solve(y.real, a.real, b.real, y.imag, a.imag, b.imag)
        if determinant:
            estimate.r_ohm, estimate.l_henry = r_ohm, l_henry
            fault_ohm = r_ohm - l_henry / ratings.l1_henry * ratings.r1_ohm
            fit.resistive_v[loop] = fault_ohm * size(_current(phasors, loop))


@stage
def qualify_selected(fit: CycleFit, phasors: Phasors, selection: Selection, ratings: Ratings) -> None:
    """Bound the faulted loop's estimate, and take out the tilt that load gives a resistive fault."""
    loop, polarising = selection.loop, selection.polarising
    estimate = fit.estimates[loop]
    wrong_v = error_v(fit, phasors, loop, ratings)
    own, drop = _current(phasors, loop), _line_drop(phasors, loop, ratings)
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
    estimate.bound_pu = wrong_v / abs(across_v)
    estimate.bound_ohm = wrong_v / size(own)
    estimate.tilt_pu = selection.tilt * size(fault_v) / abs(across_v)
    estimate.direction = selection.direction


@stage
def qualify_evident(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> None:
    """Admit a loop whose sunken voltage is all the line's own drop, whatever the other phases show.

    That finds a fault on the line during another one elsewhere, which confounds the sequence quantities.
    """
    estimate = fit.estimates[loop]
    voltage_pu = size(_voltage(phasors, loop, 0)) / loop_voltage_v(loop, ratings)
    position = estimate.l_henry / ratings.l1_henry
    if not (LEAST_VOLTAGE_PU < voltage_pu < 0.9 and position > 0):
        return
    own, drop = _current(phasors, loop), _line_drop(phasors, loop, ratings)
    wrong_v = error_v(fit, phasors, loop, ratings) + 1.5 * abs(fit.resistive_v[loop])
    bound_pu = wrong_v * size(own) / abs(cross(own, drop))
    if bound_pu < 0.5 * position:
        estimate.bound_pu, estimate.bound_ohm = bound_pu, wrong_v / size(own)
        estimate.direction = FORWARD


@stage
def _line_drop(phasors: Phasors, loop: int, ratings: Ratings) -> complex:
    drop = ratings.line_ohm * _current(phasors, loop)
    earth_ohm = complex(ratings.earth_r_per_s, ratings.omega * ratings.earth_l_pu) * ratings.l1_henry
    return drop + earth_ohm * phasors.i0 if loop < 3 else drop


@stage
def error_v(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """How wrong the voltage's phasor may be. NaN if the loop does not fit at all."""
    estimate = fit.estimates[loop]
    squares = older = old = 0.0
    for age in range(TICKS):
        y, a, b = loop_row(phasors.ticks[(phasors.count + age) % TICKS], loop, ratings)
        misfit = y - estimate.r_ohm * a - estimate.l_henry * b
        # Smoothed, because the line's oscillations do not reach the fundamental.
        squares += (age >= 2) * ((older + 2 * old + misfit) / 4) ** 2
        older, old = old, misfit
    residual_v = math.sqrt(2 * squares / (TICKS - 2))
    fit.residual_pu[loop] = residual_v / size(_line_drop(phasors, loop, ratings))
    if not residual_v < _MOST_RESIDUAL_PU * loop_voltage_v(loop, ratings):
        return math.nan
    return float(
        fit.residual_gain * residual_v + fit.cvt_pu * fit.step_v[loop] + fit.noise_pu * ratings.voltage_v
    )
