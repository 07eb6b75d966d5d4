"""The fault's type and direction, the loop that measures it, and the current in phase with the fault's."""

import math

from relay_core.compiling import stage
from relay_core.cycle.direction import LOW_VOLTAGE_PU, USUAL_LAG, balanced_direction, unbalanced_direction
from relay_core.cycle.memory import Memory
from relay_core.cycle.phasors import TICKS, Phasors, dot, loop_current, size, turned
from relay_core.estimate import REVERSE
from relay_core.measuring.rows import phases_of
from relay_core.ratings import Ratings
from relay_core.records import Record

THREE_PHASE = 9  # in FAULT_TYPES
# Without a current that is free of load, the load may turn the fault's voltage by some 25°.
_UNPOLARISED_TILT = 0.5
# After this the machines have begun to move, and not all of the change is the fault's.
_SELECTING_TICKS = 5 * TICKS
# The zero-sequence voltage that VTs of class 0.2 make out of none.
_VT_ERROR_PU = 0.0015


class Selection(Record):
    balanced: bool
    earth: bool
    changed: bool  # the currents differ from the memory's
    low_ticks: int
    direction: int
    loop: int
    fault_type: int
    polarising: complex
    tilt: float


@stage
def select(selection: Selection, phasors: Phasors, memory: Memory, swinging: bool, ratings: Ratings) -> None:
    change_a = size(phasors.i1 - memory.i1)
    # Against a swing or a dead line, not all of the change is the fault's.
    steady = memory.held and not swinging and size(memory.v1) > 0.5 * ratings.voltage_v
    selection.changed = steady and change_a > ratings.min_current_a / 6
    _find_sequences(selection, phasors, memory, ratings)
    low = size(phasors.v1) < LOW_VOLTAGE_PU * ratings.voltage_v
    selection.low_ticks = selection.low_ticks + 1 if low else 0
    if selection.balanced:
        selection.direction = balanced_direction(
            phasors, memory, selection.low_ticks, selection.direction, ratings
        )
        if selection.fault_type != THREE_PHASE:
            selection.loop = 3
        selection.fault_type = THREE_PHASE
    else:
        selection.direction = unbalanced_direction(phasors, ratings)
        if selection.changed and memory.age_ticks < _SELECTING_TICKS:
            selection.loop = _loop_by_change(selection, phasors, memory)
        else:
            selection.loop = _loop_by_angles(selection, phasors)
        selection.fault_type = selection.loop + 3 * (selection.loop >= 3 and selection.earth)
    _polarise(selection, phasors, memory, swinging, ratings)


@stage
def _find_sequences(selection: Selection, phasors: Phasors, memory: Memory, ratings: Ratings) -> None:
    """A saturating CT makes sequence currents of its own, so where the voltage has sunk it must agree."""
    i0, i2, v0, v2 = size(phasors.i0), size(phasors.i2), size(phasors.v0), size(phasors.v2)
    sunk_v = (size(memory.v1) if memory.held else ratings.voltage_v) - size(phasors.v1)
    sunk = sunk_v > 0.1 * ratings.voltage_v
    # An untransposed line makes up to 0.1 of negative sequence; an unbalanced fault at least a third.
    least_a = 0.2 * size(phasors.i1 - memory.i1) if selection.changed else 0.15 * size(phasors.i1)
    # A swing's current can dwarf the fault's, but makes no negative-sequence voltage.
    unbalanced = i2 > ratings.min_current_a / 12 and (i2 > least_a or v2 > 0.06 * ratings.voltage_v)
    selection.balanced = not unbalanced or (sunk and v2 < 0.1 * sunk_v)
    # No source has a zero-sequence impedance under a tenth of its negative-sequence one.
    sure_v0 = v0 - _VT_ERROR_PU * ratings.voltage_v
    no_v0 = (sunk and v0 < 0.03 * v2) or (v2 > 0.02 * ratings.voltage_v and sure_v0 * i2 < 0.1 * v2 * i0)
    selection.earth = i0 > max(0.05 * i2, ratings.min_current_a / 12) and not no_v0


@stage
def _change(phasors: Phasors, memory: Memory, pair: int) -> complex:
    first, second = phases_of(pair)
    before = memory.currents[first] - memory.currents[second]
    return complex(loop_current(phasors, pair) - before)


@stage
def _loop_by_change(selection: Selection, phasors: Phasors, memory: Memory) -> int:
    """A fault of one phase changes the other two alike. Any other changes its own pair most."""
    most = least = 3
    most_a = least_a = size(_change(phasors, memory, most))
    for pair in range(4, 6):
        change_a = size(_change(phasors, memory, pair))
        if change_a > most_a:
            most, most_a = pair, change_a
        if change_a < least_a:
            least, least_a = pair, change_a
    # Behind an unearthed source an earth fault shows in the zero-sequence voltage alone.
    earthed = selection.earth or size(phasors.v0) > size(phasors.v2)
    return (least - 1) % 3 if earthed and least_a < 0.25 * most_a else most


@stage
def _loop_by_angles(selection: Selection, phasors: Phasors) -> int:
    """Seen from a lone faulted phase, I2 lies with I0 and is drawn by V1. A healthy one has it opposed."""
    sign = -1 if selection.direction == REVERSE else 1
    healthy, least = 0, math.inf
    for phase in range(3):
        negative = turned(phasors.i2, phase)
        drawn = sign * dot(negative * USUAL_LAG, turned(phasors.v1, -phase))
        with_earth = dot(negative, phasors.i0) > 0.8 * size(negative) * size(phasors.i0)
        if selection.earth and with_earth and drawn > 0:
            return phase
        if drawn < least:
            healthy, least = phase, drawn
    return 3 + (healthy + 1) % 3


@stage
def _polarise(
    selection: Selection, phasors: Phasors, memory: Memory, swinging: bool, ratings: Ratings
) -> None:
    """In a swing the far end's current may have any angle, and only the loop's own is safe."""
    first, second = phases_of(selection.loop)
    pair = selection.loop >= 3
    selection.tilt = ratings.tilt
    if selection.fault_type == selection.loop and not swinging:
        selection.polarising = turned(phasors.i2, first) - pair * turned(phasors.i2, second)
    elif selection.changed:
        selection.polarising = _change(phasors, memory, selection.loop)
    else:
        selection.polarising = loop_current(phasors, selection.loop)
        selection.tilt = _UNPOLARISED_TILT
