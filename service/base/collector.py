"""Keeps Python's full garbage collection away from the samples.

It cannot be divided, and takes half a microsecond for each object: 20 ms with 150 connections. So it waits
until no stream runs. Little gathers meanwhile, since connections and feeds leave no cycles of references.
"""

import asyncio
import gc
import logging
import sys
from collections.abc import Callable

_ROUND_S = 1.0
_NEVER = 2**30
_MOST_GROWTH = 4  # of Python's memory. 2,000 relays add half as much as there is at the start.

logger = logging.getLogger(__name__)


def freeze() -> None:
    """All that there is now stays, so no collection need look at it again."""
    gc.collect()
    gc.freeze()


async def collect_forever(is_streaming: Callable[[], bool]) -> None:
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, _NEVER)
    blocks = sys.getallocatedblocks()
    try:
        while True:
            await asyncio.sleep(_ROUND_S)
            if gc.get_count()[2] <= old:
                continue
            if is_streaming():
                if sys.getallocatedblocks() <= _MOST_GROWTH * blocks:
                    continue
                logger.warning("memory has grown, so WebSocket streams wait for a garbage collection")
            gc.collect()
            blocks = sys.getallocatedblocks()
    finally:
        gc.set_threshold(young, middle, old)
