"""The voltage that a series capacitor beyond the remote bus would have, if the fault lay behind it.

That voltage is the integral of the current, so it is still small when the current's slope has already shown
the line's inductance. A short window can therefore tell L from 1/C, which a phasor cannot.
"""

from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Floats, Record
from relay_core.estimating.fast.products import C
from relay_core.estimating.fast.window import Window
from relay_core.measuring.rows import CURRENT, SLOPE, Rows, phases_of


class Capacitor(Record):
    voltage_v: Annotated[Floats, 3]
    inner: Annotated[Floats, 3]  # The state between the two poles of the window's low-pass filter.
    output: Annotated[Floats, 3]


@stage
def charge(
    capacitor: Capacitor, window: Window, rows: Rows, change: Rows, age: int, skipped: bool, ratings: Ratings
) -> None:
    """Integrate the capacitor's voltage, and store it as each loop's signal c. Call this before `add_row`."""
    smoothing = 0.0 if skipped else window.smoothing
    for phase in range(3):
        if age == 0:  # The load is a sinusoid, whose integral is minus its slope over ω².
            load_slope = rows.phase[SLOPE, phase] - change.phase[SLOPE, phase]
            voltage_v = -ratings.beyond_ohm * load_slope / ratings.omega
            capacitor.inner[phase] = capacitor.output[phase] = 0.0
        else:
            step_v = rows.phase[CURRENT, phase] * ratings.beyond_ohm * ratings.omega / ratings.rate_hz
            voltage_v = capacitor.voltage_v[phase] + step_v
        capacitor.voltage_v[phase] = min(max(voltage_v, -ratings.protective_v), ratings.protective_v)
        capacitor.inner[phase] += smoothing * (capacitor.voltage_v[phase] - capacitor.inner[phase])
        capacitor.output[phase] += smoothing * (capacitor.inner[phase] - capacitor.output[phase])
    for loop in range(6):
        first, second = phases_of(loop)
        window.sums[loop].signals[C] = capacitor.output[first] - (loop >= 3) * capacitor.output[second]
