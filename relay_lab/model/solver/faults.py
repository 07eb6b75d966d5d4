"""Faults: stars of resistances that may fall with time or hold an arc."""

import math
from typing import Any

from relay_core.base.compiling import stage
from relay_lab.model.solver.state import LOCAL_BREAKER, REMOTE_BREAKER, Records

_ARC_TIME_CONSTANT_S = 3e-4
_LEAST_ARC_CONDUCTANCE_S = 1e-3  # so that the arc strikes again after a current zero
_LEAST_ARC_CURRENT_A = 0.1  # on a dead line the current dies away with no zero
_WANDER_HZ = (3.1, 7.7, 19.0)  # an arc lengthens and shorts itself out within a few cycles


@stage
def arc_length_pu(wander_pu: float, phases_rad: Any, time_s: float) -> float:
    length_pu = 1.0
    for index, rate_hz in enumerate(_WANDER_HZ):
        length_pu += wander_pu * math.sin(math.tau * rate_hz * time_s + phases_rad[index]) / len(_WANDER_HZ)
    return length_pu


@stage
def set_conductances(fault: Any, switches: Records, step: int) -> bool:
    """Set the fault's conductances for this step, and return whether they have changed."""
    if fault.wander:
        fault.length = arc_length_pu(fault.wander, fault.wander_phases, step / fault.wander_steps)
    resistance = fault.resistance * fault.length
    elapsed = (step - fault.start_step) / fault.fall_steps
    if 0 <= elapsed < 1:
        resistance *= (fault.initial_resistance / fault.resistance) ** (1 - elapsed)
    changed = False
    for phase in range(len(fault.conductance)):
        conductance = 0.0
        if switches[fault.switch + phase].closed:
            conductance = 1 / (resistance + (1 / fault.arc_conductance[phase] if fault.arc_voltage else 0.0))
        changed |= conductance != fault.conductance[phase]
        fault.conductance[phase] = conductance
    return changed


@stage
def _star_resistance(fault: Any) -> float:
    total = 0.0
    for conductance in fault.conductance:
        total += conductance
    total += fault.earth_conductance
    return 1 / total if total else 0.0


@stage
def stamp_fault(fault: Any, admittance: Any) -> None:
    star = _star_resistance(fault)
    for row in range(len(admittance)):
        admittance[row, row] += fault.conductance[row]
        for column in range(len(admittance)):
            admittance[row, column] -= fault.conductance[row] * fault.conductance[column] * star


@stage
def follow_fault(fault: Any, voltage: Any, switches: Records, step_s: float) -> None:
    star_voltage = 0.0
    for phase in range(len(voltage)):
        star_voltage += fault.conductance[phase] * voltage[phase]
    star_voltage *= _star_resistance(fault)
    for phase in range(len(voltage)):
        current = fault.conductance[phase] * (voltage[phase] - star_voltage)
        switches[fault.switch + phase].current = current
        if fault.arc_voltage and fault.conductance[phase]:
            # The arc's conductance lags behind the one that would hold its voltage: τ·dg/dt = |i|/U − g.
            steady = max(abs(current) / (fault.length * fault.arc_voltage), _LEAST_ARC_CONDUCTANCE_S)
            fault.arc_conductance[phase] += (
                (steady - fault.arc_conductance[phase]) * step_s / _ARC_TIME_CONSTANT_S
            )


@stage
def starve_fault(fault: Any, switches: Records) -> bool:
    """Whether an arc is going out, because its conductor has been open at both ends for long enough."""
    going_out = False
    for phase in range(len(fault.conductance)):
        arc = switches[fault.switch + phase]
        fed = switches[LOCAL_BREAKER + phase].closed or switches[REMOTE_BREAKER + phase].closed
        fault.unfed_steps[phase] = fault.unfed_steps[phase] + 1 if arc.closed and not fed else 0.0
        if fault.unfed_steps[phase] > fault.extinction_steps:
            going_out, arc.wanted = True, False
            if abs(arc.current) < _LEAST_ARC_CURRENT_A:
                arc.current = arc.current_old = 0.0
    return going_out
