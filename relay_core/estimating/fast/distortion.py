"""Measures how far the line's drop is from a sinusoid with a decaying offset, which a sound CT would give.

A saturating CT, or a test set's jump of current, gives the drop a spike that the voltage lacks. Least squares
then shrinks the distance to make the spike fit, and the residual hardly shows it. The distortion of the drop
is therefore measured directly.
"""

import math
from functools import lru_cache

import numpy as np

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.estimating.fast.products import D, P, least_squares
from relay_core.estimating.fast.shapes import ROW_CAPACITY, ShapeFilter, Tables, tables_for, unexplained
from relay_core.estimating.fast.window import Window

# Fitted on simulated faults: the filter that measures a current's distortion expects a sinusoid of this many
# times the distortion's size. So large a value lets it follow any sinusoid, and mistake none for distortion.
_SINUSOID_GAIN = 100.0
# The decaying offsets that the filter follows. Each has a size, on the same scale as the sinusoid's, and a
# time constant in cycles.
_OFFSETS = ((30.0, 2.0), (10.0, 0.4), (10.0, 0.12))
# Fitted on simulated faults: a current can be declared free of distortion only after this time, since a
# sinusoid with an offset can follow any shorter waveform.
_SHOWING_CYCLES = 0.2
# Fitted on simulated networks and test sets: a current counts as undistorted if the distortion is below this
# share of its drop along the line. Ringing and a test set's jump leave more.
_CLEAN_SHARE = 0.05
# Fitted on simulated capacitor banks and test sets: the voltage follows the current if the fit's residual is
# below this share of the voltage that the distance alone explains. A jump that misleads the fit leaves more.
_FOLLOWED_SHARE = 0.15
# Physical: CT saturation is looked for only from this time after a step, since a CT that is sized for the
# symmetrical current follows it for at least so long.
_FOLLOWING_CYCLES = 0.125
# Fitted on simulated saturating CTs: the fast path is blocked for CT saturation if one sample's distortion
# exceeds the earlier samples' RMS distortion by this factor.
_RISE_GAIN = 3.5
# Fitted on simulated saturating CTs: to count as CT saturation, a sample's distortion must also exceed this
# share of the current's drop along the line.
_SATURATING_SHARE = 0.05
# Physical: a window shorter than this can absorb a gradual saturation as a nearer, resistive fault. A longer
# one holds both the current's rise and its fall, and shows it in the residual.
_ABSORBING_CYCLES = 0.5
# Physical: a protection CT carries five times its nominal current, and remanence takes at most 60 % of that.
# So it cannot saturate before its flux has grown by this multiple of the nominal current's.
_LEAST_FLUX_PU = 2.0


@lru_cache(maxsize=16)
def sinusoid_tables(samples_per_cycle: float, smoothing: float) -> Tables:
    cycles = np.arange(ROW_CAPACITY) / samples_per_cycle
    sinusoids = [_SINUSOID_GAIN * wave(math.tau * cycles) for wave in (np.sin, np.cos)]
    offsets = [size * np.exp(-cycles / time) for size, time in _OFFSETS]
    return tables_for(np.column_stack(sinusoids + offsets), smoothing)


@stage
def measure_distortion(sinusoid: ShapeFilter, window: Window, ratings: Ratings) -> None:
    """Call after each row that the window has taken."""
    following = window.rows <= _FOLLOWING_CYCLES * ratings.samples_per_cycle + 1
    for loop in range(6):
        sums = window.sums[loop]
        earlier_squared = sums.distortion_squared / window.rows
        sums.calmest_squared = earlier_squared if following else min(sums.calmest_squared, earlier_squared)
        sums.newest_distortion = unexplained(sinusoid, window.rows - 1, sums.drop_sizes, sums.signals[D])
        sums.distortion_squared += sums.newest_distortion**2


@stage
def is_clean(window: Window, loop: int, ratings: Ratings) -> bool:
    """Whether the window is long enough to show that the loop's current is free of distortion."""
    sums, showing = window.sums[loop], window.rows >= _SHOWING_CYCLES * ratings.samples_per_cycle
    return showing and sums.distortion_squared < _CLEAN_SHARE**2 * sums.products.dd


@stage
def is_followed(window: Window, loop: int, ratings: Ratings) -> bool:
    """Whether the loop's voltage follows its current, however distorted that is.

    A capacitor bank's discharge drops a voltage along the line, which a test set's jump of current does not.
    """
    sums, showing = window.sums[loop].products, window.rows >= _SHOWING_CYCLES * ratings.samples_per_cycle
    position, _, determinant, residual = least_squares(sums)
    return showing and residual < _FOLLOWED_SHARE * position * math.sqrt(determinant / sums.pp)


@stage
def saturates(window: Window, loop: int, ratings: Ratings) -> bool:
    """Whether a CT has begun to saturate.

    Ringing is strongest at a fault's start, whereas a CT is accurate at first and distorts later, so the
    distortion must be rising. It must also reduce the current, unlike an arc that breaks down further. And
    the current must have flowed for long enough to build up the CT's flux.
    """
    sums, newest_squared = window.sums[loop], window.sums[loop].newest_distortion ** 2
    earlier_squared = (sums.distortion_squared - newest_squared) / window.rows
    drop_squared = sums.products.dd / window.rows
    if window.rows < _ABSORBING_CYCLES * ratings.samples_per_cycle:
        # A gradual rise raises the earlier distortion with it, so it is judged against the calmest so far.
        earlier_squared = min(earlier_squared, sums.calmest_squared)
    rising = newest_squared > max(_RISE_GAIN**2 * earlier_squared, _SATURATING_SHARE**2 * drop_squared)
    losing = sums.newest_distortion * sums.signals[P] < 0
    # This is an upper bound on the CT's flux, which is the current's integral, relative to the peak flux at
    # nominal current.
    flux_pu = (
        math.sqrt(window.rows * sums.current_squared)
        * math.tau
        / ratings.samples_per_cycle
        / ratings.current_a
    )
    return (
        rising
        and losing
        and flux_pu > _LEAST_FLUX_PU
        and window.rows > _FOLLOWING_CYCLES * ratings.samples_per_cycle
    )
