"""Direction from phasors."""

from relay_core.compiling import stage
from relay_core.cycle.memory import Memory
from relay_core.cycle.phasors import Phasors, cross, dot, size
from relay_core.estimate import FORWARD, REVERSE, UNKNOWN, own_direction
from relay_core.ratings import Ratings

# Below this a CVT's transient or an arc can outweigh the line's drop, and the memory is the better guide.
_LOW_VOLTAGE_PU = 0.2
# Below this the angle of a voltage means nothing.
LEAST_VOLTAGE_PU = 0.005


@stage
def unbalanced_direction(phasors: Phasors, ratings: Ratings) -> int:
    """V2/I2 is minus the source's impedance for a fault ahead, and more than the line's for one behind."""
    drop = phasors.i2 * ratings.line_ohm
    line_lengths = dot(phasors.v2, drop) / dot(drop, drop)
    if line_lengths > 0.6:
        return REVERSE
    # An unloaded line is a capacitor, which also reads negative, but draws far less than any source gives.
    return FORWARD if line_lengths < 0.3 and size(phasors.i2) > ratings.min_current_a / 6 else UNKNOWN


@stage
def balanced_direction(phasors: Phasors, memory: Memory, before: int, ratings: Ratings) -> int:
    voltage_pu = size(phasors.v1) / ratings.voltage_v
    if voltage_pu < _LOW_VOLTAGE_PU and memory.held and size(memory.v1) > 0.5 * ratings.voltage_v:
        drop = phasors.i1 * ratings.line_ohm
        agreement = dot(memory.v1, drop) / (size(memory.v1) * size(drop))
        return FORWARD if agreement > 0.2 else REVERSE if agreement < -0.2 else UNKNOWN
    if voltage_pu < LEAST_VOLTAGE_PU:
        return before
    return own_direction(dot(phasors.i1, phasors.v1), cross(phasors.i1, phasors.v1))
