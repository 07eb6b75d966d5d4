"""What can still be read of a document that has wrong fields."""

from collections.abc import Collection
from typing import Any, TypeVar, cast

from schemas.settings.base import SettingsGroup

Place = tuple[str | int, ...]
Group = TypeVar("Group", bound=SettingsGroup)


def sound_part(model: type[Group], document: dict[str, Any], wrong: Collection[Place]) -> Group:
    """With defaults filled in. Reading a wrong field raises AttributeError; a list's wrong item is None."""
    values: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        inside = {place[1:] for place in wrong if place[:1] == (name,)}
        if () in inside:
            continue
        given = name in document
        value = (
            document[name] if given else field.get_default(call_default_factory=True, validated_data=values)
        )
        kind = field.annotation
        if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, SettingsGroup):
            value = sound_part(kind, value, inside)
        elif isinstance(value, list):
            value = [None if (index,) in inside else item for index, item in enumerate(value)]
        values[name] = value
    group = model.model_construct(**values)
    for name in model.model_fields.keys() - values.keys():
        vars(group).pop(name, None)  # its default must not stand in for it
    return cast(Group, group)
