"""RFC 9457 problem documents."""

from collections.abc import Iterable, Sequence
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict
from pydantic_core import ErrorDetails


class WrongField(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    field: str
    """Such as `zones.0.reach_pct`, or the name of a parameter. Empty for the body as a whole."""
    pointer: str | None = None
    """The same place as a JSON pointer, if it is in the body."""
    detail: str

    def __str__(self) -> str:
        return f"{self.field}: {self.detail}" if self.field else self.detail


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[WrongField] = []


def wrong_fields(errors: Iterable[ErrorDetails]) -> list[WrongField]:
    """pydantic's errors for a JSON document."""
    return [
        WrongField(
            field=".".join(map(str, error["loc"])), pointer=_pointer(error["loc"]), detail=_cause(error)
        )
        for error in errors
    ]


def _pointer(place: Sequence[str | int]) -> str:
    steps = (str(step).replace("~", "~0").replace("/", "~1") for step in place)
    return "#" + "".join(f"/{quote(step)}" for step in steps)


def _cause(error: ErrorDetails) -> str:
    # pydantic's own words for these two speak of Python's classes.
    plain = {"model_type": "Input should be an object", "extra_forbidden": "Unknown key"}
    return plain.get(error["type"], error["msg"])
