"""Load encroachment: a wedge around the R axis, for export and import, in which balanced flow is load."""

import math

from relay_core.base.compiling import stage
from relay_core.base.ratings import Ratings
from relay_core.base.records import Record
from relay_core.config import RelayConfig
from relay_core.measuring.phasors import Phasors, dot, size

# More than a line carries as load, and so a fault even if no voltage is measured.
OVERLOAD_PU = 1.5
# No system carries load for long below this voltage.
SUNK_PU = 0.7
_USUAL_ANGLE_DEG = 35


class LoadArea(Record):
    min_impedance_ohm: float
    min_power_factor: float
    doubts_voltage: bool


def configure(area: LoadArea, config: RelayConfig) -> None:
    wedge = config.load_area
    area.min_impedance_ohm = wedge.min_impedance_ohm if wedge else math.inf
    area.min_power_factor = math.cos(math.radians(wedge.max_angle_deg if wedge else _USUAL_ANGLE_DEG))
    area.doubts_voltage = config.fuse_failure


@stage
def has_load_angle(area: LoadArea, phasors: Phasors) -> bool:
    return abs(dot(phasors.v1, phasors.i1)) > area.min_power_factor * size(phasors.v1) * size(phasors.i1)


@stage
def is_load(area: LoadArea, phasors: Phasors, changed: bool, ratings: Ratings) -> bool:
    """In the wedge; or a load's current that never `changed`, with a voltage that a failing VT has sunk."""
    voltage_v, current_a = size(phasors.v1), size(phasors.i1)
    sunk = area.doubts_voltage and voltage_v < SUNK_PU * ratings.voltage_v
    as_before = current_a < OVERLOAD_PU * ratings.current_a and not changed
    in_reach = voltage_v > area.min_impedance_ohm * current_a or (sunk and as_before)
    return in_reach and has_load_angle(area, phasors)
