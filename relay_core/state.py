"""All of a relay's state, as one record of the stages' own, and how settings get into it."""

import dataclasses
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import NDArray

from relay_core import ratings
from relay_core.config import MAX_ZONES, RelayConfig, ZoneConfig
from relay_core.cycle import fit as cycle_fit
from relay_core.cycle import phasors
from relay_core.cycle.frequency import Frequency
from relay_core.cycle.memory import Memory
from relay_core.cycle.selection import Selection
from relay_core.estimate import UNKNOWN, Estimate
from relay_core.fast import disturbance, window
from relay_core.fast import fit as fast_fit
from relay_core.fast.direction import Energy
from relay_core.measuring import bridging, front_end, paper, plausibility, rows
from relay_core.records import Floats, Record, RecordView, dtype_of, zero
from relay_core.supervision import load
from relay_core.supervision.fuse import Fuse
from relay_core.supervision.poles import Poles
from relay_core.supervision.reversal import Reversal
from relay_core.supervision.swing import Swing
from relay_core.tripping import counter, locator, zones
from relay_core.tripping.locator import Locator
from relay_core.tripping.output import Output
from relay_core.tripping.settings_hold import SettingsHold
from relay_core.tripping.zones import Zone, Zones

# Far enough beyond the line to be sure of all of it.
_CLOSING_REACH_PU = 1.2


class Measuring(Record):
    """What is built from the stream's past, and so starts anew after a gap."""

    front_end: front_end.FrontEnd
    rows: rows.Rows
    plausibility: plausibility.Plausibility
    phasors: phasors.Phasors
    frequency: Frequency
    memory: Memory
    selection: Selection
    cycle_fit: cycle_fit.CycleFit
    reversal: Reversal
    energy: Energy
    window: window.Window
    fast_fit: fast_fit.FastFit
    fast_estimate: Estimate
    fast_loop: int
    fast_allowed: bool
    guessed_rows: int  # since the disturbance
    bridged: bool  # the sample before this one
    permitted: int  # a bit for each loop that the supervision leaves to the zones
    cycle_ticks: int  # verdict bits of the latest tick
    cycle_twice: int  # of the latest two
    cycle_inside: int  # of the latest three
    cycle_holding: int
    closing_ticks: int  # for which a fault has been seen after closing
    encroaching_ticks: int
    shown_r_ohm: Annotated[Floats, 6]
    shown_l_henry: Annotated[Floats, 6]
    disturbance: disturbance.Disturbance
    paper: paper.Paper


class State(Record):
    sample_count: int
    signals: int
    situation: int
    reported: int  # the signals that events have been made for
    blocked: bool  # the binary input
    in_gap: bool
    recovering: bool
    ratings: ratings.Ratings
    bridge: bridging.Bridge
    fuse: Fuse
    poles: Poles
    load_area: load.LoadArea
    swing: Swing
    zones: Zones
    closing_zone: Zone
    counters: counter.Counters
    hold: SettingsHold
    output: Output
    locator: Locator
    measuring: Measuring


def allocate() -> tuple[NDArray[Any], State]:
    """An array of one State for the compiled relay, and Python's view of it."""
    states = np.zeros(1, dtype_of(State))
    return states, cast(State, RecordView(states[0, ...]))


def configure(state: State, config: RelayConfig) -> None:
    """Write the settings, and leave what has been measured as it is."""
    ratings.configure(state.ratings, config)
    bridging.configure(state.bridge, config)
    measuring = state.measuring
    front_end.configure(measuring.front_end, config)
    rows.configure(measuring.rows, config, state.ratings)
    plausibility.configure(measuring.plausibility, state.ratings)
    paper.configure(measuring.paper, config, state.ratings)
    disturbance.configure(measuring.disturbance, state.ratings)
    window.configure(measuring.window, measuring.rows, config, state.ratings)
    fast_fit.configure(measuring.fast_fit, config, state.ratings)
    phasors.configure(measuring.phasors, state.ratings)
    cycle_fit.configure(measuring.cycle_fit, config)
    load.configure(state.load_area, config)
    state.fuse.enabled = config.fuse_failure
    state.swing.enabled = config.power_swing
    state.poles.trips_on_closing = config.switch_onto_fault
    for index in range(MAX_ZONES):
        state.zones[index].direction = UNKNOWN
        if index < len(config.zones):
            zones.configure(state.zones[index], config.zones[index], config)
    zones.configure(state.closing_zone, _closing_zone(config), config)
    counter.configure(state.counters, config, state.ratings)
    state.output.min_pulse_samples = round(config.min_trip_pulse_s * config.sample_rate_hz)
    locator.configure(state.locator, config)


def restart_measuring(state: State, config: RelayConfig) -> None:
    """Forget the stream's past. Latched conditions and the trip output stay."""
    zero(state.measuring)
    state.measuring.shown_r_ohm[:] = state.measuring.shown_l_henry[:] = np.nan
    state.swing.still_ticks[:] = state.swing.moves = 0
    state.poles.closing_ticks = state.poles.dead_ticks = 0
    configure(state, config)


def _closing_zone(config: RelayConfig) -> ZoneConfig:
    return dataclasses.replace(config.zones[0], reach_pu=_CLOSING_REACH_PU, reverse=False)
