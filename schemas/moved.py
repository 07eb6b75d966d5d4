"""Keeps names working where earlier releases had them. Nothing in the project imports them from there."""

from collections.abc import Callable
from importlib import import_module


def moved_to(module: str, *names: str) -> Callable[[str], object]:
    """A package's `__getattr__`."""

    def find(name: str) -> object:
        if name not in names:
            raise AttributeError(name)
        return getattr(import_module(module), name)

    return find
