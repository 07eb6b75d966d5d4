"""What all groups of settings share."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict
from pydantic_core import PydanticCustomError


class SettingsGroup(BaseModel):
    """Unknown keys, NaN, and text or booleans in place of numbers are errors."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _whole_float_as_int(value: Any) -> Any:
    if isinstance(value, bool):
        raise PydanticCustomError("number_type", "Input should be a number, not true or false")
    return int(value) if isinstance(value, float) and value.is_integer() else value


# JSON does not tell 4000.0 from 4000.
WHOLE = BeforeValidator(_whole_float_as_int)
WholeNumber = Annotated[int, WHOLE]
