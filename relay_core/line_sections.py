"""A line of unlike sections, such as a cable and an overhead line.

A `reach_pu` is a share of the whole line's X1, which is what a distance relay measures. A `position_pu` is a
share of its length. The two are equal on a uniform line, and are taken as equal beyond either end of any
line.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from relay_core.config import LineConfig, SectionConfig

# Physical: a kilometre of cable has about this multiple of the capacitance of a kilometre of overhead line,
# which is 200 nF against 11.
CABLE_CAPACITANCE_RATIO = 18


def sections_of(line: LineConfig) -> tuple[SectionConfig, ...]:
    """The line's sections. A uniform line counts as a single section."""
    z1_ohm, z0_ohm = complex(line.r1_ohm, line.x1_ohm), complex(line.r0_ohm, line.x0_ohm)
    return line.sections or (SectionConfig(length_km=line.length_km, z1_ohm=z1_ohm, z0_ohm=z0_ohm),)


def charging_km(section: SectionConfig) -> float:
    """The length of overhead line that has as much capacitance as this section."""
    return section.length_km * (CABLE_CAPACITANCE_RATIO if section.cable else 1)


def whole_charging_km(line: LineConfig) -> float:
    return sum(map(charging_km, sections_of(line)))


def charging_ratio(line: LineConfig, reach_pu: float) -> float:
    """The error from charging current at this reach, relative to a line with evenly spread capacitance.

    Each section's charging current is weighted by the reactance between that section and the fault.
    """
    if not line.sections:
        return 1.0
    reach_pu, charges_km = min(reach_pu, 1), [charging_km(section) for section in line.sections]
    spans_pu = pairwise(ends_pu([section.z1_ohm.imag for section in line.sections]))
    moment_km = sum(
        km * (max(reach_pu - start, 0) ** 2 - max(reach_pu - end, 0) ** 2) / (end - start)
        for km, (start, end) in zip(charges_km, spans_pu, strict=True)
    )
    return moment_km / sum(charges_km) / reach_pu**2


def position_at(line: LineConfig, reach_pu: float) -> float:
    """The share of the line's length at which this share of its X1 is reached."""
    return position_of_reading(line, reach_pu, 1, 0)


def impedances_to(line: LineConfig, position_pu: float) -> tuple[complex, complex]:
    """Z1 and Z0 from the relay to this position. Beyond either end, the whole line's mean per km is used."""
    sections = sections_of(line)
    shares = [position_pu] * len(sections)
    if 0 < position_pu < 1:
        spans = pairwise(ends_pu([section.length_km for section in sections]))
        shares = [min(max((position_pu - start) / (end - start), 0), 1) for start, end in spans]
    return (
        sum((share * section.z1_ohm for share, section in zip(shares, sections, strict=True)), 0j),
        sum((share * section.z0_ohm for share, section in zip(shares, sections, strict=True)), 0j),
    )


def mean_to_reach(line: LineConfig, reach_pu: float) -> tuple[complex, complex]:
    """Z1 and Z0 of a uniform line that has the same impedances as this one up to this reach."""
    if not (line.sections and 0 < reach_pu < 1):
        return complex(line.r1_ohm, line.x1_ohm), complex(line.r0_ohm, line.x0_ohm)
    z1_ohm, z0_ohm = impedances_to(line, position_at(line, reach_pu))
    return z1_ohm / reach_pu, z0_ohm / reach_pu


def joints_ohm(line: LineConfig, earth: bool, reach_pu: float) -> list[complex]:
    """A loop's impedance up to each joint within that reach, on a radial feed."""
    loops_ohm = ((2 * each.z1_ohm + each.z0_ohm) / 3 if earth else each.z1_ohm for each in line.sections)
    reaches_pu = accumulate(each.z1_ohm.imag / line.x1_ohm for each in line.sections)
    return [ohm for ohm, at_pu in zip(accumulate(loops_ohm), reaches_pu, strict=True) if at_pu < reach_pu]


def loop_drop_v(z1_ohm: complex, z0_ohm: complex, own_a: complex, zero_a: complex) -> complex:
    """A loop's voltage drop across these impedances. `zero_a` is I0, or 0 for a loop between phases."""
    return z1_ohm * own_a + (z0_ohm - z1_ohm) * zero_a


def position_of_reading(line: LineConfig, reading_pu: float, own_a: complex, zero_a: complex) -> float:
    """The position of a fault that reads as this share of the whole line's drop.

    The currents' angles are measured from the fault current. The voltage across the fault resistance is then
    real, so comparing imaginary parts leaves it out.
    """
    if not (line.sections and 0 < reading_pu < 1):
        return reading_pu
    drops_v = [loop_drop_v(each.z1_ohm, each.z0_ohm, own_a, zero_a).imag for each in line.sections]
    if not sum(drops_v):
        return position_at(line, reading_pu)
    positions_pu = pairwise(ends_pu([section.length_km for section in line.sections]))
    return next(
        start + (end - start) * (reading_pu - low) / (high - low)
        for (start, end), (low, high) in zip(positions_pu, pairwise(ends_pu(drops_v)), strict=True)
        if reading_pu <= high
    )


def ends_pu(sizes: Sequence[float]) -> list[float]:
    """Where the sections begin and end, as shares of their sum, from 0 to 1."""
    sums = list(accumulate(sizes, initial=0.0))
    return [each / sums[-1] for each in sums]
