"""Load encroachment: a wedge around the R axis, for export and import, in which balanced flow is load."""

import math

from relay_core.compiling import stage
from relay_core.config import RelayConfig
from relay_core.cycle.phasors import Phasors, dot, size
from relay_core.records import Record


class LoadArea(Record):
    min_impedance_ohm: float
    min_power_factor: float


def configure(area: LoadArea, config: RelayConfig) -> None:
    area.min_impedance_ohm = config.load_area.min_impedance_ohm if config.load_area else math.inf
    area.min_power_factor = math.cos(math.radians(config.load_area.max_angle_deg if config.load_area else 35))


@stage
def has_load_angle(area: LoadArea, phasors: Phasors) -> bool:
    return abs(dot(phasors.v1, phasors.i1)) > area.min_power_factor * size(phasors.v1) * size(phasors.i1)


@stage
def is_load(area: LoadArea, phasors: Phasors) -> bool:
    return size(phasors.v1) > area.min_impedance_ohm * size(phasors.i1) and has_load_angle(area, phasors)
