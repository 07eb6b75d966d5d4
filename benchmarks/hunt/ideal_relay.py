"""What an ideal relay reads: the faulted loops' impedances, from steady phasors and perfect instruments."""

import inspect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.hunt.cases import Case
from benchmarks.hunt.plant import Document
from benchmarks.hunt.running import config_at, samples_of
from relay_core.config import RelayConfig
from relay_core.line_sections import sections_of
from relay_lab.model.circuit import wander_phases
from relay_lab.model.solver.faults import arc_length_pu

_KEPT_OF_FAULT = ("type", "position_pu", "circuit")
_FAR_PU = 1000
_arc_length_pu = inspect.unwrap(arc_length_pu)  # Python cannot call a compiled stage.


class Reading(NamedTuple):
    position_pu: float
    resistance_pu: float  # Of the resistive reach.
    current_pu: float  # Of the nominal current.


def readings(
    case: Case, faults: list[Document], config: RelayConfig, end: int, time_s: float
) -> Iterator[Reading]:
    """Of each fault's own loop, while they all burn, with arcs and a swing held as at that time."""
    phasors = _steady_phasors(case, faults, config, end, time_s)
    for fault in faults:
        phases = ["ABC".index(letter) for letter in fault["type"].removesuffix("G")]
        yield _read(phasors, phases[0], phases[min(len(phases), 2) - 1], config_at(case, config, end))


def earth_reading(
    case: Case, faults: list[Document], config: RelayConfig, end: int, time_s: float, phase: int
) -> Reading:
    """Of one phase's earth loop, in the same way."""
    return _read(
        _steady_phasors(case, faults, config, end, time_s), phase, phase, config_at(case, config, end)
    )


def _steady_phasors(
    case: Case, faults: list[Document], config: RelayConfig, end: int, time_s: float
) -> np.ndarray:
    if case.test_set:
        steady = Case(case.settings, case.place, test_set=case.test_set | {"playing": {}}, fault=case.fault)
        steady.start_s = case.start_s
    else:
        burning = [_held_fault(case, each, time_s - 0.5 / config.nominal_frequency_hz) for each in faults]
        scenario = {"network": case.scenario["network"], "faults": burning, "instruments": {"vt": "wound"}}
        scenario["positions_by"] = "reactance"
        steady = Case(case.settings, case.place, scenario | _held_swing(case, time_s) | {"duration_s": 0.1})
    rows = samples_of(steady, config)[end][-round(config.sample_rate_hz / 50) :]
    angles = 2 * np.pi * config.nominal_frequency_hz * np.arange(len(rows)) / config.sample_rate_hz
    shapes = np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(rows)), angles])
    cosine, sine, *_ = np.linalg.lstsq(shapes, rows, rcond=None)[0]
    return (cosine - 1j * sine) / np.sqrt(2)


def _held_fault(case: Case, fault: Document, time_s: float) -> Document:
    length_pu = 1.0
    if "wander_pu" in fault:
        phases = wander_phases(case.scenario["seed"], case.scenario["faults"].index(fault))
        length_pu = _arc_length_pu(fault["wander_pu"], phases, time_s)
    held = {key: length_pu * fault[key] for key in ("resistance_ohm", "arc_voltage_v") if key in fault}
    return held | {key: fault[key] for key in _KEPT_OF_FAULT if key in fault} | {"start_s": 0.001}


def _held_swing(case: Case, time_s: float) -> Document:
    if not (swing := case.scenario.get("swing")):
        return {}
    progress = np.clip(
        (time_s - swing["start_s"]) / swing["duration_s"], 0, None if "oscillating" in swing else 1
    )
    angle_deg = float(swing["angle_deg"] * (1 - np.cos(np.pi * progress)) / 2)
    return {"swing": {"start_s": 0, "duration_s": 0.02, "angle_deg": (angle_deg + 180) % 360 - 180}}


def _read(phasors: np.ndarray, first: int, second: int, config: RelayConfig) -> Reading:
    """The position is a share of the line's X1."""
    line, volts, amperes = config.line, phasors[:3], phasors[3:6]
    z1_ohm, z0_ohm = np.array([(each.z1_ohm, each.z0_ohm) for each in sections_of(line)]).T
    if first == second:
        voltage_v, own_a = volts[first], amperes[first]
        drops_v = z1_ohm * own_a + (z0_ohm - z1_ohm) * amperes.sum() / 3
        drops_v += (line.mutual_ohm or 0) * phasors[6:].sum() / 3 * z0_ohm.imag / line.x0_ohm
    else:
        voltage_v, own_a = volts[first] - volts[second], (amperes[first] - amperes[second]) / 2
        drops_v = 2 * z1_ohm * own_a
    # The loop's voltage is the drop up to the fault, plus the resistance times its own current. The drops are
    # known at the joints, and go on at the line's mean on both sides of it.
    joints_pu = np.array([-_FAR_PU, 0, *z1_ohm.imag.cumsum() / line.x1_ohm, _FAR_PU])
    joints_ohm = np.array([-_FAR_PU * drops_v.sum(), 0, *drops_v.cumsum(), _FAR_PU * drops_v.sum()]) / own_a
    seen_ohm, way = voltage_v / own_a, np.sign(joints_ohm[-1].imag)
    position_pu = np.interp(way * seen_ohm.imag, way * joints_ohm.imag, joints_pu)
    fault_ohm = (seen_ohm - np.interp(position_pu, joints_pu, joints_ohm)).real
    resistance_pu = fault_ohm / config.zones[0].resistive_reach_ohm
    return Reading(float(position_pu), float(resistance_pu), float(abs(own_a) / config.nominal_current_a))
