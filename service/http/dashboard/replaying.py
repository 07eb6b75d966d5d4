"""Replays an upload in a process of its own, where no file can take the relays' time or end the service."""

import asyncio
import json
import sys
from collections.abc import AsyncIterator
from contextlib import suppress
from subprocess import PIPE
from typing import Any

from fastapi import HTTPException

from schemas.errors import InputError
from schemas.json_text import json_text
from schemas.settings import Settings

MAX_UPLOAD_BYTES = 64 * 2**20
DEADLINE_S = 180
BAD_INPUT_STATUS = 2
_MAX_RUNNING = 2
# -P keeps the working directory off the module path.
_WORKER = (sys.executable, "-P", "-m", "service.http.dashboard.replay_worker")


class Refused(InputError):
    """`choices` are the record's channels, if it could be read that far."""

    def __init__(self, detail: str, choices: dict[str, Any] | None) -> None:
        super().__init__(detail)
        self.choices = choices


class Replays:
    def __init__(self) -> None:
        self._places = asyncio.Semaphore(_MAX_RUNNING)

    async def run(self, settings: Settings, content_type: str, body: AsyncIterator[bytes]) -> bytes:
        """`body` is a form with the record's `files` and, if need be, its `channels`. Gives a trace."""
        if self._places.locked():
            raise HTTPException(
                429, f"{_MAX_RUNNING} records are being replayed already.", {"Retry-After": "5"}
            )
        order = json_text({"settings": settings, "content_type": content_type}).encode() + b"\n"
        async with self._places:
            worker = await asyncio.create_subprocess_exec(*_WORKER, stdin=PIPE, stdout=PIPE)
            try:
                async with asyncio.timeout(DEADLINE_S):
                    await _hand_over(worker, order, body)
                    answer, _ = await worker.communicate()
            except TimeoutError:
                raise HTTPException(408, f"The upload and its replay took over {DEADLINE_S} s.") from None
            finally:
                with suppress(ProcessLookupError):
                    worker.kill()
                await worker.wait()
        if worker.returncode == BAD_INPUT_STATUS:
            raise Refused(**json.loads(answer))
        if worker.returncode:
            raise RuntimeError(f"the replay's process ended with status {worker.returncode}")
        return answer


async def _hand_over(worker: asyncio.subprocess.Process, order: bytes, body: AsyncIterator[bytes]) -> None:
    assert worker.stdin
    worker.stdin.write(order)
    size_bytes = 0
    async for chunk in body:
        size_bytes += len(chunk)
        if size_bytes > MAX_UPLOAD_BYTES:
            limit = f"The upload is larger than {MAX_UPLOAD_BYTES // 2**20} MiB"
            raise HTTPException(413, f"{limit}. `rl-relay replay` takes larger files.")
        worker.stdin.write(chunk)
        await worker.stdin.drain()
    worker.stdin.close()
