"""Fits y = m·d + g·p over the growing window, and bounds the error of the position m."""

import math

from relay_core.compiling import stage
from relay_core.config import RelayConfig
from relay_core.estimate import FORWARD, Estimate, clear, solve
from relay_core.fast.window import Window
from relay_core.ratings import Ratings
from relay_core.records import Record


class FastFit(Record):
    least_rows: int
    residual_gain: float
    ringing_pu: float
    ringing_rows: float
    cvt_pu: float
    cvt_rows: float
    noise_pu: float
    resistance_gain: float


def configure(fit: FastFit, config: RelayConfig, ratings: Ratings) -> None:
    fit.least_rows = max(4, round(0.001 * ratings.rate_hz))
    fit.residual_gain = 2
    fit.ringing_pu = 0.2
    fit.ringing_rows = 0.003 * ratings.rate_hz
    fit.cvt_pu = 0.3 * config.capacitive_vt
    fit.cvt_rows = 0.01 * ratings.rate_hz
    fit.noise_pu = 0.001
    fit.resistance_gain = 0.5


@stage
def fit_loop(fit: FastFit, window: Window, loop: int, ratings: Ratings, estimate: Estimate) -> None:
    clear(estimate)
    sums = window.sums[loop]
    position, gain_ohm, determinant = solve(sums.yd, sums.dd, sums.dp, sums.yp, sums.dp, sums.pp)
    if window.rows < fit.least_rows or not determinant > 1e-9 * sums.dd * sums.pp:
        return
    residual = math.sqrt(max(sums.yy - position * sums.yd - gain_ohm * sums.yp, 0.0))
    share = fit.ringing_pu * math.exp(-window.rows / fit.ringing_rows)
    share += fit.cvt_pu * math.exp(-window.rows / fit.cvt_rows)
    error = fit.residual_gain * residual + share * math.sqrt(sums.change_yy)
    error += fit.noise_pu * ratings.voltage_v * math.sqrt(window.weight)
    farthest = position + error * math.sqrt(sums.pp / determinant)
    if sums.dp > 0:
        farthest = min(farthest, (sums.yd + error * math.sqrt(sums.dd)) / sums.dd)
    seen = math.sqrt(sums.pp / sums.aa)
    estimate.l_henry = position * ratings.l1_henry
    estimate.r_ohm = position * ratings.r1_ohm + gain_ohm * seen
    estimate.bound_pu = max(farthest - position, 0.0)
    estimate.bound_ohm = fit.resistance_gain * seen * error * math.sqrt(sums.dd / determinant)
    estimate.tilt_pu = ratings.tilt * abs(gain_ohm) * math.sqrt(sums.pp / sums.dd)
    if sums.change_yd < 0 and sums.before_d > 0:
        estimate.direction = FORWARD
