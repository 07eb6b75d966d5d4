"""Tests whether an estimate lies in a zone, error bounds included. `characteristic` defines the shapes."""

import math
from collections.abc import Sequence
from typing import Annotated

from relay_core.base.compiling import stage
from relay_core.base.estimate import FORWARD, REVERSE, UNKNOWN, Estimate, own_direction
from relay_core.base.ratings import Ratings
from relay_core.base.records import Ints, Record
from relay_core.characteristic import REMOTE_BUS_PU, Shape, overreaching_shape, shape_of
from relay_core.config import MAX_ZONES, RelayConfig, ZoneConfig
from relay_core.measuring.phasors import dot, size

# Physical: a zone that has picked up drops out only beyond this multiple of its reach, which is the usual
# drop-out ratio of a distance element.
_RESET_RATIO = 1.05
BOTH_WAYS = 2  # The direction of a non-directional zone.


class Element(Record):
    """A `characteristic.Shape`, as compiled code reads it."""

    in_use: bool
    reach_pu: float
    nearest_pu: float
    mho: bool
    centre_pu: float
    left_ohm: float
    right_ohm: float
    has_directional_lines: bool
    origin_ohm: float
    tilt_from_pu: float
    tilt_pu_per_ohm: float
    tilt_is_set: bool
    infeed_pu_per_ohm: float
    has_earth_factor: bool
    line_loop_ohm: complex
    loop_ohm: complex
    follows_sections: bool
    z1_ohm: complex
    unknown_return_ratio: float
    remote_bus_pu: float


class Zone(Record):
    direction: int  # It is UNKNOWN for a zone that is not in use.
    delay_samples: Annotated[Ints, 6]
    elements: Annotated[Sequence[Element], 2]  # for the phase loops and for the earth loops


Zones = Annotated[Sequence[Zone], MAX_ZONES]


def configure(zone: Zone, settings: ZoneConfig, config: RelayConfig) -> None:
    direction = BOTH_WAYS if settings.non_directional else REVERSE if settings.reverse else FORWARD
    zone.direction = direction if settings.in_use else UNKNOWN
    for loops, earth in (slice(3), True), (slice(3, 6), False):
        _configure_element(zone.elements[earth], shape_of(config, settings, earth), settings.serves(earth))
        zone.delay_samples[loops] = math.ceil(round(settings.delay_of(earth) * config.sample_rate_hz, 6))


def configure_overreaching(zone: Zone, like: ZoneConfig, reach_pu: float, config: RelayConfig) -> None:
    zone.direction = FORWARD
    for earth in (False, True):
        _configure_element(zone.elements[earth], overreaching_shape(config, like, reach_pu, earth), True)


def _configure_element(element: Element, shape: Shape, in_use: bool) -> None:
    element.in_use, element.has_earth_factor = in_use, shape.loop_ohm != shape.line_loop_ohm
    for name, value in vars(shape).items():
        setattr(element, name, value)


@stage
def element_of(zone: Zone, loop: int) -> Element:
    return zone.elements[1 if loop < 3 else 0]


@stage
def contains(zone: Zone, estimate: Estimate, loop: int, holding: bool, ratings: Ratings) -> bool:
    """Whether the estimate has the zone's direction, and lies in the zone."""
    return _faces(zone, estimate) and lies_in(zone, estimate, loop, holding, ratings)


@stage
def lies_in(zone: Zone, estimate: Estimate, loop: int, holding: bool, ratings: Ratings) -> bool:
    """Whether the estimate lies in the zone with all its error, whatever the directional element says.

    With `holding`, the question is whether a zone that has picked up stays so. The error bounds and the
    directional lines are then left out, and the zone is a little larger.
    """
    if holding:
        return surrounds(zone, estimate, loop, ratings)
    element = element_of(zone, loop)
    position, fault_ohm, scale = _place(zone, element, estimate, ratings)
    farthest, highest_ohm = position + scale * estimate.bound_pu, fault_ohm + estimate.bound_ohm
    if zone.direction == BOTH_WAYS and fault_ohm < 0:
        highest_ohm = fault_ohm - estimate.bound_ohm
    # A circle narrows towards the origin, and a CVT's transient can make a fault read farther than it is.
    nearest = max(position - scale * estimate.misfit_pu, min(position, 0.0))
    return (
        element.in_use
        and _is_between_lines(zone, element, estimate, ratings)
        and _tilted_pu(element, farthest, fault_ohm, scale, estimate) <= element.reach_pu
        and _covers(element, position, fault_ohm, ratings)
        and (nearest == position or _covers(element, nearest, highest_ohm, ratings))
        and _covers(element, farthest, highest_ohm, ratings)
    )


@stage
def surrounds(zone: Zone, estimate: Estimate, loop: int, ratings: Ratings) -> bool:
    """Whether the estimate lies within the zone's drop-out edges, whatever its direction and bounds."""
    element = element_of(zone, loop)
    position, fault_ohm, _ = _place(zone, element, estimate, ratings)
    position, fault_ohm = position / _RESET_RATIO, fault_ohm / _RESET_RATIO
    covered = element.in_use and _covers(element, position, fault_ohm, ratings)
    return covered and _above_tilt_pu(element, position, fault_ohm) <= 0


@stage
def needed_reach_pu(zone: Zone, estimate: Estimate, loop: int, ratings: Ratings) -> float:
    """The least reach with which this zone would contain the estimate, or infinity if no reach would do."""
    element = element_of(zone, loop)
    if not (element.in_use and _faces(zone, estimate)):
        return math.inf
    position, fault_ohm, scale = _place(zone, element, estimate, ratings)
    farthest, highest_ohm = position + scale * estimate.bound_pu, fault_ohm + estimate.bound_ohm
    if not (_is_between_lines(zone, element, estimate, ratings) and position >= element.nearest_pu):
        return math.inf
    needed = _tilted_pu(element, farthest, fault_ohm, scale, estimate)
    if not element.mho:
        return needed if -element.left_ohm <= fault_ohm and highest_ohm <= element.right_ohm else math.inf
    impedance = farthest * element.loop_ohm + highest_ohm
    along = dot(impedance, element.loop_ohm)
    if zone.direction == BOTH_WAYS:
        return max(needed, size(impedance) / size(element.loop_ohm))
    return max(needed, dot(impedance, impedance) / along) if along > 0 else math.inf


@stage
def _faces(zone: Zone, estimate: Estimate) -> bool:
    return estimate.direction != UNKNOWN and zone.direction in (estimate.direction, BOTH_WAYS)


@stage
def _place(zone: Zone, element: Element, estimate: Estimate, ratings: Ratings) -> tuple[float, float, float]:
    """The fault's position and resistance as this zone measures them, and the factor on the position.

    An earth loop's voltage over its own current is m·(Z1 + k0·Z1·3I0/I) + Rf. The estimate uses the line's
    k0. A zone with its own k0, or one that follows a line's sections, splits the same voltage into a
    different m and Rf. For a reverse zone both are negated.
    """
    position = estimate.l_henry / ratings.l1_henry
    fault_ohm, scale = estimate.r_ohm - position * ratings.r1_ohm, 1.0
    if element.has_earth_factor:
        line_ohm = ratings.line_ohm + (element.line_loop_ohm - ratings.line_ohm) * estimate.earth_share
        own_ohm = element.z1_ohm + (element.loop_ohm - element.z1_ohm) * estimate.earth_share
        scale = line_ohm.imag / own_ohm.imag if line_ohm.imag * own_ohm.imag > 0 else math.nan
        fault_ohm += position * (line_ohm.real - scale * own_ohm.real)
        if estimate.earth_share == 1:  # It has not been measured.
            scale *= element.unknown_return_ratio
        position *= scale
    if zone.direction == REVERSE or (zone.direction == BOTH_WAYS and position < 0):
        return -position, -fault_ohm, scale
    return position, fault_ohm, scale


@stage
def _tilted_pu(
    element: Element, farthest: float, fault_ohm: float, scale: float, estimate: Estimate
) -> float:
    """The reach that the zone needs for this fault to lie under its reactance lines.

    The tilted line allows for remote infeed in proportion to the fault resistance. The estimator may report a
    larger doubt in `tilt_pu`, as with a pole open or a series capacitor. An underreaching zone then also
    requires the fault to lie short of the remote bus with that doubt added.
    """
    tilted = _above_tilt_pu(element, farthest, fault_ohm)
    if element.reach_pu < REMOTE_BUS_PU:
        replaced_pu = element.tilt_is_set * element.infeed_pu_per_ohm * abs(fault_ohm)
        line_pu = scale if element.follows_sections else 1.0  # where this zone measures the remote bus
        doubt_pu = max(line_pu * estimate.tilt_pu - replaced_pu, 0.0)
        tilted = max(tilted, farthest + doubt_pu - line_pu * REMOTE_BUS_PU)
    return max(farthest, element.reach_pu + tilted)


@stage
def _above_tilt_pu(element: Element, position: float, fault_ohm: float) -> float:
    """How far this place lies above the tilted reactance line. It is negative below the line."""
    tilted_ohm = fault_ohm if element.tilt_is_set else abs(fault_ohm)
    return position + element.tilt_pu_per_ohm * tilted_ohm - element.tilt_from_pu


@stage
def _is_between_lines(zone: Zone, element: Element, estimate: Estimate, ratings: Ratings) -> bool:
    """Whether the estimate lies between the directional lines, or so near the origin that they do not apply.

    A CVT's transient can give a close fault a negative reactance, so up to `misfit_pu` of that is ignored.
    """
    x_ohm = ratings.omega * estimate.l_henry
    x_ohm += min(max(-x_ohm, 0.0), estimate.misfit_pu * ratings.line_ohm.imag)
    if not element.has_directional_lines or size(complex(estimate.r_ohm, x_ohm)) <= element.origin_ohm:
        return True
    return own_direction(estimate.r_ohm, x_ohm) == zone.direction


@stage
def _covers(element: Element, position: float, fault_ohm: float, ratings: Ratings) -> bool:
    if not element.nearest_pu <= position <= element.reach_pu:
        return False
    if element.mho:
        return _in_circle(element, position, fault_ohm, ratings)
    return -element.left_ohm <= fault_ohm <= element.right_ohm


@stage
def _in_circle(element: Element, position: float, fault_ohm: float, ratings: Ratings) -> bool:
    """Whether a place lies in the mho circle, or in the small disc that covers faults at the origin."""
    off_centre_ohm = size((position - element.centre_pu) * element.loop_ohm + fault_ohm)
    radius_ohm = (element.reach_pu - element.centre_pu) * size(element.loop_ohm)
    return off_centre_ohm <= radius_ohm or size(position * ratings.line_ohm + fault_ohm) <= element.origin_ohm
