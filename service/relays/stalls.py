"""Interrupts sample processing that does not return."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

STALL_S = 2.0
_TICK_S = 0.25


class Stalled(BaseException):
    """Not an Exception, so that nothing on its way up can take it for an ordinary error."""


class StallGuard:
    """A timer signal looks whether one call is still running, which costs the sample path two assignments.

    Ticks are counted, not seconds, so a process that was suspended does not seem stalled. Compiled code
    cannot be interrupted; a stall there ends the process, as any stuck event loop does.
    """

    def __init__(self) -> None:
        self.calls = 0
        self.inside = False
        self._watched_call = 0
        self._ticks = 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        if not hasattr(signal, "setitimer"):  # Windows
            yield
            return
        handler = signal.signal(signal.SIGALRM, self._tick)
        signal.siginterrupt(signal.SIGALRM, False)
        signal.setitimer(signal.ITIMER_REAL, _TICK_S, _TICK_S)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler)

    def _tick(self, _number: int, _frame: FrameType | None) -> None:
        self._ticks = self._ticks + 1 if self.inside and self.calls == self._watched_call else 0
        self._watched_call = self.calls
        if self._ticks * _TICK_S >= STALL_S:
            self.inside = False
            raise Stalled


# One a process, as signals are.
GUARD = StallGuard()
