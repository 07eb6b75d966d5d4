"""Scenarios from JSON, with errors that name every wrong field."""

import json
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from schemas.errors import InputError
from schemas.text import printable

Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], document: dict[str, Any], name: str) -> Model:
    try:
        # As JSON, so that lists pass for tuples while text and booleans do not pass for numbers.
        return model.model_validate_json(json.dumps(document), strict=True)
    except ValidationError as error:
        raise InputError(f"{name}: " + "; ".join(map(_describe, error.errors()))) from error


def _describe(found: Any) -> str:
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in found["loc"]).lstrip(".")
    cause = found["msg"].removeprefix("Value error, ")
    if found["type"] == "extra_forbidden":
        cause = "Unknown key"
    elif isinstance(found["input"], str | int | float):
        cause += f" (found {str(found['input'])[:40]})"
    return printable(f"{place}: {cause}" if place else cause)
