"""What the line itself does to a loop's phasors."""

import math

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.measuring.phasors import TICKS, Phasors, cross, loop_current, size
from relay_core.measuring.rows import drop_v, loop_row

# Of an overhead line, within 0.1.
_C0_OVER_C1 = 0.65
# The fault is farther than it reads, and C0 may be more than is assumed.
_CHARGING_MARGIN = 1.2


@stage
def line_drop(phasors: Phasors, loop: int, ratings: Ratings) -> complex:
    drop = ratings.line_ohm * loop_current(phasors, loop)
    return drop + _earth_ohm(ratings) * phasors.i0 if loop < 3 else drop


@stage
def drop_distortion_v(phasors: Phasors, loop: int, ratings: Ratings) -> float:
    """The line's drop without its offset and fundamental, as the peak for the same RMS value."""
    squares, total, fundamental = 0.0, 0.0, 0j
    for tick in range(TICKS):
        _, a, b = loop_row(phasors.ticks[tick], loop, ratings)
        drop = drop_v(a, b, ratings)
        squares, total = squares + drop**2, total + drop
        fundamental += drop * phasors.twiddle[tick]
    fundamental_v = size(fundamental) / size(phasors.twiddle[0]) * 2 / TICKS
    return math.sqrt(max(2 * (squares - total**2 / TICKS) / TICKS - fundamental_v**2, 0.0))


@stage
def _earth_ohm(ratings: Ratings) -> complex:
    """Z0 - Z1."""
    return complex(ratings.earth_r_per_s, ratings.omega * ratings.earth_l_pu) * ratings.l1_henry


@stage
def zero_sequence_ohm(ratings: Ratings) -> complex:
    return ratings.line_ohm + _earth_ohm(ratings)


@stage
def charging_voltage(phasors: Phasors, loop: int, position: float, ratings: Ratings) -> complex:
    """What an overhead line's capacitance adds to the voltage of a bolted fault.

    In each sequence, the voltage at x is V·cos βx - m·D·sin(βx)/βx.
    """
    added = line_drop(phasors, loop, ratings) * (position / 3)
    if loop < 3:
        zero_ohm = zero_sequence_ohm(ratings)
        surplus = _C0_OVER_C1 * (1 + ratings.earth_l_pu) - 1  # (β0/β1)² - 1
        added += surplus * (phasors.v0 * 0.5 - zero_ohm * phasors.i0 * (position / 6))
    return (ratings.wave_angle_rad * position) ** 2 * added


@stage
def charging_pu(phasors: Phasors, loop: int, position: float, polarising: complex, ratings: Ratings) -> float:
    """How much too near the line's capacitance can make an earth fault read: much, behind a weak source."""
    if loop >= 3 or position <= 0:
        return 0.0
    added = charging_voltage(phasors, loop, _CHARGING_MARGIN * position, ratings)
    return max(-cross(polarising, added) / cross(polarising, line_drop(phasors, loop, ratings)), 0.0)
