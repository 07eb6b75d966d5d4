"""What the set zones demand at a point of the R-X plane."""

import cmath
import math

import numpy as np

from relay_core.config import RelayConfig
from relay_lab.campaign import plane
from relay_lab.campaign.shots import CURRENT_MARGIN
from relay_lab.campaign.tolerances import Tolerances
from relay_lab.campaign.verdicts import Due
from relay_lab.campaign.zones import ROUNDING, due_of
from relay_lab.model.phasor_steps import point_state
from relay_lab.model.scenario import Point
from schemas.settings import Settings

# The settings do not hold the directional lines. All relays see the first sector, none past the second.
_SURE_DEG, POSSIBLE_DEG = (0, 90), (-45, 180)
_ORIGIN_PU = 0.01  # of the line; within it there is no direction to speak of
_WEDGE_MARGIN_DEG = 5
_AROUND = np.exp(1j * math.tau * np.arange(12) / 12).tolist()


def due_at(point: Point, settings: Settings, config: RelayConfig, tolerances: Tolerances) -> Due:
    """`config` gives the outlines. Within the tolerances of one, that zone may trip and need not."""
    loops = [point.loop] if len(point.loop) == 2 else ["BC", "AG"]
    at_origin = abs(point.ohm) < _ORIGIN_PU * config.line.x1_ohm
    measurable = not at_origin and _has_current(point, config) and not _may_be_load(point, config, tolerances)
    allowed, sure = [], []
    for number, zone in enumerate(settings.zones, 1):
        angle_deg = math.degrees(cmath.phase(-point.ohm if zone.direction == "reverse" else point.ohm))
        outlines = [plane.corners_ohm(config, number, loop) for loop in loops]
        if at_origin or (
            POSSIBLE_DEG[0] <= angle_deg <= POSSIBLE_DEG[1]
            and any(any(_inside(one, point.ohm, tolerances.overreach_pct)) for one in outlines)
        ):
            allowed.append(number)
        if (
            measurable
            and _SURE_DEG[0] <= angle_deg <= _SURE_DEG[1]
            and all(all(_inside(one, point.ohm, tolerances.underreach_pct)) for one in outlines)
        ):
            sure.append(number)
    return due_of(settings.zones, point.loop, allowed, sure)


def _inside(corners: list[complex], ohm: complex, margin_pct: float) -> list[bool]:
    """For the point, and for a ring around it."""
    radius = margin_pct / 100 - ROUNDING
    return [plane.exit_scale(corners, ohm * (1 + radius * turn)) >= 1 for turn in (0, *_AROUND)]


def _has_current(point: Point, config: RelayConfig) -> bool:
    return bool(np.abs(point_state(config, point).phasors[3:]).max() >= CURRENT_MARGIN * config.min_current_a)


def _may_be_load(point: Point, config: RelayConfig, tolerances: Tolerances) -> bool:
    if not (wedge := config.load_area) or (point.loop != "ABC" and config.phases == 3):
        return False
    angle_deg = math.degrees(math.atan2(abs(point.x_ohm), abs(point.r_ohm)))
    least_ohm = wedge.min_impedance_ohm * (1 - tolerances.underreach_pct / 100)
    return abs(point.ohm) >= least_ohm and angle_deg <= wedge.max_angle_deg + _WEDGE_MARGIN_DEG
