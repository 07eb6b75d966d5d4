"""The event queries at a million events, beside the same queries at ten thousand.

python -m benchmarks.event_queries
"""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from schemas.events import SETTINGS_EVENT_TYPES, new_event
from service.storage import EventQuery, Storage
from service.storage.sqlite import FILE_NAME, SqliteStorage

SMALL, LARGE, BATCH, RELAYS, PAGE = 10_000, 1_000_000, 10_000, 10, 100
TYPES = ("start", "trip", "fault_report", "reset")


def queries(newest: int) -> dict[str, EventQuery]:
    return {
        "first page": EventQuery(limit=PAGE),
        "after a recent seq": EventQuery(limit=PAGE, after=newest - PAGE),
        "one relay, from the middle": EventQuery(limit=PAGE, relay="bay-3", after=newest // 2),
        "one relay's latest trips": EventQuery(limit=PAGE, relay="bay-3", types=("trip",), latest=True),
        "latest of two types": EventQuery(limit=PAGE, types=("trip", "reset"), latest=True),
        "one relay, two types": EventQuery(limit=PAGE, relay="bay-3", types=("trip", "reset")),
        "a relay without events": EventQuery(limit=PAGE, relay="new"),
        "a history of settings": EventQuery(limit=PAGE, relay="bay-3", types=SETTINGS_EVENT_TYPES),
    }


async def fill(storage: Storage, count: int) -> None:
    batch = [
        new_event(TYPES[n // RELAYS % len(TYPES)], f"bay-{n % RELAYS}", n, zone=1, loop="AG", r_ohm=n / 7)
        for n in range(BATCH)
    ]
    for _ in range((count - await storage.last_seq()) // BATCH):
        await storage.append_events(batch, {})


async def median_ms(storage: Storage, query: EventQuery) -> float:
    times_s = []
    for _ in range(21):
        start_s = time.perf_counter()
        await storage.events(query)
        times_s.append(time.perf_counter() - start_s)
    return 1e3 * statistics.median(times_s)


async def main(folder: Path) -> None:
    storage, results = SqliteStorage(folder), []
    for count in (SMALL, LARGE):
        await fill(storage, count)
        results.append({name: await median_ms(storage, query) for name, query in queries(count).items()})
    await storage.close()
    small, large = results
    for name in small:
        print(
            f"{name:30}{large[name]:7.2f} ms  {large[name] / small[name]:5.1f} times that at {SMALL} events"
        )
    print(f"{(folder / FILE_NAME).stat().st_size / LARGE:.0f} bytes an event on disk")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
