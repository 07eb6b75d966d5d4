"""Work whose cost a client decides runs in a process of its own, where it cannot hold up the relays.

A thread would not do: a parser keeps the interpreter until its call ends, and its memory for longer.
"""

import asyncio
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from schemas.errors import InputError

DEADLINE_S = 180
_IDLE_S = 60
_NICENESS = 10
# -P keeps the working directory off the module path.
_COMMAND = (sys.executable, "-P", "-m", __name__)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Overdue(Exception):
    pass


class Aside:
    """One call at a time. The process starts with the first, and ends when none has come for a while."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._idle: asyncio.TimerHandle | None = None

    async def run(
        self, work: Callable[Arguments, Result], *arguments: Arguments.args, **named: Arguments.kwargs
    ) -> Result:
        """All that goes in and out is pickled. Of the errors, only an InputError crosses."""
        async with self._turn:
            if self._idle:
                self._idle.cancel()
            try:
                async with asyncio.timeout(DEADLINE_S):
                    if not self._process or self._process.poll() is not None:
                        self._process = await asyncio.to_thread(_start)
                    answer: Result = await asyncio.to_thread(_call, self._process, (work, arguments, named))
            except BaseException as error:
                self.close()
                if isinstance(error, TimeoutError):
                    raise Overdue(f"Reading it took over {DEADLINE_S} s.") from None
                if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                    raise RuntimeError("the process that reads large input has failed") from error
                raise
            self._idle = asyncio.get_running_loop().call_later(_IDLE_S, self.close)
        try:
            if isinstance(answer, InputError):
                raise answer
            return answer
        finally:
            del answer  # its traceback would hold this frame, and the input, in a cycle

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            asyncio.get_running_loop().run_in_executor(None, _bury, process)


def _start() -> subprocess.Popen[bytes]:
    """Out of the terminal's reach: it ends with the service, which closes its input."""
    return subprocess.Popen(_COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)


def _call(process: subprocess.Popen[bytes], call: object) -> Any:
    """With protocol 5 large buffers pass between pipe and object without a copy, and without the GIL."""
    assert process.stdin and process.stdout
    pickle.dump(call, process.stdin, protocol=5)
    process.stdin.flush()
    return pickle.load(process.stdout)


def _bury(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        pass


def _answer_next() -> None:
    work, arguments, named = pickle.load(sys.stdin.buffer)
    try:
        answer = work(*arguments, **named)
    except InputError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer, protocol=5)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(_NICENESS)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # the service has gone
        while True:
            _answer_next()
