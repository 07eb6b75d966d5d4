"""Estimates the error of the voltage in the cycle fit, from the residual that the fit leaves unexplained."""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, Estimate
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.estimating.cycle.direction import is_earthed_behind
from relay_core.estimating.cycle.fit import PAST_TICKS, CycleFit
from relay_core.estimating.cycle.line import distortion_v, is_pair_earthed, line_drop, second_harmonic_v
from relay_core.measuring.phasors import (
    TICKS,
    Phasors,
    cross,
    loop_current,
    loop_voltage,
    size,
    voltage,
)
from relay_core.measuring.rows import loop_row, phases_of

# Fitted on simulated faults: the cycle fit rejects a loop whose residual exceeds this voltage. No fault on
# the line fits so badly, however large its current, so the data must be bad.
_MOST_RESIDUAL_PU = 0.3
# Fitted on simulated CVTs: the allowance for a CVT's transient is at most this multiple of the distortion and
# offset that the voltage shows. A decaying transient cannot be there without them, so a clean voltage is
# spared the allowance.
_TRANSIENT_GAIN = 7.0
# Fitted on simulated faults: the cycle fit always allows this much error in the voltage, for the noise that
# is left in a phasor.
_NOISE_PU = 0.0002
# Fitted on simulated faults: the cycle fit's error bound is narrowed to this multiple of its recent
# estimates' scatter. An arc leaves a large residual but little scatter, since it does not disturb the
# fundamental.
_SCATTER_GAIN = 1.2
# Fitted on simulated faults: the cycle fit does not narrow its error bound below this share of the line's
# drop, since so small an error hardly shortens the reach.
_SMALL_MISFIT_PU = 0.01
# Physical: the ratios of two phases' VTs may differ by this share, as two of class 1 can.
_VT_MISMATCH_SHARE = 0.02
# Physical: at a single fault with a weak source the current lags by 80° or more, so at most this share of the
# two phases' common voltage can appear as distance. The margin of a zone's reach already covers that much, as
# it covers other VT errors.
_LONE_FAULT_SHARE = 0.17


@stage
def error_v(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The largest error that the loop's voltage phasor may have, or NaN if the loop does not fit at all.

    It is a multiple of the residual, plus allowances for a CVT's transient and for noise. If the residual is
    large but the estimates are steady, as with an arc, their scatter is used instead.
    """
    estimate, drop_v = fit.estimates[loop], size(line_drop(phasors, loop, ratings))
    residual_v, offset_v = _residual_v(fit, phasors, loop, estimate.r_ohm, estimate.l_henry, ratings)
    fit.residual_pu[loop], misfit_v = residual_v / drop_v, fit.residual_gain * residual_v
    if not residual_v < _MOST_RESIDUAL_PU * loop_voltage_v(loop, ratings):
        return math.nan
    doubtful, opposed = misfit_v > _SMALL_MISFIT_PU * drop_v, fit.through_a > ratings.min_current_a
    current_v = 0.0
    if doubtful or opposed:
        current_v = fit.residual_gain * distortion_v(phasors, loop, True, ratings)[0]
    if doubtful:
        misfit_v = fit.residual_gain * _settle(fit, phasors, loop, residual_v, ratings)
        scatter_v = _SCATTER_GAIN * _scatter_v(fit, phasors, loop, ratings)
        # A saturated CT gives steady estimates too, but with a wrong angle, so the current's distortion still
        # counts. Clipping only reduces the current, which cannot cause overreach.
        misfit_v = min(misfit_v, max(scatter_v, current_v * (not fit.clipped), _SMALL_MISFIT_PU * drop_v))
    if opposed:
        # One CT's saturation only shrinks the current, but here it can add to the sum and bring the fault
        # nearer. So the current's distortion counts even where the fit has absorbed it.
        misfit_v = max(misfit_v, current_v, _silenced_v(fit, phasors, loop, ratings))
    if fit.second_harmonic_share:
        # The filter against ringing also hides a saturated CT's harmonics, but leaves its fundamental wrong.
        hidden_v = min(residual_v, second_harmonic_v(phasors, loop, ratings)) / fit.second_harmonic_share
        misfit_v = max(misfit_v, fit.residual_gain * hidden_v)
    fit.misfit_v[loop] = misfit_v
    transient_v = 0.0
    if fit.cvt_pu:
        offset_v = _unexplained_offset_v(fit, phasors, loop, offset_v, ratings)
        transient_v = max(cvt_error_v(fit, loop, residual_v, offset_v), _returning_v(phasors, loop))
    wrong_v, leak_v = misfit_v + transient_v, _leak_v(fit, phasors, loop, ratings)
    # An arc's square wave can look like a drift, but it repeats each cycle and scatters no estimate.
    if leak_v > wrong_v:
        wrong_v = max(wrong_v, min(leak_v, _SCATTER_GAIN * _scatter_v(fit, phasors, loop, ratings)))
    return float(wrong_v + _NOISE_PU * ratings.voltage_v)


@stage
def _silenced_v(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The error if one of two summed CTs is saturated all the time, so that nothing is distorted.

    The sum then lacks what that CT should subtract. Its current must never reverse for it to stay saturated,
    so the error is below the offset as well as the through current.
    """
    offset_a = abs(_offset_a(phasors, loop, ratings)) / (1 + (loop >= 3))
    share = min(offset_a, fit.through_a) / size(loop_current(phasors, loop))
    position_pu = abs(fit.estimates[loop].l_henry) / ratings.l1_henry
    return share * position_pu * size(line_drop(phasors, loop, ratings))


@stage
def _offset_a(phasors: Phasors, loop: int, ratings: Ratings) -> float:
    total_a = 0.0
    for tick in range(TICKS):
        total_a += loop_row(phasors.ticks[tick], loop, ratings)[1]
    return total_a / TICKS


@stage
def _leak_v(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The error that a drifting offset, such as a CVT's, adds to the fundamental.

    The residual shows only half of it. Over one cycle a drift of D is a sawtooth, whose fundamental is D/π. D
    is found from the difference between the residuals of the newest and the oldest tick. That difference is
    13/16 of D: the ticks are 15/16 of a cycle apart, and the fit has absorbed another 2/16.
    """
    estimate = fit.estimates[loop]
    y, a, b = loop_row(phasors.ticks[phasors.count % TICKS], loop, ratings)
    oldest_v = y - estimate.r_ohm * a - estimate.l_henry * b
    y, a, b = loop_row(phasors.ticks[(phasors.count - 1) % TICKS], loop, ratings)
    return abs(y - estimate.r_ohm * a - estimate.l_henry * b - oldest_v) * TICKS / (TICKS - 3) / math.pi


@stage
def mismatch_v(phasors: Phasors, loop: int, polarising: complex) -> float:
    """The error that unequal VT ratios can add to a phase-to-phase loop's reactive voltage.

    A mismatch lets a share of the two phases' common voltage into the loop. At a single fault that voltage is
    in phase with the current, and only appears as resistance. With a second fault or a swing the current can
    have any angle, so it can appear as distance.
    """
    first, second = phases_of(loop)
    common = (loop >= 3) * (voltage(phasors, first, 0) + voltage(phasors, second, 0)) * 0.5
    turned_v = abs(cross(polarising, common)) / size(polarising)
    return _VT_MISMATCH_SHARE * max(turned_v - _LONE_FAULT_SHARE * size(common), 0.0)


@stage
def allow_for_passing_current(estimate: Estimate, phasors: Phasors, loop: int, ratings: Ratings) -> None:
    """Keep a forward pair out of underreaching zones while its phases are also earthed behind the relay.

    The loop's current is then a small difference of two large ones. Between two faults an offset circulates
    for long, and a CT that it holds in saturation can double that difference with no distortion to show it.
    """
    earthed = loop >= 3 and estimate.direction == FORWARD and is_pair_earthed(phasors, loop, ratings)
    flowing = not ratings.unearthed and 3 * size(phasors.i0) > ratings.min_current_a
    if earthed and flowing and is_earthed_behind(phasors, ratings):
        estimate.tilt_pu += 1.0


@stage
def _unexplained_offset_v(
    fit: CycleFit, phasors: Phasors, loop: int, offset_v: float, ratings: Ratings
) -> float:
    """The residual's offset, unless the voltage has less of it when the fault is taken as bolted.

    Unequal VT ratios give a phase-to-phase loop a resistance that is not there. The current's offset drops no
    voltage across that, so the residual gets an offset which would pass for a CVT's.
    """
    if loop < 3:
        return offset_v
    estimate, offset_a = fit.estimates[loop], _offset_a(phasors, loop, ratings)
    fault_ohm = estimate.r_ohm - estimate.l_henry / ratings.l1_henry * ratings.r1_ohm
    return min(abs(offset_v), abs(offset_v + fault_ohm * offset_a))


@stage
def _returning_v(phasors: Phasors, loop: int) -> float:
    """The part of the voltage that has only just returned, as when a fault nearer the relay has been cleared.

    If the window began without voltage and current, only its last few samples count. The fit then takes a
    CVT's lag for less distance and more resistance, and leaves no residual to show it. This allowance ends as
    the window fills.
    """
    earlier_v = size(loop_voltage(phasors, loop, min(TICKS // 2, phasors.count - TICKS)))
    return size(loop_voltage(phasors, loop, 0)) - 2 * earlier_v


@stage
def cvt_error_v(fit: CycleFit, loop: int, unexplained_v: float, offset_v: float) -> float:
    """The error that a CVT's transient may add to the fundamental, given the voltage's distortion and offset.

    A decaying transient always shows as distortion or offset too. A wound VT's clean voltage therefore gets
    no allowance once the window is full, even if the settings do not say which kind of VT there is.
    """
    return float(min(fit.cvt_pu * fit.step_v[loop], _TRANSIENT_GAIN * (unexplained_v + abs(offset_v))))


@stage
def _residual_v(
    fit: CycleFit, phasors: Phasors, loop: int, r_ohm: float, l_henry: float, ratings: Ratings
) -> tuple[float, float]:
    """The fit's residual over the last cycle, as √2 times its RMS value, and the residual's mean."""
    total = squares = oldest = older = old = 0.0
    for age in range(TICKS):
        y, a, b = loop_row(phasors.ticks[(phasors.count + age) % TICKS], loop, ratings)
        misfit = y - r_ohm * a - l_henry * b
        # The misfit is smoothed, because little of the line's oscillations reaches the fundamental.
        smoothed = (age >= 3) * (oldest + 3 * (older + old) + misfit) / 8
        total, squares = total + smoothed, squares + smoothed**2
        oldest, older, old = older, old, misfit
    if fit.cvt_pu:  # The offset that a CVT leaves for several cycles does not reach the fundamental either.
        squares = max(squares - total**2 / (TICKS - 3), 0.0)
    return math.sqrt(2 * squares / (TICKS - 3)), total / (TICKS - 3)


@stage
def _settle(fit: CycleFit, phasors: Phasors, loop: int, residual_v: float, ratings: Ratings) -> float:
    """Take the mean of the last four estimates if it fits better, and return the residual.

    Ringing that reaches the fundamental carries the estimate round the true value from tick to tick.
    """
    r_ohm = l_henry = 0.0
    for age, weight in enumerate((1 / 8, 3 / 8, 3 / 8, 1 / 8)):
        r_ohm += weight * fit.past[(phasors.count - age) % PAST_TICKS, loop, 0]
        l_henry += weight * fit.past[(phasors.count - age) % PAST_TICKS, loop, 1]
    settled_v = _residual_v(fit, phasors, loop, r_ohm, l_henry, ratings)[0]
    if not settled_v < residual_v:
        return residual_v
    fit.estimates[loop].r_ohm, fit.estimates[loop].l_henry = r_ohm, l_henry
    return settled_v


@stage
def _scatter_v(fit: CycleFit, phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The most that the recent estimates' voltage differs from the newest one's."""
    estimate, most_v = fit.estimates[loop], 0.0
    _, a, b = loop_row(phasors.rows, loop, ratings)  # type: ignore[arg-type]
    for tick in range(PAST_TICKS):
        r_ohm, l_henry = fit.past[tick, loop, 0], fit.past[tick, loop, 1]
        if l_henry == math.inf:
            return math.inf
        most_v = max(most_v, size((r_ohm - estimate.r_ohm) * a + (l_henry - estimate.l_henry) * b))
    return most_v
