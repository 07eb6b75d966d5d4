"""How long the largest input within the limits holds up all other relays, and what memory it takes.

python -m benchmarks.large_input

A turn of the event loop is timed in processor time, which a busy machine hardly lengthens. Linux only.
"""

import asyncio
import json
import re
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import httpx
from websockets.frames import Frame, Opcode
from websockets.sync.client import connect

from tests.documents import settings_document
from tests.running_service import exchange, running_service
from tests.service import large_input as large
from tests.service.waveforms import as_json, load

TARGET_MS = 20
RELAY = "/api/v1/relays/other"


def ask(url, method, path, times=1, **request):
    for _ in range(times):
        httpx.request(method, url + path, timeout=300, trust_env=False, **request)


def send(url, message, times=3):
    with connect(f"ws{url.removeprefix('http')}{RELAY}/samples", proxy=None, max_queue=None) as stream:
        exchange(stream, [message] * times)


def send_frames(url, route, data):
    with connect(f"ws{url.removeprefix('http')}{RELAY}/{route}", proxy=None, max_queue=None) as stream:
        stream.socket.sendall(data)
        assert stream.ping().wait(60)


def send_raw(url, data):
    with socket.create_connection(("127.0.0.1", urlsplit(url).port), 60) as link, suppress(ConnectionError):
        link.sendall(data + b"GET /healthz HTTP/1.1\r\nConnection: close\r\n\r\n")
        while link.recv(2**16):
            pass


def check(url, document):
    ask(url, "GET", f"/api/v1/dashboard/check?document={document}", 6)


CASES = {
    "nothing": lambda url: time.sleep(2),
    "PUT of 340,000 empty zones": lambda url: ask(url, "PUT", RELAY, content=large.empty_zones()),
    "PATCH of 100,000 unknown keys": lambda url: ask(url, "PATCH", RELAY, content=large.unknown_settings()),
    "PUT of 100 unknown keys": lambda url: ask(url, "PUT", RELAY, 6, content=large.unknown_settings(100)),
    "checks of 8,000 empty zones": lambda url: check(url, large.empty_zones(8000)),
    "SCL of 2,000,000 elements": lambda url: ask(url, "POST", f"{RELAY}/scl", content=large.empty_elements()),
    "30,000 parameters": lambda url: ask(url, "GET", "/api/v1/events?" + "a&" * 30_000, 6),
    "10,000 requests sent ahead": lambda url: send_raw(url, b"GET /healthz HTTP/1.1\r\n\r\n" * 10_000),
    "a body in chunks of a byte": lambda url: send_raw(
        url,
        f"PUT {RELAY} HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n".encode()
        + b"1\r\n \r\n" * 10**6
        + b"0\r\n\r\n",
    ),
    "inputs with 700,000 unknown keys": lambda url: send(url, large.unknown_inputs()),
    "a second of JSON samples": lambda url: send(url, json.dumps(as_json(load(4000), 4000, None)[0]), 20),
    "8 MiB of JSON samples": lambda url: send(url, large.dead_line()),
    "8 MiB of sampled values": lambda url: send(url, large.many_pdus()),
    "sampled values with 2,000 gaps": lambda url: send(url, large.jumping_pdus(), 1),
    "50,000 empty messages": lambda url: send_frames(
        url, "samples", large.empty_frames(Opcode.BINARY, 50_000)
    ),
    "500,000 fragments to /estimates": lambda url: send_frames(
        url,
        "estimates",
        Frame(Opcode.TEXT, b"", fin=False).serialize(mask=True) + large.empty_frames(Opcode.CONT, 500_000),
    ),
}


def serve_and_time_turns():
    """`rl-relay`, printing the processor time between two looks at its sockets if that is over 1 ms."""
    from service import app, cli

    def look(before_s):
        if (taken_ms := 1e3 * (time.thread_time() - before_s)) > 1:
            print(f"turn of {taken_ms:.1f} ms", flush=True)
        asyncio.get_running_loop().call_later(0.001, look, time.thread_time())

    async def timed(main):
        look(time.thread_time())
        await main

    run = app.run
    app.run = lambda main: run(timed(main))
    cli.main()


def peak_mb(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def main():
    command = (sys.executable, "-c", "from benchmarks.large_input import *; serve_and_time_turns()")
    with running_service(command=command) as service, service.log_path.open() as log:
        pid, worst_ms = service.process.pid, []
        service.put("other", settings_document())
        service.stream("other", as_json(load(400)))
        print(f"{'input':36}longest turn ms   peak MB")
        for name, case in CASES.items():
            Path(f"/proc/{pid}/clear_refs").write_text("5")  # the peak begins again
            log.read()
            case(service.url)
            worst_ms.append(max(map(float, re.findall(r"turn of (\S+) ms", log.read())), default=1))
            print(f"{name:36}{worst_ms[-1]:15.1f}{peak_mb(pid):10.0f}", flush=True)
    raise SystemExit(max(worst_ms) > TARGET_MS)


if __name__ == "__main__":
    main()
