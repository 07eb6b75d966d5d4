"""Fits y = m·d + g·p over the growing window, and bounds the error of the position m.

y is the loop's voltage, d the whole line's drop and p the incremental current, so g·p is the voltage across
the fault resistance.

If the rows' errors have the norm E, m is wrong by at most E·√(pp/determinant): the paper's section 3.4. The
residual shows only the part of E that the fit did not absorb. E is therefore taken as a multiple of the
residual, plus allowances for errors that leave none.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, LEFT_OF_X_AXIS, Estimate, clear, solve
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.config import RelayConfig
from relay_core.estimating.fast.cvt import Cvt, error_pu
from relay_core.estimating.fast.offset import with_offset_pu
from relay_core.estimating.fast.products import least_squares
from relay_core.estimating.fast.window import CORNER_HZ, Sums, Window, not_inductive, parallel_share
from relay_core.estimating.parallel import may_be_earthed
from relay_core.line_sections import charging_ratio, whole_charging_km

# Fitted on simulated faults: the fast path gives no estimate from fewer rows than this, which is twice as
# many equations as unknowns.
_LEAST_ROWS = 4
# Fitted on simulated faults: the fast path's plain fit needs a window of at least this length, which is
# longer than a burst of bad samples.
_PLAIN_LEAST_WINDOW_S = 0.001
# Fitted on simulated CVTs: the fit that removes a CVT's transient needs a window of at least this length,
# since it has the transient to find as well.
_CVT_LEAST_WINDOW_S = 0.0015
# Fitted on simulated faults beyond the reach: the fast path's plain fit takes its error as this multiple of
# its residual, since a fit absorbs more of an error than it leaves to be seen.
_PLAIN_RESIDUAL_GAIN = 2.6
# Fitted on simulated faults beyond the reach: the fit that removes a CVT's transient takes its error as this
# multiple of its residual.
_CVT_RESIDUAL_GAIN = 2.2
# Fitted on simulated faults beyond the reach: the fast path's plain fit at first allows this share of the
# incremental voltage for the network's oscillations, which can pass for a nearer fault in a short window.
_PLAIN_RINGING_PU = 0.12
# Fitted on simulated faults beyond the reach: the fit that removes a CVT's transient at first allows this
# share of the line's incremental drop for the network's oscillations, which a CVT hides from the voltage.
_CVT_RINGING_PU = 0.4
# Fitted on simulated faults beyond the reach: the allowance for the network's oscillations decays with this
# time constant. They mislead the fit until the window holds one period of them, which is 4 ms for 300 km.
_RINGING_S = 0.0025
# Fitted on simulated faults beyond the reach: an earth loop at first allows this share of its incremental
# drop, times (βl)² at the filter's corner, for travelling waves that a strong source hides from the voltage.
_EARTH_WAVE_PU = 1.7
# Fitted on simulated faults beyond the reach: a phase-to-phase loop at first allows this share of its
# incremental drop, times (βl)² at the filter's corner, for travelling waves. They are faster than an earth
# loop's, and so better filtered.
_PAIR_WAVE_PU = 0.85
# Fitted on simulated faults beyond the reach: the fast path's allowance for a long line's first travelling
# waves decays no faster than with this time constant, since the low-pass filter draws them out.
_WAVE_S = 0.00125
# Fitted on simulated faults beyond the reach: on a longer line that allowance follows a bell curve whose
# width is this multiple of the waves' travel time. The line rings with a period of up to four travel times. A
# shorter window can take the ringing for a nearer fault, and a longer one shows it in its residual.
_WAVE_TRAVELS_RATIO = 2.2
# Fitted on simulated CVTs: the error bound of the fit that removes a CVT's transient holds this multiple of
# the part that cannot be removed, as a margin.
_CVT_GAIN = 1.1
# Fitted on simulated test sets: with a wound VT, the fast path's error bound allows for this multiple of the
# distortion that the current shows, since distortion makes a fault read too near.
_DISTORTION_GAIN = 1.0
# Fitted on simulated capacitor banks: where there may be a CVT, the fast path's error bound allows for this
# multiple of the current's distortion, since a CVT can keep a bank's ringing out of the voltage.
_CVT_DISTORTION_GAIN = 1.5
# Fitted on simulated CVTs: where there may be a CVT, the fast path's plain fit allows up to this share of the
# incremental voltage for its transient.
_TRANSIENT_SHARE = 0.2
# Fitted on simulated CVTs: the plain fit's allowance for a CVT's transient is limited by this multiple of its
# residual, so that a wound VT's clean voltage is spared it.
_TRANSIENT_GAIN = 4.0
# Physical: the fast path always allows this much error in the voltage, which is five times the noise of a
# protection-class channel.
_NOISE_PU = 0.001
# Fitted on simulated faults: the fast path applies only this share of its error bound to the resistance.
# Tripping for a more resistive fault on the line does no harm, so the bound need only keep load and switching
# out.
_RESISTANCE_SHARE = 0.2
# Fitted on simulated faults beyond the reach: the fast path adds this multiple of a negative distance to its
# error bound. No forward fault lies there, so travelling waves have misled the fit by more than its residual
# shows.
_NEGATIVE_DISTANCE_GAIN = 3.0
# Fitted on simulated faults: the fast path still takes a fault as forward with a negative resistance of this
# share of the line's reactance, which ringing can give a fault at the terminal.
_GIVING_PU = 0.05
# Physical: the line's incremental drop follows the pre-fault voltage within 60° at a forward fault, for any
# source whose impedance is not capacitive, and this is that angle's cosine.
_FOLLOWING_RATIO = 0.5
# Fitted on simulated faults beyond the reach: the fast path at first allows for reading the earth return's
# inductance too low by this share, since that inductance falls with frequency.
_EARTH_RETURN_PU = 0.3
# Fitted on simulated faults beyond the reach: the allowance for the earth return's frequency dependence
# decays with this time constant.
_EARTH_RETURN_S = 0.005
# Fitted on simulated CVTs: the voltage step that sizes the allowance for a CVT's transient is taken as at
# most this, since a CVT overshoots a full collapse by up to a fifth.
_MOST_STEP_PU = 1.2


class FastFit(Record):
    least_rows: int
    residual_gain: float
    distortion_gain: float
    ringing_pu: float
    ringing_rows: float
    earth_wave_pu: float
    pair_wave_pu: float
    wave_rows: float
    earth_travel_rows: float
    pair_travel_rows: float
    earth_return_pu: float
    earth_return_rows: float
    # An earth fault may be this much farther if a parallel line is earthed outside its CTs.
    earthed_pu: float
    cvt_pu: float


def configure(fit: FastFit, through_cvt: bool, config: RelayConfig, ratings: Ratings) -> None:
    least_window_s = _CVT_LEAST_WINDOW_S if through_cvt else _PLAIN_LEAST_WINDOW_S
    fit.least_rows = max(_LEAST_ROWS, round(least_window_s * ratings.rate_hz))
    fit.residual_gain = _CVT_RESIDUAL_GAIN if through_cvt else _PLAIN_RESIDUAL_GAIN
    fit.distortion_gain = _CVT_DISTORTION_GAIN if config.may_have_cvt else _DISTORTION_GAIN
    fit.ringing_pu = _CVT_RINGING_PU if through_cvt else _PLAIN_RINGING_PU
    fit.ringing_rows = _RINGING_S * ratings.rate_hz
    # A cable's capacitance rings with the rest of the line, as that of a much longer overhead line would.
    # Beside the relay it has all of the line to ring with, and rings harder and more slowly still.
    near_gain = max(charging_ratio(config.line, 1), 1)
    cable_gain = near_gain * whole_charging_km(config.line) / config.line.length_km
    squared_rad = cable_gain * config.line.wave_angle_rad(CORNER_HZ) ** 2
    fit.earth_wave_pu, fit.pair_wave_pu = _EARTH_WAVE_PU * squared_rad, _PAIR_WAVE_PU * squared_rad
    fit.wave_rows = _WAVE_S * ratings.rate_hz
    fit.earth_travel_rows = _travel_rows(near_gain * ratings.zero_wave_squared, ratings)
    fit.pair_travel_rows = _travel_rows(near_gain * ratings.wave_squared, ratings)
    fit.earth_return_pu = _EARTH_RETURN_PU * max(ratings.earth_l_pu, 0) / (3 + ratings.earth_l_pu)
    fit.earth_return_rows = _EARTH_RETURN_S * ratings.rate_hz
    loop_ohm = 2 * config.line.x1_ohm + config.line.x0_ohm
    fit.earthed_pu = ratings.earthed_ohm / (loop_ohm - ratings.earthed_ohm)
    fit.cvt_pu = _CVT_GAIN * error_pu(ratings.samples_per_cycle) if through_cvt else 0


def _travel_rows(wave_squared: complex, ratings: Ratings) -> float:
    return math.sqrt(abs(wave_squared)) / ratings.omega * ratings.rate_hz


@stage
def fit_loop(
    fit: FastFit, window: Window, cvt: Cvt, loop: int, ratings: Ratings, estimate: Estimate
) -> float:
    """Fit one loop, and write the result with its bounds and direction to `estimate`.

    Returns half the width of the position's error interval, which is infinite if there is no estimate.
    """
    clear(estimate)
    whole = window.sums[loop]
    sums = cvt.products[loop] if fit.cvt_pu else whole.products
    position, gain_ohm, determinant, residual = least_squares(sums)
    if window.rows < fit.least_rows or not determinant > 1e-9 * sums.dd * sums.pp:
        return math.inf
    change = 0.0
    if cvt.fitted:
        # The transient outlasts the voltage's peak, so it goes by the step's amplitude.
        change = max(math.sqrt(whole.change_yy), _step_v(whole, loop, ratings) * math.sqrt(window.weight / 2))
    if fit.cvt_pu:
        # More than a CVT's transient can be is another error of the same shape, such as a CT's saturation.
        _, _, _, plain_residual = least_squares(whole.products)
        residual = max(residual, plain_residual - _TRANSIENT_SHARE * change)
    error = fit.residual_gain * residual + _unseen_error(fit, window, loop, ratings)
    lag = 0.0
    if cvt.fitted and not fit.cvt_pu:
        lag = min(_TRANSIENT_SHARE * change, _TRANSIENT_GAIN * residual + cvt.lag_shares[loop] * change)
    resistive_error, error = _RESISTANCE_SHARE * error + lag, error + lag
    width_pu = bound_pu = error * math.sqrt(sums.pp / determinant)
    # Fault resistance cannot be negative. Here it can only make the fault read nearer, so the fit with no
    # resistance gives a second bound.
    if sums.dp > 0:
        bound_pu = min(bound_pu, (sums.yd + error * math.sqrt(sums.dd)) / sums.dd - position)
    if loop < 3:
        bound_pu += fit.earth_return_pu * max(position, 0.0) * math.exp(-window.rows / fit.earth_return_rows)
    if not fit.cvt_pu:  # The fit that removes a CVT's transient has already removed any constant offset.
        bound_pu = with_offset_pu(max(bound_pu, 0.0), window, loop, ratings)
        bound_pu += _NEGATIVE_DISTANCE_GAIN * max(-position, 0.0)
    # Suppose that the share s of the drop is a distortion that the voltage lacks. The distance then reads too
    # near by the factor 1 - s². That distortion also leaves m times its size in the residual, so the residual
    # limits how large it can be.
    false_squared = min(whole.distortion_squared, (fit.residual_gain * residual / position) ** 2)
    kept = max(1 - fit.distortion_gain**2 * false_squared * sums.pp / determinant, 0.0)
    bound_pu, width_pu = (max(position, 0.0) + bound_pu) / kept - position, width_pu / kept
    seen = math.sqrt(whole.products.pp / whole.current_squared)
    estimate.l_henry = position * ratings.l1_henry
    estimate.r_ohm = position * ratings.r1_ohm + gain_ohm * seen
    estimate.bound_pu, estimate.misfit_pu = max(bound_pu, 0.0), lag * math.sqrt(sums.pp / determinant)
    estimate.bound_ohm = seen * resistive_error * math.sqrt(sums.dd / determinant)
    estimate.tilt_pu = ratings.tilt * abs(gain_ohm) * math.sqrt(sums.pp / sums.dd)
    estimate.tilt_pu += max(-solve(sums.cd, sums.dd, sums.dp, sums.cp, sums.dp, sums.pp)[0], 0.0)
    if loop < 3 and may_be_earthed(parallel_share(window, ratings)):
        estimate.tilt_pu += fit.earthed_pu * position
    # At a forward fault the voltage falls as the drop rises, the incremental current follows the pre-fault
    # voltage, and the fault absorbs power.
    absorbs = -gain_ohm * seen < (max(position, 0.0) + _GIVING_PU) * ratings.line_ohm.imag
    noise_ohm = seen * _NOISE_PU * ratings.voltage_v * math.sqrt(window.weight * sums.dd / determinant)
    proven = position > bound_pu or _is_near_and_forward(
        whole, position, gain_ohm * seen + noise_ohm, ratings
    )
    if whole.change_yd < 0 and whole.before_d > 0 and absorbs and proven:
        estimate.direction = FORWARD
    return width_pu


@stage
def _is_near_and_forward(sums: Sums, position: float, most_ohm: float, ratings: Ratings) -> bool:
    """Whether a fault that is too near for its distance to give a direction behaves as a forward one must.

    A test set's reverse current can start off forward, if its step comes shortly before a voltage zero. That
    current goes on growing while the voltage falls, so it shows a negative resistance, and soon stops
    following the earlier voltage.
    """
    follows = sums.before_d > _FOLLOWING_RATIO * math.sqrt(sums.before_squared * sums.change_dd)
    return follows and most_ohm > -LEFT_OF_X_AXIS * max(position, 0.0) * ratings.line_ohm.imag


@stage
def _unseen_error(fit: FastFit, window: Window, loop: int, ratings: Ratings) -> float:
    """The errors that may leave no residual: ringing, travelling waves, a CVT's transient and noise."""
    sums = window.sums[loop]
    change = math.sqrt(sums.change_dd if fit.cvt_pu else sums.change_yy)
    fading = math.exp(-window.rows / fit.ringing_rows)
    ringing = fit.ringing_pu * fading * change
    wave_pu = fit.earth_wave_pu if loop < 3 else fit.pair_wave_pu
    width_rows = _WAVE_TRAVELS_RATIO * (fit.earth_travel_rows if loop < 3 else fit.pair_travel_rows)
    wave_pu *= math.exp(-min(window.rows / fit.wave_rows, (window.rows / width_rows) ** 2))
    ringing = max(ringing, wave_pu * math.sqrt(sums.change_dd))
    # With an inductive source the incremental voltage is proportional to the incremental drop. Any part that
    # is not must be ringing.
    if not fit.cvt_pu:
        ringing += fading * not_inductive(sums)
    noise = _NOISE_PU * ratings.voltage_v * math.sqrt(window.weight)
    return ringing + fit.cvt_pu * _step_v(sums, loop, ratings) + noise


@stage
def _step_v(sums: Sums, loop: int, ratings: Ratings) -> float:
    """The amplitude by which the loop's voltage has changed."""
    return min(math.sqrt(sums.change_yy / sums.before_squared), _MOST_STEP_PU) * loop_voltage_v(loop, ratings)
