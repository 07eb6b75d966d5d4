"""The shapes of the zones, in the plane of a loop's r_ohm and x_ohm."""

import cmath
import math

from relay_core.config import LOOPS, RelayConfig, ZoneConfig

__all__ = ["outline"]

# Direction is decided apart, so a zone may extend this share of its reach behind the relay.
BEHIND_PU = 0.25
ORIGIN_PU = 0.1
# A zone that is set short of the remote bus stays short of this, however infeed tilts the reactance.
REMOTE_BUS_PU = 0.98

Point = tuple[float, float]


def left_reach_ohm(config: RelayConfig, zone: ZoneConfig) -> float:
    """Room for errors of angle, which grow with the reach: about 15° at its end."""
    return 0.27 * zone.reach_pu * config.line.x1_ohm


def tilt(config: RelayConfig) -> float:
    """The tangent of the most by which the relay's share of a fault's current may lead the whole.

    For a fault on the remote bus that is the angle between the remote source, at most 88°, and the line.
    """
    line_angle_deg = math.degrees(math.atan2(config.line.x1_ohm, config.line.r1_ohm))
    return math.tan(math.radians(min(max(88 - line_angle_deg, 3), 20)))


def earth_factor(config: RelayConfig) -> float:
    """1 + k0: an earth loop's impedance over the positive-sequence one."""
    return (2 + config.line.x0_ohm / config.line.x1_ohm) / 3


def outline(config: RelayConfig, zone_index: int, loop: str) -> list[Point]:
    """The closed outline, as (r_ohm, x_ohm), of where a steady fault on a radial line picks the zone up."""
    zone, earth = config.zones[zone_index], LOOPS.index(loop) < 3
    line = complex(config.line.r1_ohm, config.line.x1_ohm)
    loop_factor = earth_factor(config) if earth else 1.0
    if zone.mho:
        circle = [zone.reach_pu * line / 2 * (1 - cmath.rect(1, math.tau * k / 72)) for k in range(72)]
        corners = [
            (z.imag / line.imag, (z.real - z.imag / line.imag * line.real) * loop_factor) for z in circle
        ]
    else:
        left_ohm = -left_reach_ohm(config, zone)
        right_ohm = zone.resistive_reach_of(earth) / (1 if earth else 2)
        nearest = -BEHIND_PU * zone.reach_pu
        corners = [
            (nearest, left_ohm),
            (nearest, right_ohm),
            (zone.reach_pu, right_ohm),
            (zone.reach_pu, left_ohm),
        ]
    if config.phases == 3 and config.estimator.method == "adaptive" and zone.reach_pu < REMOTE_BUS_PU:
        corners = _clip(corners, 1, tilt(config) / (loop_factor * line.imag), REMOTE_BUS_PU)
    if config.phases == 1:  # the estimate's own angle gives the direction: -15° to 115°
        corners = _clip(corners, -line.imag - 0.268 * line.real, -0.268, 0)
        corners = _clip(corners, -line.real - 0.466 * line.imag, -1, 0)
    sign = -1 if zone.reverse else 1
    points = [(sign * (position * line.real + ohm), sign * position * line.imag) for position, ohm in corners]
    return [*points, points[0]]


def _clip(corners: list[Point], per_position: float, per_ohm: float, limit: float) -> list[Point]:
    """The part of a polygon of (position, fault resistance) whose weighted sum is within the limit."""
    kept = []
    for here, there in zip(corners, [*corners[1:], corners[0]], strict=True):
        over_here, over_there = (per_position * m + per_ohm * ohm - limit for m, ohm in (here, there))
        if over_here <= 0:
            kept.append(here)
        if over_here * over_there < 0:
            share = over_here / (over_here - over_there)
            kept.append((here[0] + share * (there[0] - here[0]), here[1] + share * (there[1] - here[1])))
    return kept
