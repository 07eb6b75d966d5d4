"""A real NATS server, stores on it, and a cable that can lose what it says."""

import asyncio
import json
from contextlib import AsyncExitStack, suppress

import nats
import pytest

from schemas.events import new_event
from service.storage import EventQuery
from service.storage.jetstream.store import NatsStorage
from tests.running_nats import running_nats
from tests.running_service import DEADLINE_S


class Lab:
    def __init__(self, server, folder, stack):
        self.server, self.folder, self.stack = server, folder, stack

    async def store(self, name, url=None):
        storage = NatsStorage(url or self.server.url, self.folder / name)
        self.stack.push_async_callback(close_once, storage)
        await storage.open()
        return storage

    async def client(self):
        client = await nats.connect(self.server.url)
        self.stack.push_async_callback(client.close)
        return client.jetstream()


async def close_once(storage):
    with suppress(RuntimeError):  # the test has closed it
        await storage.close()


@pytest.fixture
def in_lab(tmp_path):
    def run(test, *options, **how):
        async def main():
            async with AsyncExitStack() as stack:
                await test(Lab(server, tmp_path, stack))

        with running_nats(*options, **how) as server:
            asyncio.run(main())

    return run


async def until(condition):
    async with asyncio.timeout(DEADLINE_S):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def logged(storage, field="sample"):
    return [json.loads(event.json)[field] for event in await storage.events(EventQuery(limit=10_000))]


def starts(numbers):
    return [new_event("start", "a", number) for number in numbers]


class Cable:
    """Between a node and the server. It can swallow what the server says, acknowledgements included."""

    def __init__(self, port):
        self._port, self.deaf = port, False

    async def plug(self, stack):
        listener = await asyncio.start_server(self._join, "127.0.0.1", 0)
        stack.callback(listener.close)
        return f"nats://127.0.0.1:{listener.sockets[0].getsockname()[1]}"

    async def _join(self, from_node, to_node):
        from_server, to_server = await asyncio.open_connection("127.0.0.1", self._port)
        with suppress(asyncio.CancelledError):
            await asyncio.gather(
                self._carry(from_node, to_server, False), self._carry(from_server, to_node, True)
            )

    async def _carry(self, reader, writer, lossy):
        with suppress(OSError):
            while data := await reader.read(2**16):
                if not (lossy and self.deaf):
                    writer.write(data)
        writer.close()
