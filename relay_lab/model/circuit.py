"""From settings and a scenario to the solver's circuit."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from relay_core.config import RelayConfig
from relay_core.line_sections import whole_charging_km
from relay_lab.model.layout import Layout
from relay_lab.model.lines import build_nodes, tap_earth
from relay_lab.model.per_unit import (
    LEAK_PU,
    base_ohm,
    coupled,
    line_ohm,
    nominal_omega,
    phase_peak_v,
)
from relay_lab.model.scenario import Bank, Fault, Inverter, Network, Scenario, Source
from relay_lab.model.solver import state
from relay_lab.model.solver.state import (
    FIRST_FAULT_SWITCH,
    GROUP,
    LOCAL_BREAKER,
    REMOTE_BREAKER,
    Circuit,
    Records,
)
from relay_lab.model.star_point import add_star_point, earthing_of

BREAKERS = {
    "none": (),
    "local": (LOCAL_BREAKER,),
    "remote": (REMOTE_BREAKER,),
    "both": (LOCAL_BREAKER, REMOTE_BREAKER),
}

_LEAST_FAULT_PU = 1e-5  # of the line's impedance
_MAX_LOAD_ANGLE_RAD = math.radians(30)
_REACTOR_QUALITY = 300
_VARISTOR_CURRENT_PU = 10  # at its protective level, over the nominal peak
# These impedances are on the inverter's own rating. The zero sequence flows only in the transformer.
_INVERTER_FILTER_PU, _INVERTER_TRANSFORMER_PU = 0.08, 0.12


def phase_lags_rad(config: RelayConfig) -> NDArray[np.float64]:
    """The angles by which A, B and C lag A."""
    return np.arange(3) * (-1.0 if config.rotation_acb else 1.0) * math.tau / 3


def phase_indices(name: str) -> list[int]:
    return ["ABC".index(letter) for letter in name if letter != "G"]


def conductors(phases: str, circuit: str = "protected") -> list[int]:
    """The conductors' indices: 0 to 2 on the protected circuit, and 3 to 5 on the parallel one."""
    own = phase_indices(phases)
    other = [3 + phase for phase in own]
    return {"protected": own, "tap": own, "parallel": other, "both": own[:1] + (other[1:] or other)}[circuit]


def load_angle_rad(config: RelayConfig, network: Network) -> float:
    """How far the local source leads the others."""
    if network.load_angle_deg is not None:
        return math.radians(network.load_angle_deg)
    machines = network.machines
    beyond = [machines["remote"].sir] if "remote" in machines else []
    beyond += [network.far.sir + network.next_line_pu] if network.far else []
    if not beyond or "local" not in machines:
        return 0.0
    path_pu = network.local.sir + network.behind_pu + 1 + 1 / sum(1 / sir for sir in beyond)
    line_pu = 1 - (network.series_capacitor.x_ohm / line_ohm(config) if network.series_capacitor else 0)
    # The sources carry the other circuit's load too, which the same voltage drives.
    sources_load = 1 + (line_pu if network.parallel and network.parallel.state == "in_service" else 0)
    path_pu = (path_pu - 1) * sources_load + line_pu
    drop_pu = network.load_pu * path_pu * line_ohm(config) / base_ohm(config)
    limit = math.sin(_MAX_LOAD_ANGLE_RAD / 2)
    return 2 * math.asin(min(max(drop_pu / 2, -limit), limit))


def first_bank_switch(scenario: Scenario) -> int:
    return FIRST_FAULT_SWITCH + GROUP * len(scenario.faults)


def build_circuit(config: RelayConfig, scenario: Scenario, layout: Layout, step_s: float) -> Circuit:
    network, legs = scenario.network, _legs(config, scenario, layout)
    width = 6 if network.parallel else 3
    switches = np.zeros(first_bank_switch(scenario) + len(legs), state.SWITCH)
    closed = switches["closed"]
    closed[:] = True
    for breaker in BREAKERS[network.open_ends]:
        closed[breaker : breaker + 3] = False
    for breaker in BREAKERS["both" if network.parallel and network.parallel.state == "open" else "none"]:
        closed[breaker + 3 : breaker + 6] = False
    for index, bank in enumerate(scenario.banks):
        closed[first_bank_switch(scenario) + 3 * index :][:3] = bank.on_s == 0
    faults = np.zeros(len(scenario.faults), state.fault_record(width))
    for index, fault in enumerate(scenario.faults):
        switch = FIRST_FAULT_SWITCH + GROUP * index
        _fill_fault(faults[index], fault, line_ohm(config), step_s)
        faults[index]["wander_phases"] = wander_phases(scenario.seed, index)
        faults[index]["node"], faults[index]["switch"] = layout.node_of(fault), switch
        closed[switch : switch + GROUP] = False
    switches["wanted"] = closed
    k = 1.5 / step_s
    nodes = build_nodes(config, network, layout, k, width)
    if earthing_of(config, network) == "solid":
        earths = tap_earth(config, network, layout)
    else:
        earths = add_star_point(nodes, config, network, layout)
    sources = _sources(config, network, layout, k, earths)
    return Circuit(
        nodes=nodes,
        order=np.roll(np.arange(len(nodes)), len(layout.spur)),
        sources=sources,
        tones=_tones(config, scenario),
        legs=legs,
        faults=faults,
        switches=switches,
        capacitors=_capacitors(config, network, layout),
        inverters=_inverters(config, network.inverter, sources),
    )


def _capacitors(config: RelayConfig, network: Network, layout: Layout) -> Records:
    capacitor = network.series_capacitor
    records = np.zeros(int(bool(capacitor)), state.SERIES_CAPACITOR)
    if capacitor:
        records["node"] = layout.local_bus if capacitor.place == "behind" else layout.remote_bus - 1
        records["capacitance"] = 1 / (nominal_omega(config) * capacitor.x_ohm)
        records["level"] = 1e3 * capacitor.protective_level_kv
        records["level_current"] = _VARISTOR_CURRENT_PU * math.sqrt(2) * config.nominal_current_a
    return records


def _inverters(config: RelayConfig, inverter: Inverter | None, sources: Records) -> Records:
    records = np.zeros(int(bool(inverter)), state.INVERTER)
    if inverter:
        source = sources[-1]
        resistance, inductance = (
            source[name][0, 0] - source[name][0, 1] for name in ("resistance", "inductance")
        )
        records["source"], records["output"] = len(sources) - 1, 1
        records["rated_voltage"] = phase_peak_v(config)
        records["rated_current"] = inverter.rating_pu * math.sqrt(2) * config.nominal_current_a
        records["impedance"] = complex(resistance, nominal_omega(config) * inductance)
        records["inductance"] = inductance
        records["power"], records["limit"] = inverter.power_pu, inverter.current_limit_pu
        records["reactive_gain"] = inverter.reactive_gain
        records["negative_gain"] = inverter.negative_sequence_gain
    return records


def _inverter_source(config: RelayConfig, inverter: Inverter) -> Source:
    impedance_pu = _INVERTER_FILTER_PU + _INVERTER_TRANSFORMER_PU
    sir = impedance_pu * base_ohm(config) / inverter.rating_pu / line_ohm(config)
    return Source.model_construct(sir=sir, z0_over_z1=_INVERTER_TRANSFORMER_PU / impedance_pu, voltage_pu=0)


def _sources(
    config: RelayConfig, network: Network, layout: Layout, k: float, earths: list[tuple[int, complex]]
) -> Records:
    """The `earths`, which are paths for the zero sequence alone, then the machines, and then an inverter."""
    nodes = {"local": 0, "remote": layout.remote_bus, "far": len(layout.positions) - 1}
    present = [(source, nodes[name], name != "local") for name, source in network.machines.items()]
    if network.tap and network.tap.source:
        present.append((network.tap.source, layout.tap_end, True))
    if network.inverter:
        present.append((_inverter_source(config, network.inverter), nodes[network.inverter.end], False))
    records = np.zeros(len(earths) + len(present), state.SOURCE)
    earthed, open_ohm = earthing_of(config, network) == "solid", line_ohm(config) / LEAK_PU
    for record, (node, z0) in zip(records, earths, strict=False):
        record["node"] = node
        record["resistance"] = coupled(open_ohm, z0.real)
        record["inductance"] = coupled(0, z0.imag) / nominal_omega(config)
    for record, (source, node, group) in zip(records[len(earths) :], present, strict=True):
        z1 = cmath.rect(source.sir * line_ohm(config), math.radians(source.angle_deg))
        z0 = cmath.rect(abs(z1) * source.z0_over_z1, math.radians(source.zero_sequence_angle_deg))
        z0 = z0 if earthed else complex(open_ohm)
        record["node"], record["group"] = node, group
        record["peak"] = source.voltage_pu * phase_peak_v(config)
        record["resistance"] = coupled(z1.real, z0.real)
        record["inductance"] = coupled(z1.imag, z0.imag) / nominal_omega(config)
        record["damping"] = coupled(1 / abs(z1), 1 / abs(z0)) / source.damping_ratio
    records["conductance"] = np.linalg.inv(records["resistance"] + k * records["inductance"])
    records["carry"] = records["conductance"] @ (k * records["inductance"])
    return records


def _tones(config: RelayConfig, scenario: Scenario) -> Records:
    tones = np.zeros(1 + len(scenario.harmonics), state.TONE)
    tones["order"] = [1, *(harmonic.order for harmonic in scenario.harmonics)]
    sizes = [1, *(cmath.rect(tone.amplitude_pu, math.radians(tone.angle_deg)) for tone in scenario.harmonics)]
    lags = np.outer(tones["order"], phase_lags_rad(config))
    tones["phasors"] = np.array(sizes)[:, None] * np.exp(-1j * lags)
    return tones


def _legs(config: RelayConfig, scenario: Scenario, layout: Layout) -> Records:
    """The scenario's banks, then the reactors and a radial feed's load."""
    network, omega = scenario.network, nominal_omega(config)
    buses = {"local": layout.local_bus, "remote": layout.remote_bus}
    stars = [(buses[bank.bus], 0, *_bank_ohm(bank, base_ohm(config))) for bank in scenario.banks]
    line_siemens = omega * 1e-9 * network.c1_nf_per_km * config.line.length_km
    on_bus = network.reactor_side == "bus"
    line_ends = layout.line_start - on_bus, layout.line_end + on_bus
    own_pu = whole_charging_km(layout.line) / config.line.length_km
    for share, first, last, conductor in (
        (network.reactor_pu * own_pu, *line_ends, 0),
        (network.other_reactors_pu, 0, layout.local_bus, 0),
        (network.other_reactors_pu, layout.remote_bus, len(layout.positions) - 1, 0),
        (network.reactor_pu * own_pu * bool(network.parallel), *line_ends, 3),
    ):
        if siemens := share * line_siemens * (layout.positions[last] - layout.positions[first]) / 2:
            stars += [
                (node, conductor, 1 / siemens / _REACTOR_QUALITY, 1 / siemens, 0) for node in (first, last)
            ]
    if network.remote is None and network.far is None and not network.inverter and network.load_pu:
        least_ohm = (network.local.sir + 1) * line_ohm(config) / math.tan(_MAX_LOAD_ANGLE_RAD)
        stars.append((layout.remote_bus, 0, max(base_ohm(config) / network.load_pu, least_ohm), 0, 0))
    if network.tap and network.tap.load_pu:
        load = Bank(kind="load", current_pu=network.tap.load_pu)
        stars.append((layout.tap_end, 0, *_bank_ohm(load, base_ohm(config))))
    legs = np.zeros(3 * len(stars), state.LEG)
    node, first, resistance, inductive, capacitive = np.repeat(np.reshape(stars, (-1, 5)), 3, axis=0).T
    legs["node"], legs["phase"] = node, first + np.arange(len(legs)) % 3
    legs["switch"] = first_bank_switch(scenario) + np.arange(len(legs))
    legs["floating"] = earthing_of(config, network) != "solid"
    legs["resistance"] = resistance
    legs["inductance"] = inductive / omega
    legs["elastance"] = capacitive * omega
    return legs


def _bank_ohm(bank: Bank, rated_ohm: float) -> tuple[float, float, float]:
    """Resistance, inductive reactance and capacitive reactance."""
    size_ohm = rated_ohm / bank.current_pu
    if bank.kind == "capacitor":
        return 2e-3 * size_ohm, 1e-3 * size_ohm, size_ohm  # with its inrush reactor
    return size_ohm * bank.power_factor, size_ohm * math.sqrt(1 - bank.power_factor**2), 0


def wander_phases(seed: int, fault_index: int) -> NDArray[np.float64]:
    return np.random.default_rng([seed, 3, fault_index]).uniform(0, math.tau, 3)


def _fill_fault(record: np.void, fault: Fault, whole_line_ohm: float, step_s: float) -> None:
    earthed = fault.type.endswith("G")
    share = 1 if earthed else 0.5  # Without earth, each leg has half of what lies between two phases.
    least_ohm = _LEAST_FAULT_PU * whole_line_ohm
    record["resistance"] = max(share * fault.resistance_ohm, least_ohm)
    record["initial_resistance"] = max(
        share * (fault.initial_resistance_ohm or fault.resistance_ohm), least_ohm
    )
    record["fall_steps"] = fault.fall_s / step_s if fault.initial_resistance_ohm else 1
    record["earth_conductance"] = earthed / max(fault.earth_resistance_ohm, least_ohm / 10)
    record["arc_voltage"] = share * fault.arc_voltage_v
    record["arc_conductance"] = record["length"] = 1
    record["wander"], record["wander_steps"] = fault.wander_pu, 1 / step_s
    record["extinction_steps"] = math.inf if fault.extinction_s is None else fault.extinction_s / step_s
