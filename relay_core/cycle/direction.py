"""Direction from phasors."""

import cmath
import math

from relay_core.compiling import stage
from relay_core.cycle.memory import COLLAPSED_PU, Memory
from relay_core.cycle.phasors import TICKS, Phasors, cross, dot, loop_current, loop_voltage, size, turned
from relay_core.estimate import FORWARD, REVERSE, UNKNOWN, own_direction
from relay_core.measuring.rows import phases_of
from relay_core.ratings import Ratings, loop_voltage_v

# Below this a CVT's transient or an arc can outweigh the line's drop, and the memory is the better guide.
LOW_VOLTAGE_PU = 0.2
# Below this the angle of a voltage means nothing.
LEAST_VOLTAGE_PU = 0.005
# A fault's current lags its voltage by 0° to 90°, as its resistance falls.
USUAL_LAG = cmath.rect(1, math.radians(50))


@stage
def unbalanced_direction(phasors: Phasors, ratings: Ratings) -> int:
    # An unbalanced fault leaves a third of V1. Without it, I2 comes from a window that is only part full.
    if size(phasors.v1) < LOW_VOLTAGE_PU * ratings.voltage_v:
        return UNKNOWN
    return _by_impedance(phasors.v2, phasors.i2, ratings)


@stage
def balanced_direction(
    phasors: Phasors, memory: Memory, low_ticks: int, before: int, ratings: Ratings
) -> int:
    """`low_ticks` is how long the voltage has been low, and `before` the last tick's direction."""
    voltage_pu = size(phasors.v1) / ratings.voltage_v
    fresh = 0 < low_ticks <= 2 * TICKS
    remembered = memory.held and size(memory.v1) > LOW_VOLTAGE_PU * ratings.voltage_v
    if remembered and (fresh or voltage_pu < COLLAPSED_PU):
        direction = _by_impedance(phasors.v1 - memory.v1, phasors.i1 - memory.i1, ratings)
        # A swing turns the sources away from the memory, but leaves the sizes of their currents.
        if direction == FORWARD and size(phasors.i1) < memory.swing_a:
            return UNKNOWN
        # The sources drift from the memory while the fault lasts, so later on it may only confirm.
        return direction if fresh or direction == before else UNKNOWN
    # At a swing's centre, a fault of two phases sinks the third too, and V1 is then that phase's alone.
    if voltage_pu < LEAST_VOLTAGE_PU or size(phasors.v2) > 0.5 * size(phasors.v1):
        return UNKNOWN
    return own_direction(dot(phasors.i1, phasors.v1), cross(phasors.i1, phasors.v1))


@stage
def feeds_the_bus(phasors: Phasors, loop: int, ratings: Ratings) -> bool:
    """Whether a loop with little voltage carries its current backwards, as the healthy phases' voltage shows.

    The sequence currents cannot tell while another phase has a fault ahead.
    """
    if size(loop_voltage(phasors, loop, 0)) > LOW_VOLTAGE_PU * loop_voltage_v(loop, ratings):
        return False
    first, second = phases_of(loop)
    driving = turned(phasors.v1, -first) - (loop >= 3) * turned(phasors.v1, -second)
    return dot(loop_current(phasors, loop) * USUAL_LAG, driving) < 0


@stage
def _by_impedance(voltage: complex, current: complex, ratings: Ratings) -> int:
    """Of what a fault alone drives: minus the source's impedance if ahead, more than the line's if behind."""
    drop = current * ratings.line_ohm
    line_lengths = dot(voltage, drop) / dot(drop, drop)
    if line_lengths > 0.6:
        return REVERSE
    # An unloaded line is a capacitor, which also reads negative, but draws far less than any source gives.
    return FORWARD if line_lengths < 0.3 and size(current) > ratings.min_current_a / 6 else UNKNOWN
