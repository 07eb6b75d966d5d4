"""The three ways from rows to verdicts: the fast path, the dependable path, and the paper's estimators."""

import math

from relay_core.compiling import stage
from relay_core.cycle import fit as cycle_fit
from relay_core.cycle.frequency import track
from relay_core.cycle.memory import LEAD_TICKS, keep_memory, remember, remember_swing
from relay_core.cycle.phasors import TICKS, close_tick, gather, size
from relay_core.cycle.selection import select
from relay_core.estimate import FORWARD, NO_LOOP, UNKNOWN, Estimate, clear, own_direction
from relay_core.fast.direction import find_direction
from relay_core.fast.fit import begin_fit, fit_loop
from relay_core.fast.selection import select_loop
from relay_core.fast.window import grow
from relay_core.measuring import paper
from relay_core.state import State
from relay_core.supervision.fuse import watch_fuses
from relay_core.supervision.load import has_load_angle, is_load
from relay_core.supervision.poles import watch_poles
from relay_core.supervision.reversal import guard
from relay_core.supervision.swing import is_fault, was_fault, was_load, watch_swing
from relay_core.tripping.locator import add_cycle, charging_error_pu
from relay_core.tripping.verdicts import judge
from relay_core.tripping.zones import contains

# More than a line carries as load, and so a fault even if no voltage is measured.
_OVERLOAD_PU = 1.5
# No system carries load for long below this voltage.
_SUNK_PU = 0.7


@stage
def _judge(state: State, estimate: Estimate, loop: int) -> int:
    return judge(state.zones, estimate, loop, False, state.ratings)


@stage
def fast_path(state: State, trusted: bool) -> int:
    """Follow a disturbance for one sample. Returns verdict bits."""
    now, ratings = state.measuring, state.ratings
    if now.disturbance.age == 0:
        state.swing.since_step_ticks = 0
        now.fast_loop, now.guessed_rows = NO_LOOP, 0
        begin_fit(now.fast_fit)
        if now.disturbance.span == 0:
            # The change must be against load: not against another fault, a swing or a dead line.
            unloaded = now.memory.held or state.swing.swinging or state.poles.open_pole
            now.fast_allowed = not unloaded and size(now.phasors.v1) > _SUNK_PU * ratings.voltage_v
            remember(now.memory, now.phasors, LEAD_TICKS)
            now.fast_allowed &= not was_fault(now.memory, ratings)
    find_direction(now.energy, now.disturbance, ratings)
    now.guessed_rows += not trusted
    now.fast_allowed &= now.plausibility.doubt_samples == 0
    if not grow(now.window, now.rows, now.disturbance, ratings):
        return 0
    now.fast_loop = select_loop(now.window, ratings)
    clear(now.fast_estimate)
    if now.fast_loop == NO_LOOP or not (ratings.adaptive and now.fast_allowed) or state.fuse.failed:
        return 0
    fit_loop(now.fast_fit, now.window, now.fast_loop, ratings, now.fast_estimate)
    # A fault's change lasts, and that of a bad sample does not.
    if now.energy.direction != FORWARD or now.disturbance.size < 1:
        return 0
    if not trusted or 4 * now.guessed_rows > now.disturbance.age:
        return 0
    # Bridging is least true just where a fault's first samples are lost.
    now.fast_estimate.bound_pu *= 2 if now.guessed_rows else 1
    return _judge(state, now.fast_estimate, now.fast_loop)


@stage
def cycle_path(state: State) -> None:
    """Add this sample's row to the ticks, and renew the cycle's verdicts at the end of each."""
    now = state.measuring
    left = gather(now.phasors, now.rows, 1.0)
    while left >= 0:
        if close_tick(now.phasors, state.ratings):
            _tick(state)
        left = gather(now.phasors, now.rows, left)


@stage
def _tick(state: State) -> None:
    now, ratings = state.measuring, state.ratings
    phasors, fit, selection = now.phasors, now.cycle_fit, now.selection
    track(now.frequency, phasors, now.disturbance.active, ratings)
    cycle_fit.estimate_loops(fit, phasors, ratings)
    if not ratings.three_phase:
        if state.locator.pending and state.counters.full and phasors.count > TICKS:
            cycle_fit.error_v(fit, phasors, 0, ratings)
            add_cycle(state.locator, 0, fit.estimates[0], fit.residual_pu[0], 0.0)
        return
    keep_memory(now.memory, phasors, state.counters.started != 0, ratings)
    remember_swing(now.memory, phasors, state.swing.swinging, ratings)
    select(selection, phasors, now.memory, state.swing.swinging, ratings)
    watch_fuses(state.fuse, phasors, state.swing.swinging, ratings)
    watch_poles(state.poles, phasors, ratings)
    # With a pole open, load and swings are unbalanced too.
    balanced = selection.balanced or state.poles.open_pole
    watch_swing(state.swing, phasors, fit, balanced, ratings)
    _qualify(state)
    _supervise(state, balanced)
    _watch_closing(state)
    if state.locator.pending:
        _locate(state)


@stage
def _qualify(state: State) -> None:
    """Give a direction and bounds to the selected loop, and to any other that is evidently faulted."""
    now, ratings = state.measuring, state.ratings
    phasors, fit, selection = now.phasors, now.cycle_fit, now.selection
    confounded = not selection.balanced or state.swing.swinging
    for loop in range(6 * confounded):
        if (loop != selection.loop or selection.direction != FORWARD) and (loop >= 3 or selection.earth):
            cycle_fit.qualify_evident(fit, phasors, loop, ratings)
    chosen = fit.estimates[selection.loop]
    if chosen.direction != FORWARD:
        cycle_fit.qualify_selected(fit, phasors, selection, ratings)
    guard(now.reversal, selection, phasors, chosen, ratings)


@stage
def _locate(state: State) -> None:
    """By the selected loop, unless the loop that tripped shows a fault in another place."""
    now, ratings = state.measuring, state.ratings
    fit, loop, fault_type = now.cycle_fit, now.selection.loop, now.selection.fault_type
    tripped = fit.estimates[state.output.loop]
    apart_pu = abs(tripped.l_henry - fit.estimates[loop].l_henry) / ratings.l1_henry
    if tripped.direction == FORWARD and not apart_pu < tripped.bound_pu + 0.1:
        loop = fault_type = state.output.loop
    estimate = fit.estimates[loop]
    if now.closing_ticks or judge(state.zones, estimate, loop, True, ratings):
        position = estimate.l_henry / ratings.l1_henry
        charging_pu = charging_error_pu(now.phasors, loop, position, ratings)
        add_cycle(state.locator, fault_type, estimate, fit.residual_pu[loop], charging_pu)


@stage
def _supervise(state: State, balanced: bool) -> None:
    now, ratings = state.measuring, state.ratings
    # Low voltage at a load's current and angle, with no change of current seen, may be a failing VT.
    load_like = size(now.phasors.i1) < _OVERLOAD_PU * ratings.current_a and not now.selection.changed
    low = size(now.phasors.v1) < _SUNK_PU * ratings.voltage_v
    doubtful = load_like and low and state.fuse.enabled and has_load_angle(state.load_area, now.phasors)
    load = balanced and (is_load(state.load_area, now.phasors) or doubtful)
    sudden = now.fast_allowed and now.memory.held and now.memory.age_ticks < 5 * TICKS
    sudden = sudden and was_load(now.memory, ratings)
    inside = holding = now.permitted = 0
    encroaching = False
    for loop in range(6):
        estimate = now.cycle_fit.estimates[loop]
        near = judge(state.zones, estimate, loop, True, ratings)
        if state.fuse.failed or state.fuse.suspect_ticks:
            continue
        if load:
            encroaching |= near != 0
            continue
        fault = is_fault(state.swing, loop, balanced, sudden) and now.plausibility.doubt_samples == 0
        now.permitted |= fault << loop
        if near and ratings.adaptive:
            holding |= near if fault or not state.swing.swinging else 0
            inside |= _judge(state, estimate, loop) if fault else 0
    now.encroaching_ticks = now.encroaching_ticks + 1 if encroaching else 0
    now.cycle_inside = inside & now.cycle_twice
    now.cycle_twice = inside & now.cycle_ticks
    now.cycle_ticks, now.cycle_holding = inside, holding


@stage
def _watch_closing(state: State) -> None:
    """Closing onto a fault: anywhere on the line, or an overload with no voltage to show a direction."""
    now, ratings = state.measuring, state.ratings
    seen = False
    if (state.poles.closing_ticks or now.closing_ticks) and not state.fuse.failed:
        loop = now.selection.loop
        estimate = now.cycle_fit.estimates[loop]
        overload = size(now.phasors.i1) > _OVERLOAD_PU * ratings.current_a
        collapsed = size(now.phasors.v1) < 0.05 * ratings.voltage_v and estimate.bound_pu < 0.1
        load = now.selection.balanced and not overload and has_load_angle(state.load_area, now.phasors)
        inside = contains(state.closing_zone, estimate, loop, False, ratings) and not load
        seen = inside or (overload and collapsed and estimate.bound_pu > 0)
    now.closing_ticks = now.closing_ticks + 1 if seen else 0


@stage
def paper_path(state: State) -> int:
    """One estimate for each loop by the paper's method. Returns verdict bits."""
    now, ratings = state.measuring, state.ratings
    paper.estimate_loops(now.paper, now.rows, ratings)
    if not ratings.three_phase:
        estimate = now.paper.estimates[0]
        estimate.direction = own_direction(estimate.r_ohm, ratings.omega * estimate.l_henry)
        return _judge(state, estimate, 0)
    loop, direction = now.selection.loop, now.selection.direction
    if now.disturbance.active and now.fast_allowed and now.disturbance.age < 2 * ratings.samples_per_cycle:
        loop, direction = now.fast_loop, UNKNOWN if state.fuse.failed else now.energy.direction
    elif not now.permitted >> loop & 1 or math.isnan(now.cycle_fit.estimates[loop].l_henry):
        return 0
    if loop == NO_LOOP:
        return 0
    now.paper.estimates[loop].direction = direction
    return _judge(state, now.paper.estimates[loop], loop)
