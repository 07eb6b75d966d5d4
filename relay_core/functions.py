"""The block diagram of the optional functions: the scheme, back-up elements, reclosing and breaker failure.

None of this runs unless the settings turn at least one optional function on.
"""

from relay_core import reclosing, restraints
from relay_core.base.compiling import stage
from relay_core.base.phases import ALL
from relay_core.elements.distance import loops_with
from relay_core.elements.earth_fault import watch_earth_fault
from relay_core.elements.forward_step import is_outgrown, watch_step
from relay_core.elements.out_of_step import watch_slips
from relay_core.elements.overcurrent import watch_overcurrent
from relay_core.elements.overreaching_zone import watch_cycle
from relay_core.elements.weak_infeed import sunk_phases
from relay_core.estimating.cycle.selection import MOST_LOAD_PU
from relay_core.measuring.disturbance import is_watching, straddles
from relay_core.measuring.phasors import TICKS, size
from relay_core.restraints import Restraint
from relay_core.schemes import channel, plain, teleprotection
from relay_core.signals import Situation
from relay_core.state import State
from relay_core.tripping import output, recloser
from relay_core.tripping.breaker import watch_breaker
from relay_core.tripping.refusals import Refusal
from relay_core.trips import trip_for_displacement, trip_without_zone

# Compiled code takes plain numbers.
_FAST_PATH, _DEPENDABLE_PATH = restraints.FAST_PATH.value, restraints.DEPENDABLE_PATH.value
_MISLEADING, _EARTH_FAULT = restraints.MISLEADING.value, restraints.EARTH_FAULT.value
_OVERCURRENT, _RESIDUAL_OVERCURRENT = restraints.OVERCURRENT.value, restraints.RESIDUAL_OVERCURRENT.value
_OUT_OF_STEP, _POWER_SWING = restraints.OUT_OF_STEP.value, Restraint.POWER_SWING.value
_ZONES_BLOCKED = (Restraint.VT_FAILURE | Restraint.WRONG_INPUTS).value


@stage
def on_tick(state: State) -> None:
    """Run the elements that work on phasors, and trip for any whose time is up."""
    now, ratings, sample = state.measuring, state.ratings, state.sample_count
    restraining, phasors, tripped = state.restraints, now.phasors, state.output
    watch_breaker(state.breaker, phasors, sample, ratings)
    if state.recloser.step:
        reclosing.on_tick(state)
    quiet = state.situation == Situation.LOAD.value and not now.distance.holding
    admitted = 0 if quiet or restraining & _DEPENDABLE_PATH else ~loops_with(now.distance, _DEPENDABLE_PATH)
    misled = loops_with(now.distance, _MISLEADING)
    watch_cycle(now.overreach, state.scheme_zone, now.cycle, admitted, misled, phasors, state.memory, ratings)
    if state.plain.enabled:
        state.scheme_inputs.sunk_phases = sunk_phases(phasors, state.memory)
    parted = state.poles.parted_ticks > 0 or recloser.is_in_cycle(state.recloser)
    earthing = not (parted or restraining & _EARTH_FAULT)
    watch_earth_fault(now.earth_fault, phasors, now.cycle.selection, earthing, sample, ratings)
    needed = restraining & _ZONES_BLOCKED != 0 or not now.overcurrent.only_without_voltage
    # With a pole open, the load of the other two is a residual current too.
    residual = not (parted or restraining & _RESIDUAL_OVERCURRENT)
    watch_overcurrent(now.overcurrent, phasors, needed and not restraining & _OVERCURRENT, residual, ratings)
    swinging = restraining & _POWER_SWING != 0 and not restraining & _OUT_OF_STEP
    watch_slips(now.out_of_step, state.swing, swinging, phasors, ratings)
    if now.earth_fault.due:
        trip_without_zone(state, ALL, output.EARTH_FAULT)
    if state.displacement.due and not restraining & _EARTH_FAULT:
        trip_for_displacement(state)
    if now.overcurrent.progress >= 1:
        trip_without_zone(state, ALL, output.OVERCURRENT)
    if now.out_of_step.due:
        trip_without_zone(state, ALL, output.OUT_OF_STEP)
    if state.breaker.failed:
        trip_without_zone(state, ALL, output.BREAKER_FAILURE)
        tripped.transfers = tripped.closed


@stage
def update_scheme_inputs(state: State) -> None:
    """Gather the scheme's inputs from this end's elements, on each sample at the estimator's rate."""
    now, inputs = state.measuring, state.scheme_inputs
    incremental = now.increments.valid_samples > 0 and straddles(now.disturbance, state.ratings)
    if incremental:
        watch_step(
            now.forward_step, state.scheme_zone, now.fast, now.increments, now.disturbance, state.ratings
        )
    stepped = now.forward_step.phases * (incremental and not state.restraints & _FAST_PATH)
    # One bit speaks for all phases, so it must not be sent while another phase may feed a reverse fault.
    partial = state.plain.enabled and now.cycle.selection.uncertain
    lasting = (now.overreach.phases | now.earth_fault.phases) * (not partial)
    inputs.phases, inputs.faulted = (
        stepped | lasting,
        lasting != 0 or (stepped != 0 and now.forward_step.faulted),
    )
    inputs.renewed = straddles(now.disturbance, state.ratings) or state.restraints & _ZONES_BLOCKED != 0
    if state.plain.enabled:
        inputs.renewed |= is_outgrown(now.forward_step, now.disturbance, state.ratings)
    inputs.forward = state.situation == Situation.FAULT_AHEAD.value
    reverse, slight = state.situation == Situation.FAULT_BEHIND.value, incremental and now.forward_step.weak
    inputs.reverse, inputs.weak = reverse and not slight, slight and not reverse
    inputs.switched_behind = reverse and slight
    # Under a blocking scheme, no signal means permission. So an end may drop its blocking signal only while
    # it would see a reverse fault. A current above any load's comes from a fault that it has not placed.
    watching = state.situation == Situation.LOAD.value and is_watching(now.disturbance)
    watching = watching and size(now.phasors.i1) < MOST_LOAD_PU * state.ratings.current_a
    may_unblock = watching or state.situation == Situation.DEAD.value or inputs.weak
    inputs.may_unblock = not now.earth_fault.may_be_reverse and may_unblock
    inputs.idle_poles = ALL & ~state.breaker.flowing if now.phasors.count >= TICKS else 0


@stage
def on_sample(state: State) -> bool:
    """Run the scheme, and return True while a function holds the trip output closed.

    This runs on lost samples too, since the other end must learn of them.
    """
    now, inputs, scheme, tripped = state.measuring, state.scheme_inputs, state.scheme, state.output
    if state.in_gap or state.blocked:
        inputs.phases = inputs.idle_poles = 0
        inputs.faulted = inputs.forward = inputs.weak = inputs.reverse = False
        inputs.may_unblock, inputs.switched_behind, inputs.renewed = False, False, True
    if scheme.type:
        inputs.has_tripped = state.sample_count < tripped.three_until_sample
        inputs.breaker_failed = tripped.closed and (inputs.breaker_failed or state.breaker.failed)
        calm = state.situation == Situation.LOAD.value and not now.earth_fault.flowing
        _compare_ends(state, calm)
        if scheme.poles and not state.blocked:
            trip_without_zone(state, scheme.poles, output.SCHEME)
        # A transfer trip lasts only as long as its local cause. Otherwise the two ends would keep each other
        # tripped.
        pulsing = state.sample_count - tripped.pulse_sample < tripped.min_pulse_samples
        tripped.transfers &= pulsing or state.counters.started != 0 or state.breaker.failed
        poles = tripped.poles * (tripped.undelayed or tripped.transfers)
        if state.plain.enabled:
            plain.compose(state.plain, scheme, inputs, poles, tripped.transfers, state.sample_count)
        else:
            teleprotection.compose(
                scheme, inputs, state.channel.accepted, poles, tripped.transfers, state.sample_count
            )
    if state.breaker.failed or scheme.far_breaker_failed:
        recloser.lock_out(state.recloser, Refusal.BREAKER_FAILURE.value, state.sample_count)
    if state.in_gap or state.blocked:
        return False
    # No zone need be picked up during a scheme's trip, so the fault's current seals it in. Otherwise the same
    # fault could trip a second time, which would open all poles.
    sealed = tripped.zone == output.NO_ZONE or tripped.poles != ALL
    burning = sealed and now.flow.disturbed and tripped.poles & state.breaker.flowing != 0
    return burning or scheme.poles != 0 or state.breaker.failed or has_started(state)


@stage
def _compare_ends(state: State, calm: bool) -> None:
    """Check the received signals, and let the scheme decide from them and from this end's inputs."""
    scheme, inputs, sample = state.scheme, state.scheme_inputs, state.sample_count
    if state.plain.enabled:
        channel.supervise(state.channel, plain.word_of(scheme, state.channel.received), calm, sample)
        plain.compare(state.plain, scheme, inputs, state.channel.accepted, sample)
    else:
        channel.supervise(state.channel, state.channel.received, calm, sample)
        teleprotection.compare(scheme, inputs, state.channel.accepted, sample)


@stage
def has_started(state: State) -> bool:
    """Whether a back-up element has picked up."""
    return (
        state.measuring.earth_fault.started or state.measuring.overcurrent.started or state.displacement.due
    )
