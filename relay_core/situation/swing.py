"""Power swing detection (68, RPSB), by the rate of change of the swing-centre voltage.

In a swing, that voltage drifts in one direction for longer than a fault's step takes to pass through the
window. It equals E·cos(δ/2) whatever the impedances are, so there are no blinders to set.
"""

import math

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.config import RelayConfig
from relay_core.estimating.cycle.selection import MOST_LOAD_PU
from relay_core.measuring.phasors import CURRENTS, TICKS, Phasors, cross, sequences, size
from relay_core.situation.motion import MOVE_PU, WIDE_PU
from relay_core.situation.poles import Poles, sound_flow

# Physical: the swing-centre voltage must move one way for this time to show a swing. A step takes only about
# a cycle to pass through the window.
_DRIFT_TICKS = 3 * TICKS // 2
# Fitted on simulated swings: the swing-centre voltage must make this many moves in a row in the same
# direction to show a swing, which ripple does not.
_DRIFT_MOVES = 4
# Fitted on simulated swings: an unbalanced fault within this time of a drift of the swing-centre voltage
# counts as a fault during a swing, since it hides the rest of the swing's approach.
_DRIFTING_TICKS = 2 * TICKS
# Fitted on simulated swings: power swing blocking lasts for this time after the last sign of a swing, within
# which the slowest swings turn round.
_REST_TICKS = 50 * TICKS
# Fitted on simulated swings: a drift warns of a swing only if the current drops more than this along the
# line. With less, it may be only a change of the load's power factor.
_LEAST_DROP_PU = 0.1
# Physical: a drift warns of a swing only if I2 is below this share of I1, which is more than an untransposed
# line gives a swing's current.
_UNBALANCE_SHARE = 0.15
# Fitted on simulated swings: a swing is recognised under an unbalanced fault if I1 grows by this factor in
# half a cycle while I2 does not. A phasor's ripple is smaller.
_GROWTH_RATIO = 1.02
# Physical: a fault whose resistance wanders changes I1 by no more than this multiple of its change of I2. The
# two are equal where the sources have one impedance for both sequences.
_FAULT_CHANGE_GAIN = 1.5
# Fitted on simulated swings: a light flow is not taken for a swing while its impedance lies beyond this
# multiple of the zones' size. The fastest swing needs more than a cycle to come from there into them.
_OUTER_GAIN = 3.0
# Physical: a flow can pass for a reactive load, and not a swing, only below this current. Sources that can
# carry the line's load drive more once they are 75° apart.
_LIGHT_PU = 0.5
# Physical: a flow can pass for a reactive load, and not a swing, only above this voltage, which is the lower
# end of a system's normal band.
_NORMAL_PU = 0.9


class Swing(Record):
    enabled: bool
    outer_ohm: float  # No impedance beyond this is on its way into a zone.
    centre_pu: float
    moves: int  # The number of moves in a row in one direction, with that direction's sign.
    run_ticks: int
    run_i1_a: float  # The sequence currents as that run began.
    run_i2_a: float
    rest_ticks: int
    since_step_ticks: int
    drifting_ticks: int  # For this long a recent drift still counts.
    left_ticks: int
    swinging: bool


def configure(swing: Swing, config: RelayConfig) -> None:
    line_ohm = math.hypot(config.line.r1_ohm, config.line.x1_ohm)
    reaches_ohm = (
        math.hypot(max(zone.reach_of(earth), 1) * line_ohm, zone.resistive_reach_of(earth))
        for zone in config.zones
        for earth in (False, True)
        if zone.serves(earth)
    )
    swing.enabled, swing.outer_ohm = config.power_swing, _OUTER_GAIN * max(reaches_ohm, default=line_ohm)


@stage
def watch_swing(swing: Swing, phasors: Phasors, poles: Poles, balanced: bool, ratings: Ratings) -> None:
    """On each tick, decide whether the system is swinging.

    `balanced` says that there is no unbalanced fault. A growing fault would move the swing-centre voltage
    too.
    """
    voltage, flow = sound_flow(poles, phasors)
    drifts = swing.enabled and _drifts(swing, voltage, flow, ratings)
    if abs(swing.moves) <= 1:
        swing.run_i1_a, swing.run_i2_a = size(phasors.i1), size(phasors.i2)
    swing.drifting_ticks = max(swing.drifting_ticks - 1, 0)
    wide = False
    if drifts:
        loaded = size(phasors.i1 * ratings.line_ohm) > _LEAST_DROP_PU * ratings.voltage_v
        if loaded and _changes_balanced(phasors):
            swing.drifting_ticks = _DRIFTING_TICKS
        wide = abs(swing.centre_pu) < WIDE_PU and not _is_light_load(swing, voltage, flow, ratings)
        wide |= size(flow) > MOST_LOAD_PU * ratings.current_a  # Strong sources drive that at a small angle.
        wide &= balanced or swing.swinging or _unbalance_fades(swing, phasors)
    if wide or (swing.drifting_ticks and not balanced):
        swing.left_ticks = _REST_TICKS
    swing.left_ticks = max(swing.left_ticks - 1, 0)
    swing.swinging = swing.enabled and swing.left_ticks > 0


@stage
def _is_light_load(swing: Swing, voltage: complex, flow: complex, ratings: Ratings) -> bool:
    """Whether the flow is a light load. If reactive, it has a low swing-centre voltage without any swing."""
    light = size(flow) < _LIGHT_PU * ratings.current_a and size(voltage) > _NORMAL_PU * ratings.voltage_v
    return light and size(voltage) > swing.outer_ohm * size(flow)


@stage
def _changes_balanced(phasors: Phasors) -> bool:
    """Whether the current and its change are balanced. A growing fault changes I1 and I2 alike."""
    _, i1, i2 = sequences(phasors, CURRENTS, TICKS // 2)
    balanced = size(phasors.i2) < _UNBALANCE_SHARE * size(phasors.i1)
    return balanced and size(phasors.i2 - i2) < 2 * _UNBALANCE_SHARE * size(phasors.i1 - i1)


@stage
def _unbalance_fades(swing: Swing, phasors: Phasors) -> bool:
    """Whether I1 grows by more than I2, which shows a swing that goes on during an unbalanced fault.

    A fault alone changes I1 and I2 alike. A fast swing shows within half a cycle, and a slow one only over
    the whole time for which the swing-centre voltage has drifted.
    """
    _, i1, i2 = sequences(phasors, CURRENTS, TICKS // 2)
    positive, negative = size(phasors.i1) / size(i1), size(phasors.i2) / size(i2)
    fast = positive > _GROWTH_RATIO * max(negative, 1.0) and negative < _GROWTH_RATIO
    fault_a = _FAULT_CHANGE_GAIN * abs(size(phasors.i2) - swing.run_i2_a)
    return fast or size(phasors.i1) > _GROWTH_RATIO * swing.run_i1_a + fault_a


@stage
def _is_settling(swing: Swing) -> bool:
    return swing.since_step_ticks < _DRIFT_TICKS


@stage
def _drifts(swing: Swing, voltage: complex, flow: complex, ratings: Ratings) -> bool:
    """True each time that a long, one-way movement of the swing centre's voltage goes a step further."""
    swing.since_step_ticks += 1
    swing.run_ticks += 1
    swing.rest_ticks += 1
    if size(flow) < ratings.min_current_a:
        swing.moves = 0
        return False
    drop = flow * ratings.line_ohm
    centre_pu = cross(voltage, drop) / (size(drop) * ratings.voltage_v)
    move_pu = centre_pu - swing.centre_pu
    if abs(move_pu) < MOVE_PU:
        return False
    if move_pu * swing.moves <= 0 or swing.rest_ticks > _REST_TICKS:
        swing.moves = swing.run_ticks = 0
    swing.moves = 0 if _is_settling(swing) else swing.moves + (1 if move_pu > 0 else -1)
    swing.centre_pu, swing.rest_ticks = centre_pu, 0
    return abs(swing.moves) >= _DRIFT_MOVES and swing.run_ticks >= _DRIFT_TICKS
