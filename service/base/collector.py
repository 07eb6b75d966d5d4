"""Keeps Python's garbage collection away from the samples.

A full one cannot be divided, and takes half a microsecond for each object: 20 ms with 150 connections. So it
waits until no stream runs. Little gathers meanwhile: connections and feeds leave no cycles of references.
"""

import asyncio
import gc
import logging
import sys
from collections.abc import Callable

_ROUND_S = 0.1
_ROUNDS_A_LOOK = 20
# Young objects are collected each round, so that those of a hundred trips set off no collection among them.
_THRESHOLDS = (2000, 2, 2**30)
# Of Python's memory since the last full collection. 2,000 relays add half as much as there is at the start.
_MOST_GROWTH, _MOST_GROWTH_WHILE_STREAMING = 1.1, 4

logger = logging.getLogger(__name__)


def freeze() -> None:
    """All that there is now stays, so no collection need look at it again."""
    gc.collect()
    gc.freeze()


async def collect_forever(is_streaming: Callable[[], bool]) -> None:
    usual, blocks = gc.get_threshold(), sys.getallocatedblocks()
    gc.set_threshold(*_THRESHOLDS)
    try:
        while True:
            for _ in range(_ROUNDS_A_LOOK):
                await asyncio.sleep(_ROUND_S)
                gc.collect(1)
            streaming = is_streaming()
            if sys.getallocatedblocks() > blocks * (
                _MOST_GROWTH_WHILE_STREAMING if streaming else _MOST_GROWTH
            ):
                if streaming:
                    logger.warning("memory has grown, so WebSocket streams wait for a garbage collection")
                gc.collect()
                blocks = sys.getallocatedblocks()
    finally:
        gc.set_threshold(*usual)
