"""Settings from a JSON file."""

import json
import logging
from collections import Counter
from typing import Any

from pydantic import ValidationError

from schemas.errors import InputError
from schemas.settings import Settings
from schemas.text import detect_encoding, printable

logger = logging.getLogger(__name__)


def parse_settings(data: bytes, name: str) -> Settings:
    """`name` stands for the file in messages."""
    encoding = detect_encoding(data)
    text = data.decode(encoding, "replace").rstrip("\x1a\0")
    if not encoding.startswith("utf") or "\ufffd" in text:
        logger.warning("warning: %s is not valid UTF-8, and is read as %s: check its names.", name, encoding)
    if not text.strip():
        raise InputError(f"{name}: the file is empty, and should hold the settings as JSON")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not JSON: {error.msg}"
        ) from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not usable as JSON: {error}") from error
    return validate_settings(document, name)


def validate_settings(document: Any, name: str) -> Settings:
    """Raises one InputError that lists every wrong field."""
    if not isinstance(document, dict):
        raise InputError(f"{name}: the settings must be a JSON object, in braces")
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        faults = [printable(f"{_place(found['loc'])}: {_cause(found)}") for found in error.errors()]
        if len(faults) == 1:
            raise InputError(f"{name}: {faults[0]}") from error
        raise InputError("\n  ".join([f"{name}: {len(faults)} settings are wrong", *faults])) from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {key!r} stands {count} times in one object")
    return dict(pairs)


def _place(location: tuple[int | str, ...]) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in location).lstrip(".")


def _cause(found: Any) -> str:
    if found["type"] == "extra_forbidden":
        return "Unknown setting"
    if isinstance(found["input"], str | int | float):
        return f"{found['msg']} (found {json.dumps(found['input'], ensure_ascii=False)[:40]})"
    return str(found["msg"])
