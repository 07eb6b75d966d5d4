"""The blocking signals: every condition that can hold back a trip, and which of them holds back which path.

`relay_core.trip_logic` applies these tables, and the diagram in docs/protection.md is drawn from them.
"""

from enum import IntFlag, auto

from relay_core.signals import Situation


class Restraint(IntFlag):
    """A record shows each of these while it holds back an estimate that lies in a zone."""

    BLOCK_INPUT = auto()
    DOUBTFUL_DATA = auto()
    WRONG_INPUTS = auto()
    VT_FAILURE = auto()
    DEAD_LINE = auto()
    ENERGISING = auto()
    POWER_SWING = auto()
    OPEN_POLE = auto()
    NO_FORWARD_FAULT = auto()
    INCREMENTS_INVALID = auto()
    BAD_SAMPLES = auto()
    CURRENT_JUMP = auto()
    CT_SATURATION = auto()
    PARALLEL_LINE_FAULT = auto()
    CURRENT_REVERSAL = auto()
    REVERSE_CURRENT = auto()
    LOAD_ENCROACHMENT = auto()
    MOVING_IMPEDANCE = auto()
    DIRECTION = auto()
    ERROR_BOUND = auto()
    SETTINGS_CHANGE = auto()
    THROUGH_FAULT = auto()
    PHASE_PREFERENCE = auto()


MEANINGS = {
    Restraint.BLOCK_INPUT: "The block input is on.",
    Restraint.DOUBTFUL_DATA: "The last cycle has missing or corrupt samples, or a VT may have failed.",
    Restraint.WRONG_INPUTS: "The frequency, the phase sequence or a CT's polarity is not as set.",
    Restraint.VT_FAILURE: "A VT's fuse has blown, or its circuit breaker is open.",
    Restraint.DEAD_LINE: "The line is switched off.",
    Restraint.ENERGISING: "The line has just been energised.",
    Restraint.POWER_SWING: "The power system is swinging.",
    Restraint.OPEN_POLE: "A pole is open.",
    Restraint.NO_FORWARD_FAULT: "No fault has been found in the forward direction.",
    Restraint.INCREMENTS_INVALID: "The incremental quantities are not valid, as without prior steady load.",
    Restraint.BAD_SAMPLES: "The window holds corrupt or clipped samples, or too many bridged ones.",
    Restraint.CURRENT_JUMP: "The current has jumped, which no current through an inductance can.",
    Restraint.CT_SATURATION: "The current has begun to distort since the step, as when a CT saturates.",
    Restraint.PARALLEL_LINE_FAULT: "The parallel line carries most of the earth current.",
    Restraint.CURRENT_REVERSAL: "The distance or the voltage is near zero, and the fault may lie behind.",
    Restraint.REVERSE_CURRENT: "The loop's current flows to the bus, and the distance is nearly zero.",
    Restraint.LOAD_ENCROACHMENT: "The flow is balanced, and has a load's angle and size.",
    Restraint.MOVING_IMPEDANCE: "The impedance is moving as it would in a power swing.",
    Restraint.DIRECTION: "The directional element or lines do not confirm the zone's direction.",
    Restraint.ERROR_BOUND: "The estimate lies in the zone, but its error bound reaches outside.",
    Restraint.SETTINGS_CHANGE: "Only the new settings would trip, and the old ones would not.",
    Restraint.THROUGH_FAULT: "Fault current passes through the bay's summed CTs, so the fault is external.",
    Restraint.PHASE_PREFERENCE: "In an unearthed network, this is a single or a non-preferred earth fault.",
}

OF_SITUATION = {
    Situation.DATA_DOUBTFUL: Restraint.DOUBTFUL_DATA,
    Situation.WRONG_INPUTS: Restraint.WRONG_INPUTS,
    Situation.VT_FAILED: Restraint.VT_FAILURE,
    Situation.DEAD: Restraint.DEAD_LINE,
    Situation.ENERGISING: Restraint.ENERGISING,
    Situation.SWING: Restraint.POWER_SWING,
    Situation.POLE_OPEN: Restraint.OPEN_POLE,
    Situation.FAULT_AHEAD: Restraint(0),
    Situation.FAULT_BEHIND: Restraint.NO_FORWARD_FAULT,
    Situation.UNSETTLED: Restraint.NO_FORWARD_FAULT,
    Situation.LOAD: Restraint.NO_FORWARD_FAULT,
}

_NO_CURRENTS = Restraint.BLOCK_INPUT | Restraint.DOUBTFUL_DATA | Restraint.THROUGH_FAULT
_NO_IMPEDANCE = _NO_CURRENTS | Restraint.WRONG_INPUTS | Restraint.VT_FAILURE
_ABNORMAL = Restraint.DEAD_LINE | Restraint.ENERGISING | Restraint.POWER_SWING | Restraint.OPEN_POLE

# These signals mean that a loop's estimate is wrong. The others only mean that it may not trip yet.
MISLEADING = Restraint.PARALLEL_LINE_FAULT | Restraint.CURRENT_REVERSAL | Restraint.REVERSE_CURRENT
OF_INCREMENTS = (
    Restraint.INCREMENTS_INVALID | Restraint.BAD_SAMPLES | Restraint.CURRENT_JUMP | Restraint.PHASE_PREFERENCE
)

# Each path to a trip, and the signals that hold it back.
FAST_PATH = (
    _NO_IMPEDANCE
    | _ABNORMAL
    | Restraint.NO_FORWARD_FAULT
    | OF_INCREMENTS
    | Restraint.CT_SATURATION
    | Restraint.PARALLEL_LINE_FAULT
)
DEPENDABLE_PATH = (
    _NO_IMPEDANCE
    | Restraint.DEAD_LINE
    | MISLEADING
    | Restraint.LOAD_ENCROACHMENT
    | Restraint.MOVING_IMPEDANCE
    | Restraint.PHASE_PREFERENCE
)
CURRENT_ZERO_PATH = (
    _NO_IMPEDANCE
    | _ABNORMAL
    | Restraint.NO_FORWARD_FAULT
    | Restraint.LOAD_ENCROACHMENT
    | Restraint.MOVING_IMPEDANCE
    | Restraint.PHASE_PREFERENCE
)
SWITCH_ONTO_FAULT = _NO_IMPEDANCE
EARTH_FAULT = _NO_IMPEDANCE | _ABNORMAL
OVERCURRENT = _NO_CURRENTS
RESIDUAL_OVERCURRENT = _NO_CURRENTS | Restraint.WRONG_INPUTS
OUT_OF_STEP = _NO_IMPEDANCE
