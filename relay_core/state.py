"""All of a relay's state, as one record that holds each stage's record, and how settings get into it."""

import ctypes
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import NDArray

from relay_core.base import ratings
from relay_core.base.estimate import UNKNOWN
from relay_core.base.records import Floats, Record, dtype_of, view_of, zero
from relay_core.config import MAX_ZONES, RelayConfig
from relay_core.elements import (
    displacement,
    distance,
    earth_fault,
    overcurrent,
    overreaching_zone,
    switch_onto_fault,
    zones,
)
from relay_core.elements.distance import Distance
from relay_core.elements.forward_step import ForwardStep
from relay_core.elements.out_of_step import OutOfStep
from relay_core.elements.switch_onto_fault import SwitchOntoFault, SwitchOntoFaultZone
from relay_core.elements.zones import Zone, Zones
from relay_core.estimating import paper
from relay_core.estimating.cycle import fit as cycle_fit
from relay_core.estimating.cycle import ringing
from relay_core.estimating.cycle.path import Cycle
from relay_core.estimating.fast import path as fast_path
from relay_core.estimating.fast.path import Fast
from relay_core.measuring import bridging, disturbance, front_end, phasors, rows
from relay_core.measuring.frequency import Frequency
from relay_core.measuring.memory import Memory
from relay_core.schemes import channel, plain, teleprotection
from relay_core.signals import FIRST_WORD, OPTIONAL_SIGNALS, SECOND_WORD_BIT, signals_in_use
from relay_core.situation import cross_country, load, plausibility, poles, swing, through_fault
from relay_core.situation.flow import Flow
from relay_core.situation.fuse import Fuse
from relay_core.situation.increments import Increments
from relay_core.situation.measurands import Measurands
from relay_core.situation.motion import Motion
from relay_core.situation.poles import Poles
from relay_core.situation.reversal import Reversal
from relay_core.situation.swing import Swing
from relay_core.tripping import breaker, counter, locator, output, recloser, synchronism
from relay_core.tripping.locator import Locator
from relay_core.tripping.output import Output
from relay_core.tripping.settings_hold import SettingsHold


class Measuring(Record):
    """The state that is built from past samples. It is cleared after a gap in the stream."""

    front_end: front_end.FrontEnd
    rows: rows.Rows
    bridged: bool  # The sample before this one was bridged.
    plausibility: plausibility.Plausibility
    phasors: phasors.Phasors
    frequency: Frequency
    cycle: Cycle
    cross_country: cross_country.CrossCountry
    flow: Flow
    increments: Increments
    motion: Motion
    distance: Distance
    switch_onto_fault: SwitchOntoFault
    forward_step: ForwardStep
    overreach: overreaching_zone.Overreach
    earth_fault: earth_fault.EarthFault
    overcurrent: overcurrent.Overcurrent
    out_of_step: OutOfStep
    shown_r_ohm: Annotated[Floats, 6]
    shown_l_henry: Annotated[Floats, 6]
    fast: Fast
    disturbance: disturbance.Disturbance
    paper: paper.Paper
    ringing: ringing.Ringing


class State(Record):
    sample_count: int
    signals: int
    second_signals: int  # In `Signal`, these bits begin at SECOND_WORD_BIT.
    situation: int
    restraints: int  # The blocking signals for the whole relay. Each path and loop has further ones.
    reported: int  # the signals that events have been made for
    second_reported: int
    blocked: bool  # the binary input
    in_gap: bool  # Samples are being lost, and are not bridged.
    recovering: bool  # There has been a gap, and a whole cycle has not been measured since.
    optional_signals: int  # The signals of the optional functions that are on. A plain relay has none.
    second_optional_signals: int
    has_functions: bool  # At least one optional function is on.
    ratings: ratings.Ratings
    bridge: bridging.Bridge
    memory: Memory
    fuse: Fuse
    poles: Poles
    load_area: load.LoadArea
    swing: Swing
    reversal: Reversal
    measurands: Measurands
    through_fault: through_fault.ThroughFault
    displacement: displacement.Displacement
    zones: Zones
    switch_onto_fault_zone: SwitchOntoFaultZone
    counters: counter.Counters
    hold: SettingsHold
    output: Output
    locator: Locator
    scheme_zone: Zone
    scheme_inputs: teleprotection.SchemeInputs
    channel: channel.Channel
    scheme: teleprotection.Scheme
    plain: plain.Plain
    breaker: breaker.Breaker
    recloser: recloser.Recloser
    measuring: Measuring
    synchronism: synchronism.Synchronism


def allocate() -> tuple[NDArray[Any], State]:
    """An array of one State for the compiled relay, and Python's view of it."""
    states = np.zeros(1, dtype_of(State))
    return states, cast(State, view_of(states.dtype).from_buffer(states.view(np.uint8).data))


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
    fast_path.configure(measuring.fast, measuring.rows, config, state.ratings)
    ringing.configure(measuring.ringing, state.ratings)
    for look in (measuring, measuring.ringing) if measuring.ringing.possible else (measuring,):
        phasors.configure(look.phasors, config, state.ratings)
        cycle_fit.configure(look.cycle.fit, config)
    load.configure(state.load_area, config)
    state.fuse.enabled = config.fuse_failure
    swing.configure(state.swing, config)
    through_fault.configure(state.through_fault, config)
    cross_country.configure(measuring.cross_country, config)
    displacement.configure(state.displacement, config, state.ratings)
    measuring.motion.enabled = config.power_swing
    for index in range(MAX_ZONES):
        state.zones[index].direction = UNKNOWN
        if index < len(config.zones):
            zones.configure(state.zones[index], config.zones[index], config)
    switch_onto_fault.configure(state.switch_onto_fault_zone, config)
    counter.configure(state.counters, config, state.ratings)
    output.configure(state.output, config)
    locator.configure(state.locator, config)
    _configure_functions(state, config)


def _configure_functions(state: State, config: RelayConfig) -> None:
    optional = signals_in_use(config).value & OPTIONAL_SIGNALS
    state.optional_signals, state.second_optional_signals = optional & FIRST_WORD, optional >> SECOND_WORD_BIT
    state.has_functions = bool(optional)
    state.second_signals &= state.second_optional_signals
    overreaching_zone.configure(state.scheme_zone, config)
    earth_fault.configure(state.measuring.earth_fault, config)
    overcurrent.configure(state.measuring.overcurrent, config)
    state.measuring.out_of_step.needed_slips = config.out_of_step_slips or 0
    channel.configure(state.channel, config)
    teleprotection.configure(state.scheme, config)
    plain.configure(state.plain, state.scheme, config)
    breaker.configure(state.breaker, config)
    recloser.configure(state.recloser, config)
    synchronism.configure(state.synchronism, config)


def restart_measuring(state: State, config: RelayConfig) -> None:
    """Forget the stream's past. The memory, latched conditions and the trip output stay."""
    zero(state.measuring)
    state.measuring.shown_r_ohm[:] = state.measuring.shown_l_henry[:] = np.nan
    distance.restart(state.measuring.distance)
    configure(state, config)
    _forget_motion(state)


def unmeasured(config: RelayConfig) -> bytes:
    """The bytes of `Measuring` as it is before the first sample, for `restart_from`."""
    _, state = allocate()
    restart_measuring(state, config)
    return bytes(cast(Any, state.measuring))


def restart_from(state: State, unmeasured: bytes) -> None:
    """Do what `restart_measuring` does with unchanged settings, by copying the bytes from `unmeasured`.

    That takes a tenth of the time, which matters because one block of samples may hold many gaps.
    """
    ctypes.memmove(ctypes.addressof(cast(Any, state.measuring)), unmeasured, len(unmeasured))
    _forget_motion(state)


def _forget_motion(state: State) -> None:
    state.swing.moves = state.displacement.rested_ticks = 0
    poles.restart(state.poles)
