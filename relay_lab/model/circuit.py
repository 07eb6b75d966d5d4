"""From settings and a scenario to the solver's circuit.

local source ─ line behind ─ local bus ─ breaker ─ line ─ breaker ─ remote bus ─ next line ─ far source
"""

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from relay_core.config import RelayConfig
from relay_lab.model.scenario import Bank, Fault, Network, Scenario, Source
from relay_lab.model.solver import state
from relay_lab.model.solver.state import Circuit, Records

# Each is the first of three switches. Those of faults, and then of banks, follow.
LOCAL_BREAKER, REMOTE_BREAKER, FUSES, FIRST_FAULT_SWITCH = 0, 3, 6, 9
BREAKERS = {
    "none": (),
    "local": (LOCAL_BREAKER,),
    "remote": (REMOTE_BREAKER,),
    "both": (LOCAL_BREAKER, REMOTE_BREAKER),
}

# Over the line's impedance or admittance: too small to measure, large enough to solve.
_CONTACT_PU = 1e-6
_LEAST_FAULT_PU = 1e-5
_LEAK_PU = 1e-7
_SAME_PLACE_PU = 1e-6
_MAX_LOAD_ANGLE_RAD = math.radians(30)
_REACTOR_QUALITY = 300


@dataclass(frozen=True)
class Layout:
    """Where the nodes are, in line lengths from the relay. A breaker joins two nodes in one place."""

    positions: list[float]
    local_bus: int
    remote_bus: int

    def node_at(self, position_pu: float) -> int:
        if position_pu < 0:
            stretch = range(self.local_bus + 1)
        elif position_pu <= 1:
            stretch = range(self.local_bus + 1, self.remote_bus)
        else:
            stretch = range(self.remote_bus, len(self.positions))
        return min(stretch, key=lambda node: abs(self.positions[node] - position_pu))


def lay_out(scenario: Scenario) -> Layout:
    network = scenario.network
    places = [fault.position_pu for fault in scenario.faults]
    density = network.sections if network.c1_nf_per_km else 0
    behind = _divide(min([-network.behind_pu, *places]), 0, places, density / 2)
    line = _divide(0, 1, places, density)
    beyond = _divide(1, max([1 + network.next_line_pu, *places]), places, density / 2)
    return Layout(behind + line + beyond, len(behind) - 1, len(behind) + len(line))


def _divide(start: float, end: float, places: list[float], sections_per_pu: float) -> list[float]:
    """Nodes from start to end, with one at each fault and even sections between."""
    nodes = [float(start)]
    for low, high in pairwise([start, *sorted(place for place in places if start < place < end), end]):
        if high - low > _SAME_PLACE_PU:
            count = max(1, round((high - low) * sections_per_pu))
            nodes += [low + (high - low) * (index + 1) / count for index in range(count)]
    return nodes


def phase_peak_v(config: RelayConfig) -> float:
    return config.nominal_voltage_v * math.sqrt(2 / 3)


def phase_indices(name: str) -> list[int]:
    return ["ABC".index(letter) for letter in name if letter != "G"]


def load_angle_rad(config: RelayConfig, network: Network) -> float:
    """How far the local source leads the others."""
    if network.load_angle_deg is not None:
        return math.radians(network.load_angle_deg)
    beyond = [network.remote.sir] if network.remote else []
    beyond += [network.far.sir + network.next_line_pu] if network.far else []
    if not beyond:
        return 0.0
    path_pu = network.local.sir + network.behind_pu + 1 + 1 / sum(1 / sir for sir in beyond)
    drop_pu = network.load_pu * path_pu * _line_ohm(config) / _base_ohm(config)
    limit = math.sin(_MAX_LOAD_ANGLE_RAD / 2)
    return 2 * math.asin(min(max(drop_pu / 2, -limit), limit))


def first_bank_switch(scenario: Scenario) -> int:
    return FIRST_FAULT_SWITCH + 3 * len(scenario.faults)


def build_circuit(config: RelayConfig, scenario: Scenario, layout: Layout, step_s: float) -> Circuit:
    legs = _legs(config, scenario, layout)
    switches = np.zeros(first_bank_switch(scenario) + len(legs), state.SWITCH)
    closed = switches["closed"]
    closed[:] = True
    for breaker in BREAKERS[scenario.network.open_ends]:
        closed[breaker : breaker + 3] = False
    for index, bank in enumerate(scenario.banks):
        closed[first_bank_switch(scenario) + 3 * index :][:3] = bank.on_s == 0
    faults = np.zeros(len(scenario.faults), state.FAULT)
    for index, fault in enumerate(scenario.faults):
        switch = FIRST_FAULT_SWITCH + 3 * index
        _fill_fault(faults[index], fault, _line_ohm(config), step_s)
        faults[index]["node"], faults[index]["switch"] = layout.node_at(fault.position_pu), switch
        closed[switch : switch + 3] = False
    switches["wanted"] = closed
    k = 1.5 / step_s
    nodes = _nodes(config, scenario.network, layout, k)
    return Circuit(
        nodes, _sources(config, scenario.network, layout, k), _tones(scenario), legs, faults, switches
    )


def _line_ohm(config: RelayConfig) -> float:
    return math.hypot(config.line.r1_ohm, config.line.x1_ohm)


def _base_ohm(config: RelayConfig) -> float:
    return config.nominal_voltage_v / math.sqrt(3) / config.nominal_current_a


def _omega(config: RelayConfig) -> float:
    return math.tau * config.nominal_frequency_hz


def _coupled(positive: float, zero: float) -> NDArray[np.float64]:
    """The phase matrix of a balanced element."""
    return np.eye(3) * positive + (zero - positive) / 3


def _nodes(config: RelayConfig, network: Network, layout: Layout, k: float) -> Records:
    line = config.line
    nodes = np.zeros(len(layout.positions), state.NODE)
    lengths = np.diff(layout.positions)[:, None, None]
    flat = np.array([[0, 0.5, -1], [0.5, 0, 0.5], [-1, 0.5, 0]])
    mutual_ohm = min(abs(line.x0_ohm - line.x1_ohm) / 3, line.x1_ohm, line.x0_ohm)
    reactance = _coupled(line.x1_ohm, line.x0_ohm) + network.asymmetry_pu * mutual_ohm * flat
    c1_farad = 1e-9 * network.c1_nf_per_km * line.length_km
    half_capacitance = lengths / 2 * _coupled(c1_farad, network.c0_over_c1 * c1_farad)
    nodes["resistance"][:-1] = lengths * _coupled(line.r1_ohm, line.r0_ohm)
    nodes["inductance"][:-1] = lengths * reactance / _omega(config)
    nodes["capacitance"][:-1] += half_capacitance
    nodes["capacitance"][1:] += half_capacitance
    nodes["leak"] = _LEAK_PU / _line_ohm(config)
    nodes["breaker"] = state.NO_SWITCH
    for node, breaker in ((layout.local_bus, LOCAL_BREAKER), (layout.remote_bus - 1, REMOTE_BREAKER)):
        nodes["breaker"][node] = breaker
        nodes["resistance"][node] = np.eye(3) * _CONTACT_PU * _line_ohm(config)
    nodes["closed_conductance"][:-1] = np.linalg.inv((nodes["resistance"] + k * nodes["inductance"])[:-1])
    nodes["carry"] = nodes["closed_conductance"] @ (k * nodes["inductance"])
    return nodes


def _sources(config: RelayConfig, network: Network, layout: Layout, k: float) -> Records:
    places: list[tuple[Source | None, int, int]] = [
        (network.local, 0, 0),
        (network.remote, layout.remote_bus, 1),
        (network.far, len(layout.positions) - 1, 1),
    ]
    present = [(source, node, group) for source, node, group in places if source]
    records = np.zeros(len(present), state.SOURCE)
    for record, (source, node, group) in zip(records, present, strict=True):
        z1 = cmath.rect(source.sir * _line_ohm(config), math.radians(source.angle_deg))
        z0 = cmath.rect(abs(z1) * source.z0_over_z1, math.radians(source.zero_sequence_angle_deg))
        record["node"], record["group"] = node, group
        record["peak"] = source.voltage_pu * phase_peak_v(config)
        record["resistance"] = _coupled(z1.real, z0.real)
        record["inductance"] = _coupled(z1.imag, z0.imag) / _omega(config)
        record["damping"] = _coupled(1 / abs(z1), 1 / abs(z0)) / source.damping_ratio
    records["conductance"] = np.linalg.inv(records["resistance"] + k * records["inductance"])
    records["carry"] = records["conductance"] @ (k * records["inductance"])
    return records


def _tones(scenario: Scenario) -> Records:
    tones = np.zeros(1 + len(scenario.harmonics), state.TONE)
    tones["order"] = [1, *(harmonic.order for harmonic in scenario.harmonics)]
    sizes = [1, *(cmath.rect(tone.amplitude_pu, math.radians(tone.angle_deg)) for tone in scenario.harmonics)]
    lags = np.outer(tones["order"], np.arange(3) * math.tau / 3)
    tones["phasors"] = np.array(sizes)[:, None] * np.exp(-1j * lags)
    return tones


def _legs(config: RelayConfig, scenario: Scenario, layout: Layout) -> Records:
    """The scenario's banks, then the reactors and a radial feed's load."""
    network, omega = scenario.network, _omega(config)
    buses = {"local": layout.local_bus, "remote": layout.remote_bus}
    stars = [(buses[bank.bus], *_bank_ohm(bank, _base_ohm(config))) for bank in scenario.banks]
    line_siemens = omega * 1e-9 * network.c1_nf_per_km * config.line.length_km
    for share, first, last in (
        (network.reactor_pu, layout.local_bus + 1, layout.remote_bus - 1),
        (network.other_reactors_pu, 0, layout.local_bus),
        (network.other_reactors_pu, layout.remote_bus, len(layout.positions) - 1),
    ):
        if siemens := share * line_siemens * (layout.positions[last] - layout.positions[first]) / 2:
            stars += [(node, 1 / siemens / _REACTOR_QUALITY, 1 / siemens, 0) for node in (first, last)]
    if network.remote is None and network.far is None and network.load_pu:
        least_ohm = (network.local.sir + 1) * _line_ohm(config) / math.tan(_MAX_LOAD_ANGLE_RAD)
        stars.append((layout.remote_bus, max(_base_ohm(config) / network.load_pu, least_ohm), 0, 0))
    legs = np.zeros(3 * len(stars), state.LEG)
    node, resistance, inductive, capacitive = np.repeat(np.reshape(stars, (-1, 4)), 3, axis=0).T
    legs["node"], legs["phase"] = node, np.arange(len(legs)) % 3
    legs["switch"] = first_bank_switch(scenario) + np.arange(len(legs))
    legs["resistance"], legs["inductance"], legs["elastance"] = (
        resistance,
        inductive / omega,
        capacitive * omega,
    )
    return legs


def _bank_ohm(bank: Bank, base_ohm: float) -> tuple[float, float, float]:
    """Resistance, inductive reactance and capacitive reactance."""
    size_ohm = base_ohm / bank.current_pu
    if bank.kind == "capacitor":
        return 2e-3 * size_ohm, 1e-3 * size_ohm, size_ohm  # with its inrush reactor
    return size_ohm * bank.power_factor, size_ohm * math.sqrt(1 - bank.power_factor**2), 0


def _fill_fault(record: np.void, fault: Fault, line_ohm: float, step_s: float) -> None:
    earthed = fault.type.endswith("G")
    share = 1 if earthed else 0.5  # of what lies between two phases
    least_ohm = _LEAST_FAULT_PU * line_ohm
    record["resistance"] = max(share * fault.resistance_ohm, least_ohm)
    record["initial_resistance"] = max(
        share * (fault.initial_resistance_ohm or fault.resistance_ohm), least_ohm
    )
    record["fall_steps"] = fault.fall_s / step_s if fault.initial_resistance_ohm else 1
    record["earth_conductance"] = earthed / max(fault.earth_resistance_ohm, least_ohm / 10)
    record["arc_voltage"] = share * fault.arc_voltage_v
    record["arc_conductance"] = 1
