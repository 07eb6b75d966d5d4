"""The block diagram of the functions that are off unless set. A plain relay calls none of this."""

from relay_core.base.compiling import stage
from relay_core.base.phases import ALL
from relay_core.elements.cycle_ahead import watch_cycle
from relay_core.elements.earth_fault import watch_earth_fault
from relay_core.elements.out_of_step import watch_slips
from relay_core.elements.overcurrent import watch_overcurrent
from relay_core.elements.step_ahead import watch_step
from relay_core.measuring.disturbance import straddles
from relay_core.measuring.phasors import TICKS
from relay_core.schemes import channel, teleprotection
from relay_core.signals import Situation
from relay_core.situation.poles import expect_closing
from relay_core.situation.table import NO
from relay_core.state import State
from relay_core.tripping import output, recloser
from relay_core.tripping.breaker import watch_breaker
from relay_core.trips import trip_without_zone


@stage
def on_tick(state: State) -> None:
    now, ratings, sample = state.measuring, state.ratings, state.sample_count
    rules, phasors, tripped = state.table[state.situation], now.phasors, state.output
    watch_breaker(state.breaker, phasors, sample, ratings)
    recloser.advance(
        state.recloser, state.breaker.flowing, tripped.closed, state.blocked or state.fuse.failed, sample
    )
    if state.recloser.step == recloser.CLOSING:
        expect_closing(state.poles)
    admitted = now.distance.admitted * (state.situation != Situation.LOAD.value or now.distance.holding != 0)
    watch_cycle(now.cycle_ahead, state.scheme_zone, now.cycle, admitted, phasors, state.memory, ratings)
    parted = state.poles.parted_ticks > 0 or recloser.OPENING <= state.recloser.step <= recloser.CLOSING
    earthing = rules.earth_fault and not (parted or state.blocked)
    watch_earth_fault(now.earth_fault, phasors, now.cycle.selection, earthing, sample)
    watch_overcurrent(now.overcurrent, phasors, NO if state.blocked else rules.overcurrent, parted, ratings)
    watch_slips(now.out_of_step, state.swing, rules.machines_move and not state.blocked, phasors, ratings)
    if now.earth_fault.due:
        trip_without_zone(state, ALL, output.EARTH_FAULT)
    if now.overcurrent.progress >= 1:
        trip_without_zone(state, ALL, output.OVERCURRENT)
    if now.out_of_step.due:
        trip_without_zone(state, ALL, output.OUT_OF_STEP)
    if state.breaker.failed:
        trip_without_zone(state, ALL, output.BREAKER_FAILURE)
        tripped.transfers = tripped.closed


@stage
def look(state: State) -> None:
    """What this end sees, on each sample at the estimator's rate."""
    now, sight, rules = state.measuring, state.sight, state.table[state.situation]
    young = now.freshness.left_samples > 0 and straddles(now.disturbance, state.ratings)
    if young:
        watch_step(now.step_ahead, now.fast, now.disturbance, state.ratings)
    stepped = now.step_ahead.phases * (young and rules.short_fits)
    lasting = now.cycle_ahead.phases | now.earth_fault.phases
    sight.phases, sight.faulted = stepped | lasting, lasting != 0 or (stepped != 0 and now.step_ahead.faulted)
    sight.forward = state.situation == Situation.FAULT_AHEAD.value
    behind, slight = state.situation == Situation.FAULT_BEHIND.value, young and now.step_ahead.weak
    sight.behind, sight.weak = behind and not slight, slight and not behind
    sight.blind = not (rules.nothing_behind or sight.weak)
    sight.idle_poles = ALL & ~state.breaker.flowing if now.phasors.count >= TICKS else 0


@stage
def on_sample(state: State) -> bool:
    """Lost samples too, since the other end must hear of them. True while a function holds the output."""
    now, sight, scheme, tripped = state.measuring, state.sight, state.scheme, state.output
    if state.in_gap or state.blocked:
        sight.phases = sight.idle_poles = 0
        sight.faulted = sight.forward = sight.weak = sight.behind = False
        sight.blind = True
    if scheme.type:
        sight.has_tripped = state.sample_count < tripped.three_until_sample
        sight.breaker_failed = tripped.closed and (sight.breaker_failed or state.breaker.failed)
        channel.supervise(state.channel, state.situation == Situation.LOAD.value, state.sample_count)
        teleprotection.compare(scheme, sight, state.channel.word, state.sample_count)
        if scheme.poles and not state.blocked:
            trip_without_zone(state, scheme.poles, output.SCHEME)
        # Its own cause holds a transfer trip, or those of the two ends would hold each other.
        pulsing = state.sample_count - tripped.pulse_sample < tripped.min_pulse_samples
        tripped.transfers &= pulsing or state.counters.started != 0 or state.breaker.failed
        poles = tripped.poles * (tripped.undelayed or tripped.transfers)
        teleprotection.compose(
            scheme, sight, state.channel.word, poles, tripped.transfers, state.sample_count
        )
    if state.breaker.failed or scheme.far_breaker_failed:
        recloser.take_trip(state.recloser, ALL, False, state.sample_count)
    if state.in_gap or state.blocked:
        return False
    # No zone need hold a scheme's trip, and a second trip of the same fault would open all poles.
    sealed = tripped.zone == output.NO_ZONE or tripped.poles != ALL
    burning = sealed and now.flow.disturbed and tripped.poles & state.breaker.flowing != 0
    return burning or scheme.poles != 0 or state.breaker.failed or has_started(state)


@stage
def has_started(state: State) -> bool:
    return state.measuring.earth_fault.started or state.measuring.overcurrent.started
