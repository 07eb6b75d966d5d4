"""What the set zones promise for a fault of some type and place."""

from collections.abc import Collection, Sequence

from relay_lab.campaign.tolerances import Tolerances
from relay_lab.campaign.verdicts import Due
from schemas.settings.protection import ZoneSettings

ROUNDING = 1e-6


def delays_s(zone: ZoneSettings, fault_type: str) -> tuple[float, float]:
    """The least and the most. Relays differ in the loops by which they measure a fault that several see."""
    phase_s, earth_s = zone.delays_s
    if len(fault_type) == 2:
        return (earth_s, earth_s) if fault_type.endswith("G") else (phase_s, phase_s)
    return min(phase_s, earth_s), max(phase_s, earth_s)


def covering(zones: Sequence[ZoneSettings], position_pu: float, share: float) -> dict[int, ZoneSettings]:
    """By number, the zones that hold a bolted fault within this share of their reach."""
    return {
        number: zone
        for number, zone in enumerate(zones, 1)
        if (zone.direction == "reverse") == (position_pu < 0)
        and abs(position_pu) <= share * zone.reach_pct / 100
    }


def due_of(
    zones: Sequence[ZoneSettings], fault_type: str, allowed: Collection[int], sure: Collection[int]
) -> Due:
    """From the numbers of the zones that may see the fault, and of those that must."""
    delays = {number: delays_s(zone, fault_type) for number, zone in enumerate(zones, 1)}
    return Due(
        allowed_s={number: delays[number][0] for number in allowed},
        barred_s=tuple(least_s for number, (least_s, _) in delays.items() if number not in allowed),
        wait_s=min((delays[number][1] for number in sure), default=None),
    )


def due_on_line(
    zones: Sequence[ZoneSettings],
    fault_type: str,
    position_pu: float,
    tolerances: Tolerances,
    must_trip: bool,
) -> Due:
    allowed = covering(zones, position_pu, 1 + tolerances.overreach_pct / 100 - ROUNDING)
    sure = covering(zones, position_pu, 1 - tolerances.underreach_pct / 100 + ROUNDING)
    return due_of(zones, fault_type, allowed, sure if must_trip else ())
