"""Keeps Python's garbage collection away from the samples.

A full one cannot be divided, and takes half a microsecond for each object: 20 ms with 150 connections. So it
waits until no stream runs. Little gathers meanwhile: connections and feeds leave no cycles of references.
"""

import asyncio
import gc
import logging
import sys
from collections.abc import Callable
from pathlib import Path

_ROUND_S = 0.1
_ROUNDS_A_LOOK = 20
# Young objects are collected each round, so that those of a hundred trips set off no collection among them.
_THRESHOLDS = (2000, 2, 2**30)
# Of the memory since the last full collection. While streams run, it is a last resort.
_MOST_GROWTH, _MOST_GROWTH_WHILE_STREAMING = 1.1, 3

logger = logging.getLogger(__name__)


def freeze() -> None:
    """All that there is now stays, so no collection need look at it again."""
    gc.collect()
    gc.freeze()


async def collect_forever(is_streaming: Callable[[], bool]) -> None:
    usual, memory = gc.get_threshold(), _memory()
    gc.set_threshold(*_THRESHOLDS)
    try:
        while True:
            for _ in range(_ROUNDS_A_LOOK):
                await asyncio.sleep(_ROUND_S)
                gc.collect(1)
            streaming = is_streaming()
            if _memory() > memory * (_MOST_GROWTH_WHILE_STREAMING if streaming else _MOST_GROWTH):
                if streaming:
                    logger.warning("memory has grown, so WebSocket streams wait for a garbage collection")
                gc.collect()
                memory = _memory()
    finally:
        gc.set_threshold(*usual)


def _memory() -> int:
    """In any unit. Where resident pages cannot be read, Python's own blocks leave out the arrays."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1])
    except OSError:
        return sys.getallocatedblocks()
