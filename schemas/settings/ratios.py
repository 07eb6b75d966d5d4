"""A transformer's ratio, as a number or as its nameplate has it."""

import math
import re
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema
from pydantic_core import PydanticCustomError

_LEAST, _MOST = 1e-6, 1e6
_LONGEST_TEXT = 60
_ROOT_3 = r"(/(?:√|sqrt|root|r|v)\(?3\)?)?"
_SIDE = rf"(\d+\.?\d*|\.\d+){_ROOT_3}(k?[va])?{_ROOT_3}"
_NAMEPLATE = re.compile(rf"{_SIDE}(?:(?::|//?){_SIDE})?", re.ASCII)


def sides_of(ratio: float | str) -> tuple[float, float]:
    """Primary and secondary, in volts or amperes. Raises ValueError for text that is no ratio."""
    if not isinstance(ratio, str):
        return ratio, 1.0
    found = len(ratio) <= _LONGEST_TEXT and _NAMEPLATE.fullmatch("".join(ratio.lower().split()))
    if not found:
        raise ValueError(ratio)
    primary, secondary = found.groups()[:4], found.groups()[4:]
    # In "132/0.11 kV" the one unit is that of both sides.
    return _side(*primary, unstated_unit=secondary[2]), _side(*secondary, unstated_unit=None)


def factor_of(ratio: float | str) -> float:
    primary, secondary = sides_of(ratio)
    return primary / secondary


def _side(*parts: str | None, unstated_unit: str | None) -> float:
    number, root_before, unit, root_after = parts
    kilo = (unit or unstated_unit or "").startswith("k")
    return float(number or 1) * (1e3 if kilo else 1) / (math.sqrt(3) if root_before or root_after else 1)


def checked_ratio(value: Any) -> float | str:
    try:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise ValueError(value)
        factor = factor_of(value)
    except (ValueError, ArithmeticError):
        text = 'Input should be a number, or a ratio such as "1200:5" or "230 kV/115 V", without commas'
        raise PydanticCustomError("ratio_type", text) from None
    if not _LEAST <= factor <= _MOST:
        raise PydanticCustomError("ratio_range", "The ratio should be from 0.000001 to 1000000")
    return value if isinstance(value, str) else float(value)


Ratio = Annotated[
    float | str,
    PlainValidator(checked_ratio),
    PlainSerializer(lambda ratio: ratio),
    WithJsonSchema({"type": ["number", "string"], "minimum": _LEAST, "maximum": _MOST}),
]
