"""One step of the instrument transformers and the anti-aliasing filter."""

from typing import Any

from relay_core.base.compiling import stage
from relay_lab.model.solver.algebra import past

# Magnetising current = 0.1·flux²¹: a tenth of the current is lost at the knee.
_KNEE_LOSS = 0.1
_EXPONENT = 21


@stage
def step_linear(block: Any, value: float) -> float:
    order = len(block.state)
    for row in range(order):
        block.past[row] = past(block.state[row], block.old[row])
        block.old[row] = block.state[row]
    output = 0.0
    for row in range(order):
        state = block.drive[row] * value
        for column in range(order):
            state += block.advance[row, column] * block.past[column]
        block.state[row] = state
        output += block.read[row] * state
    return output


@stage
def step_ct(ct: Any, primary_a: float, k: float) -> float:
    """Solve flux = past integral + burden·(primary − magnetising(flux)) by Newton's method."""
    primary = primary_a / ct.knee_current
    before = past(ct.integral, ct.integral_old)
    burden = ct.resistive / k + ct.inductive
    for _ in range(50):
        slope = _KNEE_LOSS * ct.flux ** (_EXPONENT - 1)
        excess = ct.flux - before - burden * (primary - slope * ct.flux)
        correction = excess / (1 + burden * _EXPONENT * slope)
        ct.flux -= min(max(correction, -0.2), 0.2)
        if abs(correction) < 1e-9:
            break
    secondary = primary - _KNEE_LOSS * ct.flux**_EXPONENT
    ct.integral_old, ct.integral = ct.integral, before + ct.resistive / k * secondary
    return float(secondary * ct.knee_current)
