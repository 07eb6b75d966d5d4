"""Events from what has changed in a relay's state."""

import numpy as np

from relay_core.config import FAULT_TYPES, LOOPS, MAX_ZONES, RelayConfig
from relay_core.events import Alarm, Block, FaultReport, RelayEvent, Reset, Start, Trip
from relay_core.signals import Signal
from relay_core.state import State
from relay_core.tripping.output import PATHS

# Each signal's cause, and what to say when it begins and when it ends.
_BLOCKS = {
    Signal.DATA_BLOCK: (
        "data_loss",
        "More than three samples in a row were lost or unusable, so nothing is measured.",
        "Samples are back, and the relay measures again.",
    ),
    Signal.FUSE_FAILURE: (
        "fuse_failure",
        "Voltage was lost with no matching change of current: the zones are blocked. Check the VT circuit.",
        "The voltages are healthy again.",
    ),
    Signal.POWER_SWING: (
        "power_swing",
        "The impedance is drifting as in a power swing. Only a loop that stands still can trip.",
        "The swing is over.",
    ),
    Signal.LOAD_ENCROACHMENT: (
        "load_encroachment",
        "Balanced flow at a load's angle lies inside a zone, and is taken as load.",
        "Load no longer lies inside a zone.",
    ),
    Signal.OPEN_POLE: (
        "open_pole",
        "A phase has stopped carrying current, so its loops are not measured.",
        "No pole is open on its own any more.",
    ),
    Signal.DEAD_LINE: (
        "dead_line",
        "The line is switched off, so no loop is measured.",
        "The line is energised.",
    ),
    Signal.EXTERNAL_BLOCK: ("external", "The block input is on.", "The block input is off."),
    Signal.SETTINGS_BLOCK: (
        "settings_change",
        "The new settings put the present flow inside a zone. It is held until it leaves or a fault comes.",
        "Nothing is held any more: the new settings are in full effect.",
    ),
}
_CLIPPING = (
    "clipping",
    "A sample is beyond the A/D converter's full scale.",
    "Samples are within full scale.",
)
_ALARMS = {
    signal: _BLOCKS[signal] for signal in (Signal.DATA_BLOCK, Signal.FUSE_FAILURE, Signal.SETTINGS_BLOCK)
} | {Signal.CLIPPING: _CLIPPING}
_BUSY = Signal.START | Signal.TRIP


def news(state: State, config: RelayConfig) -> list[RelayEvent]:
    """The events of the newest sample."""
    before, now = Signal(int(state.reported)), Signal(int(state.signals))
    state.reported = state.signals
    sample, risen = int(state.sample_count) - 1, now & ~before
    events: list[RelayEvent] = []
    for kind, conditions in ((Alarm, _ALARMS), (Block, _BLOCKS)):
        for signal, (cause, begun, ended) in conditions.items():
            if signal in before ^ now:
                active = signal in now
                events.append(
                    kind(sample=sample, cause=cause, active=active, detail=begun if active else ended)
                )
    for zone in range(MAX_ZONES):
        if risen & Signal.ZONE_1_START << zone:
            events.append(Start(sample=sample, zone=zone + 1, loop=LOOPS[state.counters.start_loop[zone]]))
    if Signal.TRIP in risen:
        events.append(_trip(state, config))
    if state.locator.pending and sample - state.output.sample >= state.locator.report_after_samples:
        events.append(fault_report(state, config))
    if before & _BUSY and not now & _BUSY:
        events.append(Reset(sample=sample))
    return events


def _trip(state: State, config: RelayConfig) -> Trip:
    output, ratings = state.output, state.ratings
    estimate = output.estimate
    bounded = config.estimator.method == "adaptive" or PATHS[output.path] != "counter"
    return Trip(
        sample=int(output.sample),
        zone=int(output.zone) + 1,
        loop=LOOPS[output.loop],
        r_ohm=float(estimate.r_ohm),
        l_henry=float(estimate.l_henry),
        x_ohm=float(estimate.l_henry * ratings.omega),
        path=PATHS[output.path],
        position_pu=float(estimate.l_henry / ratings.l1_henry),
        bound_pu=float(estimate.bound_pu) if bounded else None,
    )


def fault_report(state: State, config: RelayConfig) -> FaultReport:
    """The pending report. Without a whole cycle of the fault, it rests on the trip's own estimate."""
    locator, output = state.locator, state.output
    locator.pending = False
    kind, r_ohm, l_henry = output.loop, output.estimate.r_ohm, output.estimate.l_henry
    if locator.weight.any():
        kind = int(np.argmax(locator.weight))
        r_ohm, l_henry = (
            locator.r_ohm[kind] / locator.weight[kind],
            locator.l_henry[kind] / locator.weight[kind],
        )
    position = l_henry / state.ratings.l1_henry
    fault_ohm = (r_ohm - position * config.line.r1_ohm) * state.zones[output.zone].direction
    return FaultReport(
        sample=int(state.sample_count) - 1,
        fault_type=FAULT_TYPES[kind],
        distance_km=float(position * config.line.length_km),
        fault_resistance_ohm=max(0.0, float(fault_ohm * (1 if kind < 3 else 2))),
    )
