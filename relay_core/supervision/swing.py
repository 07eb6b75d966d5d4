"""Power swings. A fault's resistive voltage stands still; in a swing it is the swing centre's, and moves.

That voltage is E·cos(δ/2) whatever the impedances, so no blinders need setting.
"""

import math
from typing import Annotated

from relay_core.compiling import stage
from relay_core.cycle.fit import CycleFit
from relay_core.cycle.memory import COLLAPSED_PU, Memory
from relay_core.cycle.phasors import TICKS, Phasors, cross, current, sequences, size
from relay_core.ratings import Ratings, loop_voltage_v
from relay_core.records import Floats, Ints, Record

_MOVE_PU = 0.01
# A step takes one cycle to pass through the window. A movement that goes on for longer is a drift.
_DRIFT_TICKS = 3 * TICKS // 2
_DRIFT_MOVES = 4
# The slowest swings turn round within this time.
_REST_TICKS = 50 * TICKS
# cos(δ/2) at δ = 75°, beyond any steady load.
_WIDE_PU = 0.8
# With less drop along the line, a change of angle is only a change of the load's power factor.
_LEAST_DROP_PU = 0.1
# No reactive load or charging current drops this much along the line.
_REACTIVE_DROP_PU = 0.45
# No machine goes from this pace, a cycle, to a standstill at once. The sharpest turn of a swing that still
# lingers for two cycles shows 0.065.
_ABRUPT_PU = 0.09
# An arc's voltage stays below this.
_ARC_PU = 0.1
# Growth in half a cycle that is more than a phasor's ripple.
_GROWTH = 1.02


class Swing(Record):
    enabled: bool
    centre_pu: float
    moves: int  # signed, in a row
    run_ticks: int
    rest_ticks: int
    since_step_ticks: int
    swinging: bool
    early_ticks: int
    left_ticks: int
    fading_ticks: int  # left
    shorted_ticks: int  # left
    anchor_pu: Annotated[Floats, 6]
    pace_pu: Annotated[Floats, 6]  # about how far it moved in the cycle before it stood still
    still_ticks: Annotated[Ints, 6]


@stage
def watch_swing(swing: Swing, phasors: Phasors, fit: CycleFit, balanced: bool, ratings: Ratings) -> None:
    swing.since_step_ticks += 1
    for loop in range(6):
        resistive_pu = fit.resistive_v[loop] / loop_voltage_v(loop, ratings)
        swing.still_ticks[loop] += 1
        move_pu = abs(resistive_pu - swing.anchor_pu[loop])
        if math.isnan(fit.estimates[loop].l_henry) or move_pu > _MOVE_PU:
            fading = TICKS / (TICKS + swing.still_ticks[loop])
            swing.pace_pu[loop] = swing.pace_pu[loop] * fading + max(move_pu, _MOVE_PU)
            swing.anchor_pu[loop], swing.still_ticks[loop] = resistive_pu, 0
    fades = _unbalance_fades(phasors)
    swing.fading_ticks = TICKS if fades else max(swing.fading_ticks - 1, 0)
    shorted = balanced and _is_shorted(swing, phasors, ratings)
    swing.shorted_ticks = 3 * TICKS // 2 if shorted else max(swing.shorted_ticks - 1, 0)
    drifts = _drifts(swing, phasors, ratings)
    machines_move = balanced or swing.swinging or fades
    wide = drifts and abs(swing.centre_pu) < _WIDE_PU and machines_move
    # A fault that strikes early in a swing hides the rest of its approach.
    clean = size(phasors.i2) < 0.05 * size(phasors.i1)
    loaded = _drops_over(phasors.i1, _LEAST_DROP_PU, ratings)
    swing.early_ticks = 2 * TICKS if drifts and clean and loaded else max(swing.early_ticks - 1, 0)
    if wide or (swing.early_ticks > 0 and not balanced):
        swing.left_ticks = _REST_TICKS
    swing.left_ticks = max(swing.left_ticks - 1, 0)
    swing.swinging = swing.enabled and swing.left_ticks > 0


@stage
def _drops_over(current_a: complex, drop_pu: float, ratings: Ratings) -> bool:
    """Whether that current drops more than this along the whole line."""
    return size(current_a * ratings.line_ohm) > drop_pu * ratings.voltage_v


@stage
def _is_shorted(swing: Swing, phasors: Phasors, ratings: Ratings) -> bool:
    """No voltage at the relay, or none but the line's drop."""
    heavy = _drops_over(phasors.i1, _REACTIVE_DROP_PU, ratings)
    return size(phasors.v1) < COLLAPSED_PU * ratings.voltage_v or (heavy and abs(swing.centre_pu) < _ARC_PU)


@stage
def _unbalance_fades(phasors: Phasors) -> bool:
    """A fault's I1 and I2 grow together. A swing that goes on under a fault adds to I1 alone."""
    ago = TICKS // 2
    _, i1, i2 = sequences(current(phasors, 0, ago), current(phasors, 1, ago), current(phasors, 2, ago))
    positive, negative = size(phasors.i1) / size(i1), size(phasors.i2) / size(i2)
    return positive > _GROWTH * max(negative, 1.0) and negative < _GROWTH


@stage
def was_load(memory: Memory, ratings: Ratings) -> bool:
    """Whether the machines were close together before the disturbance, which may be a fault's clearing."""
    drop = memory.i1 * ratings.line_ohm
    light = not _drops_over(memory.i1, _LEAST_DROP_PU, ratings)
    return light or abs(cross(memory.v1, drop)) > _WIDE_PU * size(drop) * ratings.voltage_v


@stage
def was_fault(memory: Memory, ratings: Ratings) -> bool:
    """Behind a strong source, a remote fault keeps the voltage up and shows only in the line's drop."""
    return _drops_over(memory.i1, _REACTIVE_DROP_PU, ratings) and not was_load(memory, ratings)


@stage
def _drifts(swing: Swing, phasors: Phasors, ratings: Ratings) -> bool:
    """True each time that a long, one-way movement of the swing centre's voltage goes a step further."""
    swing.run_ticks += 1
    swing.rest_ticks += 1
    if size(phasors.i1) < ratings.min_current_a:
        swing.moves = 0
        return False
    drop = phasors.i1 * ratings.line_ohm
    centre_pu = cross(phasors.v1, drop) / (size(drop) * ratings.voltage_v)
    move_pu = centre_pu - swing.centre_pu
    if abs(move_pu) < _MOVE_PU:
        return False
    settling = swing.since_step_ticks < _DRIFT_TICKS
    if move_pu * swing.moves <= 0 or swing.rest_ticks > _REST_TICKS or settling:
        swing.moves = swing.run_ticks = 0
    swing.moves += 1 if move_pu > 0 else -1
    swing.centre_pu, swing.rest_ticks = centre_pu, 0
    return abs(swing.moves) >= _DRIFT_MOVES and swing.run_ticks >= _DRIFT_TICKS


@stage
def is_fault(swing: Swing, loop: int, balanced: bool, sudden: bool) -> bool:
    """Whether the loop has stood still for long enough that it cannot be a swing.

    `sudden`: there was steady load a few cycles ago, and no machine moves that fast.
    """
    arc = abs(swing.anchor_pu[loop]) < _ARC_PU
    still_ticks = swing.still_ticks[loop]
    if swing.swinging:
        abrupt = swing.pace_pu[loop] > _ABRUPT_PU
        return bool(arc and still_ticks >= (2 * TICKS if abrupt or not balanced else 12 * TICKS))
    # A swing may be starting under a fault elsewhere, and carries resistive loops through the zones.
    if swing.enabled and swing.fading_ticks and not (balanced or arc):
        return False
    # While a three-phase fault is cleared, the window is unbalanced and the system is not.
    balanced |= swing.shorted_ticks > 0
    # A swing can begin inside a zone, when a fault is cleared or the stream starts.
    return sudden or not (swing.enabled and balanced) or bool(still_ticks >= (TICKS if arc else 2 * TICKS))
