"""Patches to settings documents, and what they changed."""

from collections.abc import Iterator
from typing import Any


def merge_patch(target: Any, patch: Any) -> Any:
    """RFC 7396: objects merge, null removes, and all else replaces. Neither argument is changed."""
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = merge_patch(merged.get(key), value)
    return merged


def changes(old: Any, new: Any, place: tuple[str, ...] = ()) -> Iterator[dict[str, Any]]:
    """Each value that differs, as {"field", "old", "new"}. What one side lacks is null there."""
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from changes(old.get(key), new.get(key), (*place, str(key)))
    elif old != new:
        yield {"field": ".".join(place), "old": old, "new": new}
