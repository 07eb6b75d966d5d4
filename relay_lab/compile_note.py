"""Explaining the wait while numba compiles, and no other wait."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

_NOTE = "Compiling. Only the first run after an installation or an update does, and it takes up to a minute."


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            print(_NOTE, file=sys.stderr, flush=True)

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def compile_note() -> Iterator[None]:
    """Loading from the cache is no compilation, and says nothing."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
