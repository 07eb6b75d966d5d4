"""What a relay must meet to pass."""

from collections.abc import Sequence

from pydantic import Field

from relay_lab.model.scenario import Part
from relay_lab.scenario_file import validate
from schemas.errors import InputError


class Tolerances(Part):
    operate_ms: float = Field(default=40, gt=0, le=1000)
    """Longest time from inception to trip, less the zone's delay, with a wound VT."""
    cvt_operate_ms: float = Field(default=60, gt=0, le=1000)
    """The same with a capacitive VT."""
    overreach_pct: float = Field(default=5, ge=0.5, le=40)
    """A zone must not trip this far beyond its reach, whatever the transient."""
    underreach_pct: float = Field(default=10, ge=0.5, le=40)
    """A zone must trip, and in time, this far inside its reach."""
    boundary_pct: float = Field(default=5, ge=0.5, le=40)
    """Largest error of the boundary in the R-X plane, along a ray from the origin."""
    location_pct: float = Field(default=1, gt=0, le=100)
    """Largest error of the reported distance, in percent of the line."""

    def operate_s(self, vt: str) -> float:
        return 1e-3 * (self.cvt_operate_ms if vt == "capacitive" else self.operate_ms)


def parse_tolerances(assignments: Sequence[str]) -> Tolerances:
    values = {}
    for assignment in assignments:
        name, _, number = (part.strip() for part in assignment.partition("="))
        if name not in Tolerances.model_fields:
            raise InputError(f"--tolerance: {name!r} is none of {', '.join(Tolerances.model_fields)}")
        try:
            values[name] = float(number)
        except ValueError:
            raise InputError(f"--tolerance: {assignment!r} must be NAME=NUMBER, as in {name}=10") from None
    return validate(Tolerances, values, "--tolerance")
