"""Tasks of which the first to end ends all."""

import asyncio
from collections.abc import Coroutine
from typing import Any


async def race(*work: Coroutine[Any, Any, object]) -> None:
    """Raises what the first has raised. Unlike a task group, it leaves no cycle of references."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for index in range(len(tasks)):
            if tasks[index].done():
                tasks[index].result()
    finally:
        while tasks:  # an error's traceback holds this frame, which must then hold no task
            tasks.pop().cancel()
