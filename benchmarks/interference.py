"""How much other work holds up the sample path: the turnaround of two streams, beside a quiet service.

python -m benchmarks.interference
"""

import asyncio
import multiprocessing
import socket
import time
from contextlib import AsyncExitStack, ExitStack, suppress
from urllib.parse import urlsplit

import httpx
import numpy as np
from websockets.asyncio.client import connect

from relay_lab.streaming.service_client import RelayAddress
from service.base.example_line import EXAMPLE_SETTINGS
from service.cli.bench.sender import RATE_HZ, flush, messages_of, send
from tests.running_service import running_service
from tests.service.waveforms import fault, load

SECONDS, CROWD, BLOCK = 4, 50, 40
PROBES = ["probe-0", "probe-1"]
OTHERS = [f"other-{number}" for number in range(CROWD)]


def second_with_a_fault():
    rows = load(RATE_HZ)
    rows[:2400] = fault(2400, start=2000)
    return rows


def open_stream(url, relay):
    address = RelayAddress.in_service(url, relay)
    return connect(address.samples_url, max_queue=None, **address.socket_options())


def request(path, headers=""):
    return f"GET /api/v1/{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n{headers}\r\n".encode()


async def nothing(url, started):
    started.set()
    await asyncio.Event().wait()


async def dashboards(url, started):
    """All ask in the same instant, twice a second."""
    links = [await asyncio.open_connection("127.0.0.1", urlsplit(url).port) for _ in range(CROWD)]
    started.set()
    while True:
        for path in (f"relays/{PROBES[0]}/status", "events?latest=true&limit=50"):
            for _, writer in links:
                writer.write(request(path))
            for reader, _ in links:
                head = await reader.readuntil(b"\r\n\r\n")
                assert head.startswith(b"HTTP/1.1 200"), head
                await reader.readexactly(int(head.lower().split(b"content-length:")[1].split()[0]))
            await asyncio.sleep(0.25)


async def deaf_subscribers(url, started):
    upgrade = (
        "Upgrade: websocket\r\nConnection: Upgrade\r\n"
        f"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: {'A' * 22}==\r\n"
    )
    with ExitStack() as stack:
        for message in [
            request("events/stream?after=0"),
            request(f"relays/{PROBES[0]}/estimates", upgrade),
        ] * CROWD:
            stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(url).port))).sendall(message)
        await nothing(url, started)


async def crowd(url, started, rows):
    messages = messages_of(rows, BLOCK)
    async with AsyncExitStack() as stack:
        streams = [await stack.enter_async_context(open_stream(url, relay)) for relay in OTHERS]
        started.set()
        start_s = time.perf_counter()
        for tick in range(10**9):
            await asyncio.sleep(start_s + tick * BLOCK / RATE_HZ - time.perf_counter())
            for stream in streams:
                await stream.send(messages[tick % len(messages)])


async def healthy_crowd(url, started):
    await crowd(url, started, load(RATE_HZ))


async def tripping_crowd(url, started):
    await crowd(url, started, np.vstack([load(2 * RATE_HZ), second_with_a_fault(), load(RATE_HZ)]))


async def flat_out_sender(url, started):
    [message] = messages_of(load(RATE_HZ), RATE_HZ)
    async with open_stream(url, OTHERS[0]) as stream:
        started.set()
        while True:
            for _ in range(10):
                await stream.send(message)
            await flush(stream)


async def with_a_record(url, started, use):
    """Calls `use` again and again, with a record that the tripping crowd left."""
    async with httpx.AsyncClient(base_url=f"{url}/api/v1", timeout=60, trust_env=False) as http:
        record = (await http.get("records")).json()[0]["id"]
        parts = {part: (await http.get(f"records/{record}/{part}")).content for part in ("cfg", "dat")}
        started.set()
        while True:
            (await use(http, record, parts)).raise_for_status()


async def drawn_records(url, started):
    await with_a_record(url, started, lambda http, record, _: http.get(f"dashboard/records/{record}"))


async def uploads(url, started):
    def upload(http, _, parts):
        files = [("files", (f"record.{part}", content)) for part, content in parts.items()]
        return http.post(f"relays/{OTHERS[0]}/dashboard/replay", files=files)

    await with_a_record(url, started, upload)


CASES = {
    "nothing": nothing,
    f"{CROWD} more streams": healthy_crowd,
    "the same, all tripping at once": tripping_crowd,
    f"{CROWD} dashboards polling": dashboards,
    f"{2 * CROWD} subscribers that never read": deaf_subscribers,
    "records being drawn, one by one": drawn_records,
    "uploads being replayed, one by one": uploads,
    "a sender going flat out": flat_out_sender,
    "nothing, again": nothing,
}


def disturb(case, url, started):
    with suppress(TimeoutError):
        asyncio.run(asyncio.wait_for(CASES[case](url, started), 10 * SECONDS))


def main():
    context, quiet_ms = multiprocessing.get_context("spawn"), None
    with running_service() as service:
        for relay in PROBES + OTHERS:
            service.put(relay, EXAMPLE_SETTINGS)
        print(f"{'beside':38}median ms   p99 ms  worst ms  median / quiet  lost")
        for case in CASES:
            started = context.Event()
            other = context.Process(target=disturb, args=(case, service.url, started))
            other.start()
            try:
                assert started.wait(60), f"{case}: did not start"
                found = asyncio.run(send(service.url, PROBES, 4, SECONDS))
                assert other.is_alive(), f"{case}: ended early"
            finally:
                other.kill()
                other.join()
            quiet_ms = quiet_ms or found["median_ms"]
            print(
                f"{case:38}{found['median_ms']:9.2f}{found['p99_ms']:9.2f}{found['worst_ms']:10.2f}"
                f"{found['median_ms'] / quiet_ms:16.1f}{found['lost_samples']:6}"
            )
        print(len(service.get("events", type="trip")), "trips,", len(service.get("records")), "records")


if __name__ == "__main__":
    main()
