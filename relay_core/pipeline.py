"""A sample's way through the relay: the block diagram."""

from typing import Any

from numpy.typing import NDArray

from relay_core import estimate
from relay_core.compiling import lean_kernel, stage
from relay_core.config import MAX_ZONES
from relay_core.cycle.phasors import TICKS
from relay_core.fast.disturbance import detect
from relay_core.indications import REPORTED, record_history, show_estimates, signals_of, situation_of
from relay_core.measuring.bridging import MAX_BRIDGED, take
from relay_core.measuring.front_end import condition
from relay_core.measuring.plausibility import watch_kinks
from relay_core.measuring.rows import build
from relay_core.paths import cycle_path, fast_path, paper_path
from relay_core.records import Floats
from relay_core.state import State
from relay_core.tripping import locator, output
from relay_core.tripping.counter import count, drop_out
from relay_core.tripping.settings_hold import release_when_clear
from relay_core.tripping.verdicts import bit

_CLOSING_TICKS = 3


@lean_kernel
def run(states: NDArray[Any], samples: Floats, history: NDArray[Any]) -> int:
    """Process samples until there is something to report. Returns how many, or -1 for all without that."""
    state = states[0]
    for index in range(len(samples)):
        news = _step(state, samples, index)
        record_history(state, samples, index, history[state.sample_count % len(history)])
        state.sample_count += 1
        if news:
            return index + 1
    return -1


@stage
def _step(state: State, samples: Floats, index: int) -> bool:
    now, was_in_gap = state.measuring, state.in_gap
    state.in_gap = not take(state.bridge, samples, index)
    if state.in_gap:
        drop_out(state.counters)
        now.closing_ticks = 0
        state.recovering |= state.bridge.lost > MAX_BRIDGED
    elif condition(now.front_end, state.bridge.newest):
        _protect(state)
    faulted = state.counters.started != 0 or now.closing_ticks > 0
    output.open_when_over(state.output, faulted, state.sample_count)
    state.signals = signals_of(state)
    state.situation = situation_of(state)
    report_due = state.sample_count - state.output.sample >= state.locator.report_after_samples
    return (
        (state.signals ^ state.reported) & REPORTED != 0
        or (state.locator.pending and report_due)
        or (state.in_gap and not was_in_gap)
    )


@stage
def _protect(state: State) -> None:
    """One sample at the estimator's rate."""
    now, ratings = state.measuring, state.ratings
    # Decimation dilutes a bridged sample. Without it, the rows on both sides of one are guesses.
    bridged = state.bridge.lost > 0 and now.front_end.decimation == 1
    trusted = not (bridged or now.bridged)
    now.bridged = bridged
    detect(now.disturbance, now.front_end.output, now.phasors.period)
    if not build(now.rows, now.front_end.output):
        return
    watch_kinks(now.plausibility, now.rows, ratings)
    fast = fast_path(state, trusted) if now.disturbance.active and ratings.three_phase else 0
    cycle_path(state)
    by_paper = not (ratings.adaptive and ratings.three_phase)
    inside = paper_path(state) if by_paper else fast | now.cycle_inside
    show_estimates(state)
    state.recovering &= now.phasors.count < TICKS and ratings.three_phase
    if state.hold.active:
        release_when_clear(state.hold, state.counters.started != 0, now.disturbance, ratings)
    if state.blocked:
        drop_out(state.counters)
        return
    if not (bridged and by_paper):
        count(state.counters, inside, now.cycle_holding, state.sample_count)
    if state.counters.full:
        _trip_on_zones(state, fast, by_paper)
    if now.closing_ticks >= _CLOSING_TICKS and not state.output.closed:
        loop = now.selection.loop
        _trip(state, 0, loop, output.SWITCH_ONTO_FAULT, now.cycle_fit.estimates[loop])


@stage
def _trip_on_zones(state: State, fast: int, by_paper: bool) -> None:
    now = state.measuring
    due = output.due_zones(state.counters, state.zones, state.sample_count)
    for zone in range(MAX_ZONES):
        for loop in range(6):
            if state.output.closed or not (due >> zone & 1 and state.counters.full & bit(zone, loop)):
                continue
            if by_paper:
                _trip(state, zone, loop, output.COUNTER, now.paper.estimates[loop])
            elif fast & bit(zone, loop):
                _trip(state, zone, loop, output.FAST, now.fast_estimate)
            else:
                _trip(state, zone, loop, output.DEPENDABLE, now.cycle_fit.estimates[loop])
    state.output.timed_out |= due * state.output.closed


@stage
def _trip(state: State, zone: int, loop: int, path: int, reason: estimate.Estimate) -> None:
    if state.hold.active:
        state.hold.holding = True
        return
    output.close(state.output, zone, loop, path, state.sample_count)
    estimate.copy(reason, state.output.estimate)
    locator.begin(state.locator)
