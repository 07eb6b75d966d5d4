"""What a relay test set plays: states of pure phasors, with a step from each to the next.

No network stands behind them, so across a step the samples do not obey the line's equation.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from relay_core.base.records import Complexes
from relay_core.config import RelayConfig
from relay_lab.model.circuit import phase_indices, phase_lags_rad
from relay_lab.model.scenario import FaultType

_IS_CURRENT = np.repeat([0, 1], 3)
_BUTTERWORTH_POLES = np.exp(1j * math.pi * np.array([2, 3, 4]) / 3)  # over the corner
_NEAREST_PU = 1e-9  # a bolted fault at the terminal still draws its current at the line's angle

Constant = Literal["current", "voltage", "source_impedance"]


@dataclass(frozen=True)
class State:
    phasors: Complexes
    """Primary RMS, in the order of CHANNELS. An angle of 0 is a sine that rises from zero at time 0."""
    duration_s: float


def load_state(
    config: RelayConfig, duration_s: float = 0.2, *, current_pu: float = 0, lag_deg: float = 0
) -> State:
    """The nominal voltage, and a balanced current. A lag of 180° is import."""
    current_a = cmath.rect(current_pu * config.nominal_current_a, -math.radians(lag_deg))
    balanced = np.exp(-1j * phase_lags_rad(config))
    return State(np.kron([config.nominal_voltage_v / math.sqrt(3), current_a], balanced), duration_s)


def fault_state(
    config: RelayConfig,
    fault_type: FaultType,
    position_pu: float,
    duration_s: float = 0.2,
    *,
    resistance_ohm: float = 0,
    constant: Constant = "source_impedance",
    level_pu: float = 1,
    load: State | None = None,
) -> State:
    """A fault whose whole current passes the relay. Sound phases keep their voltage.

    Position and resistance are as in a scenario's `Fault`. `level_pu` is what is held `constant`: the highest
    fault current over the nominal (less where that would raise the voltage), the loop's voltage over that
    before the fault, or the SIR of a source with the line's angles. The currents of `load` flow on beneath
    the fault's; without it the sound phases carry none.
    """
    line = config.line
    z1_ohm, z0_ohm = complex(line.r1_ohm, line.x1_ohm), complex(line.r0_ohm, line.x0_ohm)
    voltages_v, load_a = (load or load_state(config)).phasors.reshape(2, 3)
    loops = _loops(fault_type)
    line_ohm = loops.T @ (np.eye(3) * z1_ohm + (z0_ohm - z1_ohm) / 3) @ loops
    star_ohm = resistance_ohm if fault_type.endswith("G") else resistance_ohm / 2
    loop_ohm = max(abs(position_pu), _NEAREST_PU) * line_ohm + star_ohm * loops.T @ loops
    driving_v = loops.T @ (voltages_v - position_pu * z1_ohm * load_a)
    source_ohm = line_ohm * (level_pu if constant == "source_impedance" else 0)
    loop_a = np.linalg.solve(loop_ohm + source_ohm, driving_v)
    if constant == "current":
        loop_a *= min(1, level_pu * config.nominal_current_a / np.abs(loops @ loop_a).max())
    elif constant == "voltage":
        if not position_pu and not resistance_ohm:
            raise ValueError("no current holds a voltage across a bolted fault at the terminal")
        loop_a *= level_pu
    change_v = np.linalg.pinv(loops.T) @ (loop_ohm @ loop_a - driving_v)
    fault_a = loops @ (loop_a if position_pu >= 0 else -loop_a)
    return State(np.concatenate([voltages_v + change_v, load_a + fault_a]), duration_s)


def _loops(fault_type: FaultType) -> NDArray[np.float64]:
    """A column for each loop of the fault: the current that one ampere in it puts in each phase."""
    phases = np.eye(3)[:, phase_indices(fault_type)]
    return phases if fault_type.endswith("G") else -np.diff(phases)


def play(
    config: RelayConfig,
    states: Sequence[State],
    *,
    phase_deg: float = 0,
    frequency_hz: float | None = None,
    offset_decay_s: float | None = None,
    anti_alias_pu: float | None = None,
) -> NDArray[np.float64]:
    """Rows of va, vb, vc, ia, ib, ic. A sample at the time of a step belongs to the new state.

    `phase_deg` turns all phasors. With `offset_decay_s` an offset of that time constant keeps the currents
    continuous. `anti_alias_pu` is the merging unit's filter, as in a scenario's `Instruments`.
    """
    rate_hz = config.sample_rate_hz
    omega = math.tau * (frequency_hz or config.nominal_frequency_hz)
    # Within a state each channel is the imaginary part of a sum of exponentials, and so is a filter's
    # answer to it. A step between two samples is therefore exact.
    exponents = np.array([1j * omega, -1 / offset_decay_s if offset_decay_s else 0])
    poles = _BUTTERWORTH_POLES * math.tau * anti_alias_pu * rate_hz if anti_alias_pu else np.empty(0)
    residues = np.array([np.prod(-poles) / np.prod(pole - poles[poles != pole]) for pole in poles])
    gains = residues[:, None] / (exponents - poles[:, None])  # from each exponential to each of the modes
    blocks: list[NDArray[np.float64]] = []
    start_s, last_values, last_modes = 0.0, None, None
    for state in states:
        peaks = math.sqrt(2) * state.phasors * cmath.exp(1j * (omega * start_s + math.radians(phase_deg)))
        jumps = 0 * peaks if last_values is None else peaks - last_values
        sizes = np.array([peaks, -jumps * _IS_CURRENT if offset_decay_s else 0 * peaks])
        ringing = 0 * gains @ sizes if last_modes is None else last_modes - gains @ sizes
        first, stop = (math.ceil(time_s * rate_hz - 1e-6) for time_s in (start_s, start_s + state.duration_s))
        # The last row is the state's end, which the next one starts from.
        since_s = np.append(np.arange(first, stop) / rate_hz - start_s, state.duration_s)[:, None, None]
        terms = np.exp(exponents[:, None] * since_s) * sizes
        values, modes = terms.sum(axis=1), gains @ terms + np.exp(poles[:, None] * since_s) * ringing
        blocks.append((modes.sum(axis=1) if anti_alias_pu else values)[:-1].imag)
        start_s, last_values, last_modes = start_s + state.duration_s, values[-1], modes[-1]
    return np.vstack(blocks)
