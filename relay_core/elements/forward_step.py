"""Forward phase selection from incremental quantities, for the teleprotection scheme.

It finds the phases that are faulted in the forward direction, and whether the step is large enough for a
fault. A scheme needs no distance, since the two ends' directions place the fault between them.
"""

import math
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, NO_LOOP
from relay_core.base.phases import poles_for
from relay_core.base.ratings import Ratings
from relay_core.base.records import Floats, Record
from relay_core.elements.zones import Zone, element_of, surrounds
from relay_core.estimating.fast.path import Fast
from relay_core.estimating.fast.selection import select_loop
from relay_core.estimating.fast.window import Window
from relay_core.measuring.disturbance import Disturbance
from relay_core.measuring.rows import CURRENT, SLOPE, VOLTAGE, drop_v
from relay_core.restraints import OF_INCREMENTS
from relay_core.situation.increments import Increments

# Physical: the scheme takes a fault as single-phase if the smallest phase-to-phase increment is below this
# share of the largest. A two-phase fault gives a half and an untransposed line a tenth, and a doubtful case
# counts as one phase because more poles can still join a trip.
_HEALTHY_PAIR_SHARE = 0.35
# Fitted on simulated faults: the scheme uses a selection of phases once it has stood for this many further
# samples, so that one disturbed sample selects nothing.
_CONFIRMING_ROWS = 2
# Fitted on simulated switching: the scheme takes an incremental current as a fault's from this multiple of
# the minimum current, which is more than switching a line's reactor draws with its offset.
_FAULT_SHARE = 4.0
# Fitted on simulated faults: an end has weak infeed while its incremental current stays below this multiple
# of the minimum current. A through current that is large enough for a fault at the other end cannot be so
# small here.
_WEAK_SHARE = 2.0
# Fitted on simulated faults: an end that sees a forward step but cannot select a loop has weak infeed if a
# loop's incremental voltage exceeds this share of its pre-fault voltage, which is more than a loss of load
# causes.
_SUNK_SHARE = 0.3
_SUNK_SQUARED = _SUNK_SHARE**2
# Fitted on simulated faults: the scheme takes a step as a fault only if the incremental current's drop along
# the line correlates this well with the pre-fault voltage. The ringing after a lightning stroke does not.
_LEAST_CORRELATION_RATIO = 0.5
# Fitted on simulated double circuits: a phase counts as faulted on this circuit only if its own incremental
# voltage and current show the forward direction with at least this correlation.
_OWN_CORRELATION_RATIO = 0.5
# Fitted on simulated double circuits: a phase counts as faulted on this circuit only if its incremental
# current exceeds this share of the largest phase's. Less may come from coupling alone.
_OWN_SHARE = 0.2
_OWN_SQUARED = _OWN_SHARE**2
# Physical: every faulted phase shows within this time. After it, an inverter's control changes the sound
# phases' currents too, so the step adds no more phases.
_SELECTING_CYCLES = 0.5

_OF_INCREMENTS = OF_INCREMENTS.value


class ForwardStep(Record):
    change_a: float  # The largest incremental current since the step.
    own: Annotated[Floats, 3, 3]  # Each phase's ΣΔv², ΣΔv·Δd and ΣΔd², without the earth return.
    candidate: int  # The phases selected on the latest row.
    rows: int  # The candidate has stood for this many rows.
    phases: int  # The phases that are confirmed as faulted in the forward direction.
    named: int  # All the phases that this step has selected so far.
    faulted: bool  # The step is large and near enough to be a fault, and not switching.
    fed_bus: bool  # A phase whose voltage has sunk has fed the bus since the step.
    weak: bool  # This end has weak infeed: it gives too little current to judge by.


@stage
def watch_step(
    step: ForwardStep,
    zone: Zone,
    fast: Fast,
    increments: Increments,
    disturbance: Disturbance,
    ratings: Ratings,
) -> None:
    window = fast.windows[fast.in_use]
    if disturbance.age == 0:
        step.change_a, step.phases, step.faulted, step.fed_bus = 0.0, 0, False, False
    for phase in range(3):
        step.change_a = max(step.change_a, abs(disturbance.change[3 + phase]))
        if ratings.coupled:
            _add_own(step, window, phase, ratings)
    decisive = fast.energy.direction == FORWARD and not increments.restraints & _OF_INCREMENTS
    phases = (
        _select(step, window, ratings)
        if decisive and ratings.adaptive and window.rows >= fast.plain_fit.least_rows
        else 0
    )
    if step.named and disturbance.age > _SELECTING_CYCLES * ratings.samples_per_cycle:
        phases &= step.named
    step.rows, step.candidate = step.rows + 1 if phases == step.candidate else 0, phases
    step.phases = phases if step.rows >= _CONFIRMING_ROWS else step.phases & phases
    step.named = step.phases | step.named * (disturbance.age > 0)
    # A breaker that closes between the VT and the line is a forward step too, but it picks up only load.
    near = (
        not increments.saturated
        and fast.estimate.bound_pu < element_of(zone, fast.loop).reach_pu
        and surrounds(zone, fast.estimate, fast.loop, ratings)
    )
    step.faulted = step.phases != 0 and (
        step.faulted or (near and _is_a_fault(window, fast.loop, step.phases, ratings))
    )
    # This latches, so that a CT which saturates later cannot undo what the first milliseconds have shown.
    step.fed_bus |= _feeds_the_bus(window, ratings.min_current_a)
    starved = (
        fast.energy.direction == FORWARD and fast.loop == NO_LOOP and not step.fed_bus and _has_sunk(window)
    )
    step.weak = not increments.corrupt and (step.change_a < _WEAK_SHARE * ratings.min_current_a or starved)


@stage
def is_outgrown(step: ForwardStep, disturbance: Disturbance, ratings: Ratings) -> bool:
    """Whether a current has changed far more than it did at the step, and so shows a further one.

    The disturbance detector can miss that while a lost voltage outweighs the current.
    """
    change_a = max(abs(disturbance.change[3]), abs(disturbance.change[4]), abs(disturbance.change[5]))
    return bool(change_a > _WEAK_SHARE * max(ratings.min_current_a, step.change_a))


@stage
def _select(step: ForwardStep, window: Window, ratings: Ratings) -> int:
    loop = select_loop(window, _HEALTHY_PAIR_SHARE, ratings)
    if loop == NO_LOOP or not (window.sums[loop].change_yd < 0 and window.sums[loop].before_d > 0):
        return 0
    return _own_phases(step) if ratings.coupled and loop >= 3 else poles_for(loop)


@stage
def _add_own(step: ForwardStep, window: Window, phase: int, ratings: Ratings) -> None:
    change, kept = window.change.output, window.rows > 0
    voltage, drop = change[VOLTAGE, phase], drop_v(change[CURRENT, phase], change[SLOPE, phase], ratings)
    for term, value in enumerate((voltage * voltage, voltage * drop, drop * drop)):
        step.own[phase, term] = kept * step.own[phase, term] + value


@stage
def _own_phases(step: ForwardStep) -> int:
    """The phases that are faulted on this circuit of a double circuit.

    The current of a fault on the other circuit only passes through this one, so at most one end sees it as
    forward.
    """
    own, phases = step.own, 0
    least = _OWN_SQUARED * max(own[0, 2], own[1, 2], own[2, 2])
    for phase in range(3):
        aligned = own[phase, 1] ** 2 > _OWN_CORRELATION_RATIO**2 * own[phase, 0] * own[phase, 2]
        phases |= (aligned and own[phase, 1] < 0 and own[phase, 2] > least) << phase
    return phases


@stage
def _is_a_fault(window: Window, loop: int, phases: int, ratings: Ratings) -> bool:
    """Whether the step is a fault's. A pole that opens gives as large an increment, but leaves no current."""
    sums, large = window.sums[loop], False
    for phase in range(3):
        change_a, current_a = window.change.output[CURRENT, phase], window.total.output[CURRENT, phase]
        grown = abs(change_a) > _FAULT_SHARE * ratings.min_current_a and current_a / change_a > 0.5
        large |= grown and phases >> phase & 1 == 1
    return large and sums.before_d**2 > _LEAST_CORRELATION_RATIO**2 * sums.before_squared * sums.change_dd


@stage
def _has_sunk(window: Window) -> bool:
    sunk = False
    for loop in range(6):
        sunk |= window.sums[loop].change_yy > _SUNK_SQUARED * window.sums[loop].before_squared
    return sunk


@stage
def _feeds_the_bus(window: Window, least_a: float) -> bool:
    """Whether a phase whose voltage has sunk feeds the bus.

    An open pole carries no current, and so can otherwise make a reverse fault look like a weak end.
    """
    feeds = False
    for phase in range(3):
        sums = window.sums[phase]
        sunk = sums.change_yy > _SUNK_SQUARED * sums.before_squared and window.peak_a[phase] > least_a
        feeds |= sunk and sums.change_yd > _OWN_CORRELATION_RATIO * math.sqrt(sums.change_yy * sums.change_dd)
    return feeds
