"""Ends the process if its event loop sticks, even in compiled code that holds the GIL.

A timer would also run out while the process is suspended. So a compiled thread counts short naps, of which a
suspension lengthens only one. It has a folder of its own, since any change beside a kernel compiles it again.
"""

import faulthandler
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from relay_core.base.compiling import kernel

_NAP_US = 250_000

_nap = numba.types.ExternalFunction("usleep", numba.int32(numba.uint32))
_raise = numba.types.ExternalFunction("raise", numba.int32(numba.int32))
_exit = numba.types.ExternalFunction("_exit", numba.void(numba.int32))


@kernel
def _count_naps(beats: NDArray[np.int64], most: int, dump_signal: int) -> None:
    """Only the event loop writes to `beats`, and sets it below 0 to end the watch."""
    seen = naps = 0
    while beats[0] >= 0:
        seen, naps = beats[0], naps + 1 if beats[0] == seen else 0
        if naps > most:
            _raise(dump_signal)
            _exit(1)
        _nap(_NAP_US)


_compiled: Any = _count_naps
_compiled.targetoptions["nogil"] = True


def warm_up() -> None:
    if sys.platform != "win32":
        _count_naps(np.full(1, -1, np.int64), 0, 0)


@contextmanager
def exit_when_stuck(limit_s: float) -> Iterator[Callable[[], None]]:
    """Unless its function is called within each `limit_s`, prints all stacks and exits with status 1."""
    if sys.platform == "win32":
        try:
            yield lambda: faulthandler.dump_traceback_later(limit_s, exit=True)
        finally:
            faulthandler.cancel_dump_traceback_later()
        return
    beats = np.zeros(1, np.int64)
    faulthandler.register(signal.SIGUSR2)
    arguments = (beats, round(limit_s * 1e6 / _NAP_US), int(signal.SIGUSR2))
    threading.Thread(target=_count_naps, args=arguments, name="stuck-loop", daemon=True).start()
    try:
        yield lambda: beats.fill(beats[0] + 1)
    finally:
        beats.fill(-1)
