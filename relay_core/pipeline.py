"""The relay's block diagram: the stages that each sample passes through, in order.

Each stage is given only the records that it reads and writes.
"""

import math
from typing import Any

from numpy.typing import NDArray

from relay_core import functions, reclosing, restraints
from relay_core.base.compiling import lean_kernel, stage
from relay_core.base.estimate import NO_LOOP, REVERSE, UNKNOWN
from relay_core.base.phases import ALL
from relay_core.base.records import Floats
from relay_core.config import BUS_COLUMN, THROUGH_COLUMN
from relay_core.elements.displacement import may_be_displaced, watch_displacement
from relay_core.elements.distance import inside_zones, loops_with, supervise_loops
from relay_core.elements.switch_onto_fault import watch_dead_line, watch_switch_onto_fault
from relay_core.estimating import paper
from relay_core.estimating.cycle import fit as cycle_fit
from relay_core.estimating.cycle.error import error_v
from relay_core.estimating.cycle.path import estimate_cycle
from relay_core.estimating.cycle.ringing import look_again
from relay_core.estimating.fast.path import follow_step
from relay_core.indications import REPORTED, record_history, second_signals_of, show_estimates, signals_of
from relay_core.measuring.bridging import MAX_BRIDGED_SAMPLES, optional_sample, take, take_parallel
from relay_core.measuring.disturbance import detect, straddles
from relay_core.measuring.frequency import track
from relay_core.measuring.front_end import condition
from relay_core.measuring.memory import (
    LEAD_TICKS,
    enter_gap,
    keep_memory,
    leave_gap,
    remember,
    remember_swing,
)
from relay_core.measuring.phasors import TICKS, close_tick, gather, size
from relay_core.measuring.rows import build, couple
from relay_core.restraints import Restraint
from relay_core.signals import Situation
from relay_core.situation import first_fault
from relay_core.situation.cross_country import watch_cross_country
from relay_core.situation.flow import take_step, watch_flow
from relay_core.situation.fuse import watch_fuses
from relay_core.situation.increments import supervise_increments, time_validity
from relay_core.situation.load import is_load
from relay_core.situation.measurands import watch_measurands
from relay_core.situation.motion import watch_motion
from relay_core.situation.naming import name_situation, restraint_of
from relay_core.situation.plausibility import watch_plausibility
from relay_core.situation.poles import has_just_closed, has_pole_just_closed, watch_poles
from relay_core.situation.reversal import watch_reversal
from relay_core.situation.swing import watch_swing
from relay_core.situation.through_fault import (
    forget_through_current,
    learn_through_load,
    possible_through_a,
    watch_through_current,
)
from relay_core.state import State
from relay_core.trip_logic import judge_dependable_path, judge_fast_path, judge_paper_path
from relay_core.tripping import locator, output
from relay_core.tripping.counter import count, drop_out
from relay_core.tripping.settings_hold import release_when_clear
from relay_core.trips import trip, trip_on_zones

# Compiled code takes plain numbers.
_BLOCK_INPUT, _MISLEADING = Restraint.BLOCK_INPUT.value, restraints.MISLEADING.value
_SWITCH_ONTO_FAULT, _THROUGH_FAULT = restraints.SWITCH_ONTO_FAULT.value, Restraint.THROUGH_FAULT.value
_ARMING = (Restraint.DEAD_LINE | Restraint.ENERGISING).value


@lean_kernel
def run(states: NDArray[Any], samples: Floats, history: NDArray[Any]) -> int:
    """Process samples until one of them gives an event.

    Returns the number of samples taken, or -1 if all were taken and none gave an event.
    """
    state = states[0]
    slot = state.sample_count % len(history)
    for index in range(len(samples)):
        news = _step(state, samples, index)
        record_history(state, samples, index, history[slot])
        slot = slot + 1 if slot + 1 < len(history) else 0
        state.sample_count += 1
        if news:
            return index + 1
    return -1


@stage
def _step(state: State, samples: Floats, index: int) -> bool:
    """Process one sample of the stream. Returns True if Python has an event to make or a gap to handle."""
    now, was_in_gap = state.measuring, state.in_gap
    state.in_gap = not take(state.bridge, samples, index)
    through_a = math.nan if state.bridge.lost else optional_sample(samples, index, THROUGH_COLUMN)
    if state.bridge.lost or not math.isnan(through_a):
        _watch_bay(state, through_a)
    elif state.through_fault.summed:
        forget_through_current(state.through_fault)
    if state.in_gap:
        enter_gap(state.memory, now.phasors, state.sample_count)
        drop_out(state.counters)
        now.switch_onto_fault.faulted, state.situation = False, Situation.DATA_DOUBTFUL.value
        state.recovering |= state.bridge.lost > MAX_BRIDGED_SAMPLES
    else:
        if state.ratings.coupled:
            take_parallel(state.bridge, samples, index, now.front_end.clipping_hold_samples)
        if condition(now.front_end, state.bridge.newest):
            _protect(state)
    faulted = state.counters.started != 0 or now.switch_onto_fault.faulted
    if state.has_functions:
        if state.recloser.step:
            reclosing.on_sample(state, optional_sample(samples, index, BUS_COLUMN))
        faulted |= functions.on_sample(state)
        state.second_signals = second_signals_of(state)
    output.open_when_over(state.output, faulted, state.sample_count)
    state.signals = signals_of(state)
    report_due = state.sample_count - state.output.sample >= state.locator.report_after_samples
    return (
        (state.signals ^ state.reported) & REPORTED != 0
        or state.second_signals != state.second_reported
        or (state.locator.pending and report_due)
        or (state.in_gap and not was_in_gap)
    )


@stage
def _watch_bay(state: State, through_a: float) -> None:
    # While the restraint is on, it makes the direction reverse by itself.
    behind = state.situation == Situation.FAULT_BEHIND.value and not state.restraints & _THROUGH_FAULT
    watch_through_current(
        state.through_fault, through_a, state.bridge.newest, behind, state.sample_count, state.ratings
    )


@stage
def _protect(state: State) -> None:
    """Measure, supervise and trip. This runs on each sample that is left after decimation."""
    now, ratings = state.measuring, state.ratings
    # A row is made from two samples, so a bridged sample spoils two rows. With decimation it is averaged with
    # real samples, and is not treated as a guess.
    bridged = state.bridge.lost > 0 and now.front_end.decimation == 1
    guessed, now.bridged = bridged or now.bridged, bridged
    detect(now.disturbance, now.front_end.output, now.phasors.period)
    if ratings.coupled:
        couple(now.rows, now.front_end.output[6], ratings)
    if not build(now.rows, now.front_end.output):
        return
    if state.memory.adrift:
        leave_gap(state.memory, now.phasors, state.sample_count, now.front_end.decimation)
    watch_plausibility(now.plausibility, now.rows, ratings)
    by_paper = not (ratings.adaptive and ratings.three_phase)
    if by_paper:
        paper.estimate_loops(now.paper, now.rows, ratings)
    if ratings.three_phase:
        _follow_disturbance(state, guessed)
    left = gather(now.phasors, now.rows, 1.0)
    # In steady load, the situation and the shown estimates can change only on a tick.
    renewed = left >= 0 or by_paper or now.disturbance.active
    while left >= 0:
        if close_tick(now.phasors, ratings):
            _tick(state)
        left = gather(now.phasors, now.rows, left)
    if renewed:
        _name_situation(state)
        show_estimates(state)
    if state.has_functions:
        functions.update_scheme_inputs(state)
    if by_paper:
        judge_paper_path(state)
    else:
        judge_fast_path(state)
    state.recovering &= now.phasors.count < TICKS and ratings.three_phase
    if state.hold.active:
        started = state.counters.started != 0 or functions.has_started(state)
        release_when_clear(state.hold, started, now.disturbance, ratings)
    if state.blocked:
        drop_out(state.counters)
        return
    if not (bridged and by_paper):
        count(state.counters, inside_zones(now.distance), now.distance.holding, state.sample_count)
    if state.counters.full:
        trip_on_zones(state, by_paper)
    if now.switch_onto_fault.faulted:
        trip(
            state,
            ALL,
            False,
            0,
            now.switch_onto_fault.loop,
            output.SWITCH_ONTO_FAULT,
            now.switch_onto_fault.estimate,
        )


@stage
def _follow_disturbance(state: State, guessed: bool) -> None:
    """Run the fast path, and judge whether its incremental quantities are valid."""
    now, disturbance, ratings = state.measuring, state.measuring.disturbance, state.ratings
    stepped = disturbance.active and disturbance.span == 0
    time_validity(now.increments, stepped, state.situation, ratings)
    if stepped:
        remember(state.memory, now.phasors, LEAD_TICKS)
    if disturbance.active:
        if disturbance.age == 0:
            state.swing.since_step_ticks = 0
            now.increments.displaced = now.cross_country.displaced
        corrupt = now.plausibility.doubt_samples > 0 or now.plausibility.clipped_samples > 0
        follow_step(now.fast, now.rows, disturbance, guessed, ratings)
        supervise_increments(now.increments, now.fast, disturbance, guessed, corrupt, ratings)
        if not now.increments.restraints:
            first_fault.note_step(state.reversal.first_fault, now.fast, ratings)


@stage
def _tick(state: State) -> None:
    """On each tick: fit the last cycle, run the detectors, name the situation, and run the elements."""
    now, ratings, poles, swing = state.measuring, state.ratings, state.poles, state.swing
    phasors, cycle, started = now.phasors, now.cycle, state.counters.started != 0
    track(now.frequency, phasors, now.disturbance.active or poles.stopped, ratings)
    if state.through_fault.summed:
        learn_through_load(state.through_fault, phasors, ratings)
    if not ratings.three_phase:
        _locate_on_one_phase(state)
        return
    keep_memory(state.memory, phasors, started, ratings)
    remember_swing(state.memory, phasors, swing.swinging, ratings)
    calm = state.situation == Situation.LOAD.value and not now.distance.holding
    cycle.fit.clipped = now.plausibility.clipped_samples > 0
    cycle.selection.pole_open, cycle.selection.one_stopped = poles.maybe_open_ticks > 0, poles.one_stopped
    cycle.fit.through_a = possible_through_a(state.through_fault)
    if ratings.unearthed:
        watch_cross_country(now.cross_country, phasors, ratings)
        cycle.selection.preferred, cycle.selection.sound = (
            now.cross_country.preferred,
            now.cross_country.sound,
        )
    estimate_cycle(cycle, phasors, state.memory, swing.swinging, calm, ratings)
    if now.ringing.possible:
        look_again(now.ringing, cycle, phasors, state.memory, swing.swinging, calm, ratings)

    watch_poles(poles, phasors, now.frequency.locked, state.memory.held, ratings)
    unsteady = poles.parted_ticks > 0 or poles.one_stopped or swing.swinging or now.cross_country.displaced
    watch_measurands(state.measurands, now.rows, phasors, now.disturbance.count, unsteady, ratings)
    watch_fuses(state.fuse, phasors, poles, swing.swinging, ratings)
    # An open pole makes load and swings unbalanced too.
    balanced = cycle.selection.balanced or poles.open_pole
    watch_swing(swing, phasors, poles, balanced, ratings)
    watch_flow(now.flow, phasors, state.memory, cycle.selection, started, ratings)
    load = balanced and is_load(state.load_area, phasors, cycle.selection.changed, ratings)
    _name_situation(state)

    _judge_distance(state, balanced, load)
    _judge_switching_on(state, load)
    _watch_star_point(state)
    if state.locator.pending:
        _locate(state)
    if state.has_functions:
        functions.on_tick(state)


@stage
def _judge_distance(state: State, balanced: bool, load: bool) -> None:
    now, ratings, motion = state.measuring, state.ratings, state.measuring.motion
    motion.situation, motion.balanced = state.situation, balanced
    motion.after_step, motion.since_step_ticks = (
        now.increments.valid_samples > 0,
        state.swing.since_step_ticks,
    )
    motion.closing = has_pole_just_closed(state.poles)
    watch_motion(motion, now.cycle.fit, ratings)
    swinging, barred = state.swing.swinging, now.cross_country.barred_loops
    first = motion.after_step and not now.increments.fault_elsewhere
    watch_reversal(state.reversal, now.cycle, now.phasors, state.memory, swinging, first, ratings)
    supervise_loops(now.distance, now.cycle, now.phasors, motion, state.reversal, load, barred, ratings)
    judge_dependable_path(state)


@stage
def _judge_switching_on(state: State, load: bool) -> None:
    now, element, zone = state.measuring, state.measuring.switch_onto_fault, state.switch_onto_fault_zone
    if state.poles.dead_line:
        watch_dead_line(element, now.phasors, state.ratings)
    armed = state.restraints & _ARMING and not state.restraints & _SWITCH_ONTO_FAULT
    if zone.enabled and (armed or element.faulted):
        misled = now.distance.restraints[now.cycle.selection.loop] & _MISLEADING != 0
        doubted = load or misled or has_just_closed(state.poles)
        watch_switch_onto_fault(
            element, zone, now.phasors, now.cycle, doubted, now.cross_country.barred_loops, state.ratings
        )
    else:
        element.faulted = False


@stage
def _watch_star_point(state: State) -> None:
    """Run the neutral displacement alarm."""
    now, ratings = state.measuring, state.ratings
    if not (ratings.unearthed or may_be_displaced(state.displacement, now.phasors)):
        return
    shorted = now.cross_country.sound != NO_LOOP or state.counters.started != 0 or state.poles.dead_line
    # A network that is earthed through a resistor is displaced too, but by a fault's current.
    shorted |= not ratings.unearthed and 3 * size(now.phasors.i0) > ratings.current_a
    watch_displacement(state.displacement, now.phasors, shorted, state.sample_count, ratings)


@stage
def _locate(state: State) -> None:
    now, cycle, tripped = state.measuring, state.measuring.cycle, state.output
    forward = state.situation == Situation.FAULT_AHEAD.value
    bounded = cycle.fit.estimates[cycle.selection.loop].direction != UNKNOWN
    anywhere = now.switch_onto_fault.faulted or (tripped.zone == output.NO_ZONE and forward and bounded)
    anywhere &= not (state.ratings.unearthed and tripped.path == output.EARTH_FAULT)
    misled = loops_with(now.distance, _MISLEADING)
    locator.locate(
        state.locator, cycle, now.phasors, state.zones, tripped.loop, anywhere, misled, state.ratings
    )


@stage
def _name_situation(state: State) -> None:
    """Decide the situation, and from it the blocking signals that apply to the whole relay."""
    now = state.measuring
    if not state.ratings.three_phase:
        now.flow.direction = now.paper.estimates[0].direction if state.counters.started else UNKNOWN
    elif straddles(now.disturbance, state.ratings):
        take_step(now.flow, now.fast.energy.direction)
    through = state.sample_count < state.through_fault.until_sample
    if through:
        take_step(now.flow, REVERSE)
    measurable = now.phasors.count >= TICKS and now.plausibility.doubt_samples == 0
    state.situation = name_situation(
        measurable, state.measurands, state.fuse, state.poles, state.swing, now.flow
    )
    state.restraints = restraint_of(state.situation) | _BLOCK_INPUT * state.blocked | _THROUGH_FAULT * through


@stage
def _locate_on_one_phase(state: State) -> None:
    phasors, fit, ratings = state.measuring.phasors, state.measuring.cycle.fit, state.ratings
    cycle_fit.estimate_loops(fit, phasors, False, ratings)
    if state.locator.pending and state.counters.full and phasors.count > TICKS:
        error_v(fit, phasors, 0, ratings)
        locator.add_cycle(state.locator, 0, fit.estimates[0], fit.residual_pu[0], 0.0)
