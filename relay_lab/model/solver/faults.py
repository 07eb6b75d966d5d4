"""Faults: stars of resistances that may fall with time or hold an arc."""

from typing import Any

from relay_core.base.compiling import stage
from relay_lab.model.solver.state import Records

_ARC_TIME_CONSTANT_S = 3e-4
_LEAST_ARC_CONDUCTANCE_S = 1e-3  # so that the arc strikes again after a current zero


@stage
def set_conductances(fault: Any, switches: Records, step: int) -> bool:
    """Whether they have changed."""
    resistance = fault.resistance
    elapsed = (step - fault.start_step) / fault.fall_steps
    if 0 <= elapsed < 1:
        resistance *= (fault.initial_resistance / resistance) ** (1 - elapsed)
    changed = False
    for phase in range(3):
        conductance = 0.0
        if switches[fault.switch + phase].closed:
            conductance = 1 / (resistance + (1 / fault.arc_conductance[phase] if fault.arc_voltage else 0.0))
        changed |= conductance != fault.conductance[phase]
        fault.conductance[phase] = conductance
    return changed


@stage
def _star_resistance(fault: Any) -> float:
    total = fault.conductance[0] + fault.conductance[1] + fault.conductance[2] + fault.earth_conductance
    return 1 / total if total else 0.0


@stage
def stamp_fault(fault: Any, admittance: Any) -> None:
    star = _star_resistance(fault)
    for row in range(3):
        admittance[row, row] += fault.conductance[row]
        for column in range(3):
            admittance[row, column] -= fault.conductance[row] * fault.conductance[column] * star


@stage
def follow_fault(fault: Any, voltage: Any, switches: Records, step_s: float) -> None:
    star_voltage = 0.0
    for phase in range(3):
        star_voltage += fault.conductance[phase] * voltage[phase]
    star_voltage *= _star_resistance(fault)
    for phase in range(3):
        current = fault.conductance[phase] * (voltage[phase] - star_voltage)
        switches[fault.switch + phase].current = current
        if fault.arc_voltage and fault.conductance[phase]:
            # The arc's conductance lags behind the one that would hold its voltage: τ·dg/dt = |i|/U − g.
            steady = max(abs(current) / fault.arc_voltage, _LEAST_ARC_CONDUCTANCE_S)
            fault.arc_conductance[phase] += (
                (steady - fault.arc_conductance[phase]) * step_s / _ARC_TIME_CONSTANT_S
            )
