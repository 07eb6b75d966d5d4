"""Decides whether the incremental quantities are valid. The fast path and the scheme depend on them."""

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, NO_LOOP
from relay_core.base.ratings import Ratings, loop_voltage_v
from relay_core.base.records import Record
from relay_core.estimating.fast.distortion import is_followed, saturates
from relay_core.estimating.fast.path import FIRST, Fast
from relay_core.estimating.fast.selection import is_single_phase
from relay_core.estimating.fast.window import parallel_share
from relay_core.estimating.parallel import is_on_parallel
from relay_core.measuring.disturbance import Disturbance
from relay_core.restraints import Restraint
from relay_core.signals import Situation

# Physical: incremental quantities are valid for this time after a step out of steady load, in which no
# machine moves far enough to pass for a fault.
_VALID_CYCLES = 3.5
# Fitted on simulated faults with lost samples: the fast path is blocked if more than this share of its window
# rests on bridged samples.
_MOST_BRIDGED_SHARE = 0.25
# Physical: a step that changes a voltage by more than this comes from a fault, and not from switching or
# sparking. Unless that fault is forward, the incremental quantities are not valid for a further step.
_FAULT_STEP_PU = 0.1

_INVALID, _BAD_SAMPLES = Restraint.INCREMENTS_INVALID.value, Restraint.BAD_SAMPLES.value
_JUMP, _PARALLEL = Restraint.CURRENT_JUMP.value, Restraint.PARALLEL_LINE_FAULT.value
_SATURATION, _NOT_FORWARD = Restraint.CT_SATURATION.value, Restraint.NO_FORWARD_FAULT.value
_PREFERENCE = Restraint.PHASE_PREFERENCE.value
_ENDING_SITUATIONS = sum(
    1 << situation
    for situation in (
        Situation.WRONG_INPUTS,
        Situation.VT_FAILED,
        Situation.DEAD,
        Situation.ENERGISING,
        Situation.SWING,
        Situation.POLE_OPEN,
    )
)


class Increments(Record):
    valid_samples: int  # It counts down from a step out of steady load.
    corrupt: bool  # A sample since the disturbance began was implausible or clipped.
    saturated: bool  # A CT has saturated since the step, so no later row is worth fitting.
    fault_elsewhere: bool  # The latest step is a fault's, and is not known to be a forward one.
    displaced: bool  # An unearthed network had an earth fault already when the latest step came.
    restraints: int


@stage
def time_validity(increments: Increments, stepped: bool, situation: int, ratings: Ratings) -> None:
    """Time how long the incremental quantities stay valid. `situation` is that of the last sample."""
    if stepped and situation == Situation.LOAD.value:
        increments.valid_samples = int(_VALID_CYCLES * ratings.samples_per_cycle)
    elif stepped or _ENDING_SITUATIONS >> situation & 1:
        increments.valid_samples = 0
    elif increments.valid_samples:
        increments.valid_samples -= 1


@stage
def supervise_increments(
    increments: Increments,
    fast: Fast,
    disturbance: Disturbance,
    bridged: bool,
    corrupt: bool,
    ratings: Ratings,
) -> None:
    """Raise the fast path's blocking signals. This runs on each sample of a disturbance, after the fit."""
    increments.corrupt = corrupt or (increments.corrupt and disturbance.span > 0)
    # After a fault that is not forward, a further step's incremental voltages would still contain that fault,
    # and would not match the new fault's currents.
    if disturbance.age == 0 and disturbance.span > 0 and increments.fault_elsewhere:
        increments.valid_samples = 0
    increments.fault_elsewhere = fast.energy.direction != FORWARD and _has_fault_step(fast, ratings)
    guessed = bridged or fast.bridged_rows > _MOST_BRIDGED_SHARE * disturbance.age
    # A fault's incremental quantities last, and those of a bad sample do not.
    valid = increments.valid_samples > 0 and disturbance.size >= 1 and fast.loop != NO_LOOP
    window = fast.windows[fast.in_use]
    increments.saturated &= disturbance.age > 0
    increments.saturated |= fast.loop != NO_LOOP and saturates(window, fast.loop, ratings)
    induced = 0 <= fast.loop < 3 and is_on_parallel(parallel_share(window, ratings))
    earth_fault = ratings.unearthed and (increments.displaced or fast.loop < 3 or is_single_phase(window))
    increments.restraints = (
        _INVALID * (not valid)
        | _BAD_SAMPLES * (increments.corrupt or guessed)
        | _NOT_FORWARD * (fast.energy.direction != FORWARD)
        | _JUMP * (fast.holds_jump and not is_followed(window, fast.loop, ratings))
        | _SATURATION * increments.saturated
        | _PARALLEL * induced
        | _PREFERENCE * earth_fault
    )


@stage
def _has_fault_step(fast: Fast, ratings: Ratings) -> bool:
    window, stepped = fast.windows[FIRST], False
    for loop in range(6):
        least_v = _FAULT_STEP_PU * loop_voltage_v(loop, ratings)
        stepped |= window.sums[loop].change_yy > least_v**2 * window.weight / 2
    return stepped
