"""The zones' shapes. The relay trips by them, and every drawing, export and test of a zone reads them too.

A loop's impedance is `r_ohm` + j·`x_ohm`: the line's Z1 up to the fault, plus the loop's share of the fault
resistance. An earth loop sees all of that resistance, and a phase-to-phase loop half of it. A shape sets
limits to the fault's position and to that share of its resistance.
"""

import cmath
import math
from dataclasses import dataclass, replace

from relay_core.config import LOOPS, LineConfig, RelayConfig, ZoneConfig
from relay_core.geometry import Border, Polygon, arc, clipped, span
from relay_core.line_sections import joints_ohm, mean_to_reach

__all__ = ["outline"]

# Physical: an impedance counts as forward down to this angle below the R axis, which is the usual directional
# line of a distance relay.
_BELOW_R_AXIS_DEG = 15
# Physical: an impedance counts as forward up to this angle to the left of the X axis, which is the usual
# directional line at 115°.
_LEFT_OF_X_AXIS_DEG = 25
DIRECTIONAL_LINES_DEG = (-_BELOW_R_AXIS_DEG, 90 + _LEFT_OF_X_AXIS_DEG)
# Fitted on simulated faults: a zone extends at most this share of its reach below the R axis, so that it
# still covers a close, resistive fault whose distance reads slightly negative.
_REVERSE_EXTENT_SHARE = 0.25
# Fitted on simulated faults: within this share of a zone's reach from the origin, an impedance's angle is
# mostly measuring error. The directional lines and the mho circle are ignored there, and the directional
# element alone gives the direction.
_ORIGIN_SHARE = 0.1
# Fitted on simulated faults: an underreaching zone picks up only if the fault would lie within this share of
# the line even after the worst tilt by remote infeed. The rest of the line is a margin for measuring errors.
REMOTE_BUS_PU = 0.98
# Physical: a quadrilateral zone extends to the left of the line's impedance by this share of its reactive
# reach. That leaves room for an angle error of 15°, as the usual directional lines do.
_LEFT_REACH_SHARE = 0.27
# Physical: no source's impedance has a larger angle than this. Its difference from the line's angle is the
# tilt that an underreaching zone allows for remote infeed.
_STEEPEST_SOURCE_DEG = 88
# Fitted on simulated faults: the tilt that is allowed for remote infeed is at least this, even on a line
# whose angle is as large as the sources'.
_LEAST_TILT_DEG = 3
# Fitted on simulated faults: the tilt that is allowed for remote infeed is at most this, so that a line with
# a small angle keeps some resistive reach.
_MOST_TILT_DEG = 20
# Physical: a zone's reach may be wrong by this share, which is the usual tolerance of a distance relay.
_REACH_TOLERANCE_SHARE = 0.05

# Physical: two lengths or angles of an outline that differ by less than this share differ only by rounding.
_HAIR_SHARE = 1e-9

Point = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Shape:
    """A zone's shape for the earth loops or for the phase loops, as if it looked forward."""

    reach_pu: float
    nearest_pu: float  # The lower edge of the zone, as a position. It is zero or negative.
    mho: bool
    centre_pu: float  # A mho circle has its centre at this position, and passes through the reach.
    left_ohm: float  # A quadrilateral's sides are parallel to the line.
    right_ohm: float
    has_directional_lines: bool
    origin_ohm: float  # Within this radius of the origin, the directional lines do not apply.
    # The tilted reactance line: position + tilt_pu_per_ohm · resistance is at most tilt_from_pu.
    tilt_from_pu: float
    tilt_pu_per_ohm: float
    tilt_is_set: bool  # The settings give the tilt. Otherwise it is the relay's own allowance for infeed.
    # How much nearer an ohm of resistance can make a fault read with remote infeed. It is 0 for a zone that
    # reaches past the remote bus anyway.
    infeed_pu_per_ohm: float
    # The whole line's impedance in this loop, first with the line's earth factor and then with the zone's.
    line_loop_ohm: complex
    loop_ohm: complex
    # On a line of unlike sections, the zone uses the mean Z1 and earth factor from the relay up to its reach.
    follows_sections: bool
    z1_ohm: complex
    # If a zone's earth factor differs from the line's, its reading depends on 3·I0/I. Where that ratio is not
    # measured, the fault can lie farther than it reads by up to this factor.
    unknown_return_ratio: float
    remote_bus_pu: float  # REMOTE_BUS_PU, converted to the positions that this zone measures.

    @property
    def widest_ohm(self) -> float:
        """The largest fault resistance that the zone covers. For a mho circle it is taken as the radius."""
        return (self.reach_pu - self.centre_pu) * abs(self.loop_ohm) if self.mho else self.right_ohm

    @property
    def tilted_reach_pu(self) -> float:
        """The reach under the tilted reactance line, at the zone's largest fault resistance."""
        return min(self.reach_pu, self.tilt_from_pu - self.tilt_pu_per_ohm * self.widest_ohm)

    @property
    def secure_reach_pu(self) -> float:
        """The reach at that resistance if the relay chose the tilt itself, whatever tilt is set."""
        allowed_pu = self.remote_bus_pu - self.infeed_pu_per_ohm * self.widest_ohm
        return min(self.reach_pu, allowed_pu) if self.infeed_pu_per_ohm else self.reach_pu


def infeed_tilt_deg(line: LineConfig) -> float:
    """The angle by which remote infeed can turn a fault's voltage.

    Remote infeed can make a resistive fault look nearer than it is, because this end's current then leads the
    fault's. For a fault on the remote bus, that lead is the angle between the remote source and the line.
    """
    line_angle_deg = math.degrees(math.atan2(line.x1_ohm, line.r1_ohm))
    return min(max(_STEEPEST_SOURCE_DEG - line_angle_deg, _LEAST_TILT_DEG), _MOST_TILT_DEG)


def tilt(config: RelayConfig) -> float:
    """The tangent of `infeed_tilt_deg`."""
    return math.tan(math.radians(infeed_tilt_deg(config.line)))


def shape_of(config: RelayConfig, zone: ZoneConfig, earth: bool) -> Shape:
    z1, z0 = complex(config.line.r1_ohm, config.line.x1_ohm), complex(config.line.r0_ohm, config.line.x0_ohm)
    line_loop_ohm = (2 * z1 + z0) / 3 if earth else z1
    reach_pu, right_ohm = zone.reach_of(earth), zone.resistive_reach_of(earth) / (1 if earth else 2)
    own_k0 = zone.earth_factor if earth else None
    follows_sections = (
        bool(config.line.sections) and not (zone.reverse or zone.non_directional) and own_k0 is None
    )
    own_z1, own_z0 = mean_to_reach(config.line, reach_pu) if follows_sections else (z1, z0)
    if follows_sections:
        # A cable can add so little to an earth loop that a small error in the loop's reading carries the
        # reach far into it. The zone then takes the lesser X0 that holds at the edge of its tolerance.
        beyond_z0 = mean_to_reach(config.line, reach_pu * (1 + _REACH_TOLERANCE_SHARE))[1]
        own_z0 = min(own_z0, beyond_z0, key=lambda ohm: ohm.imag)
    loop_ohm = (2 * own_z1 + own_z0) / 3 if earth else own_z1
    loop_ohm = loop_ohm if own_k0 is None else z1 * (1 + own_k0)
    scale = line_loop_ohm.imag / loop_ohm.imag if follows_sections else 1.0
    # The paper's estimators make no allowance for infeed.
    underreaches = reach_pu < REMOTE_BUS_PU and config.phases == 3 and config.estimator.method == "adaptive"
    infeed_pu_per_ohm = underreaches * tilt(config) / loop_ohm.imag
    tilt_from_pu, tilt_pu_per_ohm = max(reach_pu, scale * REMOTE_BUS_PU), infeed_pu_per_ohm
    if (tilt_deg := zone.tilt_of(earth)) is not None:
        slope = math.tan(math.radians(tilt_deg))
        tilt_from_pu, tilt_pu_per_ohm = reach_pu, slope / (loop_ohm.imag + slope * loop_ohm.real)
    # With unlike sections, or an earth factor of another angle, the line's own bolted faults can lie left of
    # the zone's axis.
    bolted_ohm = [] if zone.reverse else joints_ohm(config.line, earth, reach_pu)
    bolted_ohm += (
        [] if follows_sections else [reach_pu * line_loop_ohm * (loop_ohm.imag / line_loop_ohm.imag)]
    )
    asides_ohm = [0.0, *(ohm.real - ohm.imag / loop_ohm.imag * loop_ohm.real for ohm in bolted_ohm)]
    left_ohm, directional = reach_pu * _LEFT_REACH_SHARE * z1.imag - min(asides_ohm), not zone.non_directional
    if follows_sections:  # A section with much resistance may use up only half of the resistive reach.
        right_ohm = max(right_ohm, right_ohm / 2 + max(asides_ohm))
    return Shape(
        reach_pu=reach_pu,
        nearest_pu=-_REVERSE_EXTENT_SHARE * reach_pu * directional,
        mho=zone.is_mho(earth),
        centre_pu=reach_pu / 2 * directional,
        left_ohm=left_ohm if directional else right_ohm,
        right_ohm=right_ohm,
        has_directional_lines=directional,
        origin_ohm=_ORIGIN_SHARE * reach_pu * abs(z1),
        tilt_from_pu=tilt_from_pu,
        tilt_pu_per_ohm=tilt_pu_per_ohm,
        tilt_is_set=tilt_deg is not None,
        infeed_pu_per_ohm=infeed_pu_per_ohm,
        line_loop_ohm=line_loop_ohm,
        loop_ohm=loop_ohm,
        follows_sections=follows_sections,
        z1_ohm=own_z1,
        # The extremes are a current with no zero sequence, and one with nothing else.
        unknown_return_ratio=max(1.0, z0.imag / own_z0.imag) / scale if earth else 1.0,
        remote_bus_pu=scale * REMOTE_BUS_PU,
    )


def overreaching_shape(config: RelayConfig, like: ZoneConfig, reach_pu: float, earth: bool) -> Shape:
    """The shape for switch onto fault or a scheme: as wide as the zone `like`, but with this reach.

    It has no directional lines, since those functions decide the direction themselves.
    """
    plain = replace(
        like,
        reach_pu=reach_pu,
        earth_reach_pu=None,
        non_directional=False,
        tilt_deg=None,
        earth_tilt_deg=None,
        earth_factor=None,
    )
    return replace(shape_of(config, plain, earth), has_directional_lines=False)


def outline(config: RelayConfig, zone_index: int, loop: str) -> list[Point]:
    """The closed outline, as (r_ohm, x_ohm), within which a steady fault on a radial line starts the zone.

    It is empty if the zone is off for that loop.
    """
    corners = corners_ohm(config, zone_index, LOOPS.index(loop) < 3)
    return [(corner.real, corner.imag) for corner in (*corners, *corners[:1])]


def corners_ohm(config: RelayConfig, zone_index: int, earth: bool, around_origin: bool = True) -> Polygon:
    """The corners of a zone's outline, anticlockwise, without the first one repeated at the end.

    `around_origin` includes the small disc in which the directional lines do not apply.
    """
    zone, z1 = config.zones[zone_index], complex(config.line.r1_ohm, config.line.x1_ohm)
    if not zone.serves(earth):
        return []
    shape = shape_of(config, zone, earth)
    limits = _limits(shape, z1)
    if shape.mho:
        centre, radius = shape.centre_pu * shape.loop_ohm, (shape.reach_pu - shape.centre_pu) * shape.loop_ohm
        corners = [_seen_ohm(shape, z1, centre + radius * turn) for turn in arc(0, 1, step_deg=4)]
    else:
        corners = [
            _seen_ohm(shape, z1, position_pu * shape.loop_ohm + fault_ohm)
            for fault_ohm, positions_pu in ((shape.right_ohm, (-2, 2)), (-shape.left_ohm, (2, -2)))
            for position_pu in (shape.reach_pu * each for each in positions_pu)
        ]
    if zone.non_directional:
        return clipped(corners, [*limits[1:], *(Border(-one.point, -one.heading) for one in limits[1:])])
    first, last = (cmath.rect(1, math.radians(angle_deg)) for angle_deg in DIRECTIONAL_LINES_DEG)
    corners = clipped(corners, [*limits, Border(0, first), Border(0, -last)])
    # A single-phase relay has no directional element but the lines.
    if around_origin and config.phases == 3:
        corners = _with_disc(corners, shape, z1)
    return [-corner for corner in corners] if zone.reverse else corners


def _seen_ohm(shape: Shape, z1: complex, loop_ohm: complex) -> complex:
    """Convert a loop's V/I, which includes the earth return, to the R + jX that the relay shows."""
    position_pu = loop_ohm.imag / shape.line_loop_ohm.imag
    return position_pu * z1 + (loop_ohm - position_pu * shape.line_loop_ohm).real


def _border(shape: Shape, z1: complex, *places: tuple[float, float]) -> Border:
    """The straight line through two places, each given as a position and a fault resistance."""
    start, end = (_seen_ohm(shape, z1, pu * shape.loop_ohm + ohm) for pu, ohm in places)
    return Border(start, (end - start) / abs(end - start))


def _limits(shape: Shape, z1: complex) -> list[Border]:
    """The zone's lower edge, and then its reactance lines.

    The relay's own tilt slopes down on both sides of the line's impedance. A set tilt is one straight line.
    """
    sides = (1,) if shape.tilt_is_set else (1, -1)
    return [
        _border(shape, z1, (shape.nearest_pu, 0), (shape.nearest_pu, 1)),
        _border(shape, z1, (shape.reach_pu, 1), (shape.reach_pu, 0)),
        *(
            _border(
                shape, z1, (shape.tilt_from_pu - side * shape.tilt_pu_per_ohm, 1), (shape.tilt_from_pu, 0)
            )
            for side in sides
            if shape.tilt_pu_per_ohm
        ),
    ]


def _with_disc(corners: Polygon, shape: Shape, z1: complex) -> Polygon:
    """The union of an outline that begins at the origin with the zone's part of the disc around it."""
    borders = _limits(shape, z1)
    if not shape.mho:
        borders.append(_border(shape, z1, (0, shape.right_ohm), (1, shape.right_ohm)))
        borders.append(_border(shape, z1, (1, -shape.left_ohm), (0, -shape.left_ohm)))
    disc = clipped(arc(0, shape.origin_ohm, step_deg=10), borders)

    def reach_ohm(polygon: Polygon, angle: float) -> float:
        turn = cmath.rect(1, -angle)
        return span([corner * turn for corner in polygon], 0)[1]

    kept = [z for z in corners if abs(z) >= reach_ohm(disc, cmath.phase(z)) * (1 - _HAIR_SHARE)]
    kept += [z for z in disc if abs(z) > reach_ohm(corners, cmath.phase(z)) * (1 + _HAIR_SHARE)]
    for angle_deg, outwards in zip(DIRECTIONAL_LINES_DEG, (-1, 1), strict=True):
        angle = math.radians(angle_deg) + outwards * _HAIR_SHARE
        kept.append(cmath.rect(reach_ohm(disc, angle), angle))
    return sorted(kept, key=lambda corner: cmath.phase(corner / z1))
