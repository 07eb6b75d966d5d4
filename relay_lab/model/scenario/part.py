"""What all parts of a scenario share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Time = Annotated[float, Field(ge=0, le=1e7)]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, use_attribute_docstrings=True)
