"""The phasor solution of the stepped circuit, from which a simulation starts with no transient.

A quantity is the imaginary part of its phasor times exp(j·order·angle), with the local source's angle.
"""

import cmath
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relay_lab.model.solver.state import NO_SWITCH, Chain, Circuit, Records

Phasors = NDArray[np.complex128]


@dataclass(frozen=True)
class SteadyTone:
    order: float
    node_voltages: Phasors
    channels: Phasors
    states: list[tuple[Records, str, str, Phasors]]  # records, the field, the field a step earlier

    def add_to_state(self, angle: float, step_angle: float) -> None:
        for records, field, old_field, phasors in self.states:
            records[field] += (phasors * cmath.exp(1j * self.order * angle)).imag
            records[old_field] += (phasors * cmath.exp(1j * self.order * (angle - step_angle))).imag


def solve_tone(
    circuit: Circuit, chain: Chain, tone: np.void, lag: float, step_angle: float, step_s: float
) -> SteadyTone:
    """`lag` is that of the remote sources, and `step_angle` what the fundamental turns in a step."""
    nodes, sources, _, legs, _, switches = circuit
    order = float(tone["order"])
    delay = cmath.exp(-1j * order * step_angle)
    past = (4 * delay - delay**2) / 3
    s = 1.5 / step_s * (1 - past)  # the solver's own derivative, in place of jω

    series = np.linalg.inv((nodes["resistance"] + s * nodes["inductance"])[:-1])
    for index in np.flatnonzero(nodes["breaker"] != NO_SWITCH):
        series[index] *= switches["closed"][nodes["breaker"][index] :][:3]
    behind_emf = np.linalg.inv(sources["resistance"] + s * sources["inductance"])
    emfs = np.outer(sources["peak"] * np.exp(-1j * order * lag * sources["group"]), tone["phasors"])
    leg_admittances = switches["closed"][legs["switch"]] / (
        legs["resistance"] + s * legs["inductance"] + legs["elastance"] / s
    )
    shunts = s * nodes["capacitance"] + nodes["leak"][:, None, None] * np.eye(3) + _standing_faults(circuit)
    np.add.at(shunts, sources["node"], behind_emf + sources["damping"])
    np.add.at(shunts, (legs["node"], legs["phase"], legs["phase"]), leg_admittances)
    injections = np.zeros((len(nodes), 3), complex)
    np.add.at(injections, sources["node"], _times(behind_emf + sources["damping"], emfs))

    voltages = _solve_chain(shunts, series, injections)
    currents = np.vstack([_times(series, voltages[:-1] - voltages[1:]), np.zeros(3)])
    leg_currents = leg_admittances * voltages[legs["node"], legs["phase"]]
    channels = np.concatenate([voltages[chain.vt_node], currents[chain.ct_node]])
    states = [
        (nodes, "voltage", "voltage_old", voltages),
        (nodes, "current", "current_old", currents),
        (sources, "current", "current_old", _times(behind_emf, emfs - voltages[sources["node"]])),
        (legs, "current", "current_old", leg_currents),
        (legs, "voltage", "voltage_old", leg_currents * legs["elastance"] / s),
    ]
    if len(cts := chain.cts):
        states.append(
            (cts, "integral", "integral_old", channels[3:] / cts["knee_current"] * cts["resistive"] / s)
        )
    for blocks in (chain.cvts, chain.filters):
        if count := len(blocks):
            block = blocks[0]
            response = np.linalg.solve(np.eye(len(block["drive"])) - past * block["advance"], block["drive"])
            states.append((blocks, "state", "old", np.outer(channels[:count], response)))
            channels[:count] *= block["read"] @ response
    return SteadyTone(order, voltages, channels, states)


def _times(matrices: Phasors, vectors: Phasors) -> Phasors:
    return (matrices @ vectors[..., None])[..., 0]


def _standing_faults(circuit: Circuit) -> NDArray[np.float64]:
    admittances = np.zeros((len(circuit.nodes), 3, 3))
    for fault in circuit.faults:
        legs = circuit.switches["closed"][fault["switch"] :][:3] / fault["initial_resistance"]
        if legs.any():
            star = np.outer(legs, legs) / (legs.sum() + fault["earth_conductance"])
            admittances[fault["node"]] += np.diag(legs) - star
    return admittances


def _solve_chain(shunts: Phasors, series: Phasors, injections: Phasors) -> Phasors:
    count = len(shunts)
    index = np.arange(count)
    matrix = np.zeros((count, 3, count, 3), complex)
    matrix[index, :, index] = shunts
    for near, far in ((index[:-1], index[1:]), (index[1:], index[:-1])):
        matrix[near, :, near] += series
        matrix[near, :, far] -= series
    voltages = np.linalg.solve(matrix.reshape(3 * count, -1), injections.ravel())
    return voltages.reshape(count, 3).astype(np.complex128)
