"""The shared store under faults, with a real server."""

import asyncio
import itertools
import json
import shutil
import signal
import subprocess
import sys
import time
from contextlib import AsyncExitStack, suppress

import nats
import pytest
import uvloop

from schemas.errors import InputError
from schemas.events import new_event
from service.recording import DirectoryRecordStore, zip_record
from service.storage import EventQuery, StorageError
from service.storage.event_log import EventLog
from service.storage.jetstream import store as store_module
from service.storage.jetstream.address import read_servers
from service.storage.jetstream.records import NatsRecordStore
from service.storage.jetstream.store import NatsStorage
from tests.disks import fill, small_disk
from tests.running_nats import running_nats
from tests.running_service import DEADLINE_S, RL_RELAY
from tests.service.recording.test_store import recording

BACKLOG = 1000  # faults, of three entries each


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


@pytest.mark.parametrize("restarts", [False, True])
def test_events_whose_acknowledgement_was_lost_are_not_sent_twice(in_lab, restarts):
    async def test(lab):
        cable = Cable(lab.server.port)
        a, b = await lab.store("a", await cable.plug(lab.stack)), await lab.store("b")
        await a.append_events(starts([0]), {})
        await until(lambda: not a.spool.waiting)
        cable.deaf = True
        await a.append_events(starts([1, 2, 3]), {})
        await until(lambda: not a.link.up)
        assert (await logged(b), a.spool.waiting) == ([0, 1, 2, 3], 3)
        await a.append_events(starts([4]), {})
        if restarts:
            await a.close()
            a = await lab.store("a")
        else:
            cable.deaf = False
        await until(lambda: not a.spool.waiting)
        assert await logged(a) == await logged(b) == [0, 1, 2, 3, 4]

    in_lab(test)


def test_a_spool_drains_while_a_busy_node_goes_on_filling_it(in_lab):
    relays = [f"r{number}" for number in range(20)]

    async def test(lab):
        a, numbers = await lab.store("a"), itertools.count()
        for relay in relays:
            await a.save_relay(relay, {}, new_event("relay_created", relay))
        log, last_trips = EventLog(a), {}

        def fault():
            relay = relays[(number := next(numbers)) % len(relays)]
            last_trips[relay] = new_event("trip", relay, 2 * number + 1)
            return new_event("start", relay, 2 * number), last_trips[relay]

        lab.server.kill()
        await until(lambda: not a.link.up)
        for _ in range(BACKLOG):
            events = fault()
            await a.append_events(events, {events[1]["relay"]: events[1]})
        lab.server.start()
        await until(lambda: a.link.up)
        lab.stack.callback(asyncio.create_task(log.write_forever()).cancel)
        for _ in range(4 * BACKLOG):  # a fault in each turn of an event loop that the samples keep busy
            for event in fault():
                log.append(event)
            time.sleep(0.005)  # noqa: ASYNC251
            await asyncio.sleep(0)
            if a.spool.waiting + log.appended - log.stored < BACKLOG:
                break
        else:
            pytest.fail(f"{a.spool.waiting} still wait")
        await log.wait_stored()
        await until(lambda: not a.spool.waiting)
        b = await lab.store("b")
        assert (await logged(b))[len(relays) :] == list(range(2 * next(numbers)))
        assert {relay.id: relay.target for relay in await b.relays()} == last_trips

    in_lab(test)


def test_a_node_goes_on_after_retention_has_removed_its_last_event(in_lab):
    async def test(lab):
        a, b = await lab.store("a"), await lab.store("b")
        for storage, numbers in ((a, [0, 1]), (b, [2, 3, 4])):
            await storage.append_events(starts(numbers), {})
            await until(lambda: not (a.spool.waiting or b.spool.waiting))
        await b.prune_events(2)
        await a.append_events(starts([5, 6]), {})
        await until(lambda: not a.spool.waiting)
        assert await logged(await lab.store("new")) == [3, 4, 5, 6]

    in_lab(test)


def test_of_two_changes_to_the_same_settings_the_second_is_refused(in_lab):
    async def test(lab):
        a, b = await lab.store("a"), await lab.store("b")
        await a.save_relay("r", {"x": 0}, new_event("relay_created", "r", 0))
        await b.relays()
        await a.save_relay("r", {"x": 1}, new_event("settings_changed", "r", 1))
        with pytest.raises(StorageError, match="another node made a change"):
            await b.save_relay("r", {"x": 2}, new_event("settings_changed", "r", 2))
        assert [relay.document for relay in await b.relays()] == [{"x": 1}]
        assert await logged(b) == [0, 1]

    in_lab(test)


def test_a_change_whose_node_died_before_logging_it_is_logged_once_by_the_others(in_lab):
    async def test(lab):
        stores = [await lab.store(name) for name in "abc"]
        value = {"version": 1, "life": "x", "document": {}, "event": new_event("relay_created", "r")}
        await (await (await lab.client()).key_value("rl_relay")).put("settings.r", json.dumps(value).encode())
        for storage in stores:
            await storage.relays()
        await asyncio.gather(
            *(each.delete_relay("r", new_event("relay_deleted", "r")) for each in stores),
            return_exceptions=True,
        )
        assert await logged(stores[0], "type") == ["relay_created", "relay_deleted"]

    in_lab(test)


def test_a_reset_that_arrives_late_leaves_a_newer_trip_latched(in_lab):
    async def test(lab):
        a, b = await lab.store("a"), await lab.store("b")
        old, new = new_event("trip", "r", 1), new_event("trip", "r", 2)
        await a.save_relay("r", {}, new_event("relay_created", "r"))
        await a.append_events([old], {"r": old})
        await until(lambda: not a.spool.waiting and a.keys.follower.position > 1 and a.keys.is_copied())
        await a.close()
        lab.server.kill()
        a = await lab.store("a")
        assert (await a.relays())[0].target == old
        await a.append_events([new_event("target_cleared", "r")], {"r": None})
        await a.close()
        lab.server.start()
        await until(lambda: b.link.connections == 2)
        await b.append_events([new], {"r": new})
        await until(lambda: not b.spool.waiting)
        a = await lab.store("a")
        await until(lambda: not a.spool.waiting)
        assert (await a.relays())[0].target == (await b.relays())[0].target == new

    in_lab(test)


def test_a_server_that_has_lost_its_data_takes_no_relay_away(in_lab):
    async def test(lab):
        a = await lab.store("a")
        await a.save_relay("r", {"x": 1}, new_event("relay_created", "r"))
        lab.server.kill()
        shutil.rmtree(lab.server.store_dir)
        lab.server.start()
        await lab.store("new")
        await until(lambda: "has lost data" in (a.failure or ""))
        await a.append_events(starts([7]), {})
        assert [relay.document for relay in await a.relays()] == [{"x": 1}]
        await a.close()
        shutil.rmtree(lab.folder / "a" / "nats-copy")
        a = await lab.store("a")
        await until(lambda: not a.spool.waiting)
        assert (await a.relays(), await logged(a)) == ([], [7])

    in_lab(test)


def test_a_later_release_s_format_is_named_and_left_alone(in_lab):
    async def test(lab):
        a, js = await lab.store("a"), await lab.client()
        keys = await js.key_value("rl_relay")
        await keys.put("settings.r", b'{"version": 2}')
        await until(lambda: "settings.r has format 2" in (a.failure or ""))
        await keys.delete("settings.r")
        await until(lambda: not a.failure)
        config = (await js.stream_info("rl_relay_events")).config
        await js.update_stream(config.evolve(metadata=config.metadata | {"rl_relay_format": "2"}))
        with pytest.raises(InputError, match="has format 2, and this release knows 1: upgrade"):
            await lab.store("b")

    in_lab(test)


def test_records_are_shared_within_one_quota_and_wait_while_nats_is_away(in_lab):
    async def test(lab):
        sizer = DirectoryRecordStore(lab.folder / "sizer", 10**6)
        sizer.save(*recording(0).encode())
        archive_bytes, raw_bytes = len(zip_record(sizer, recording(0).id)), sizer.list()[0].size_bytes
        kept = raw_bytes // archive_bytes + 1
        stores = []
        for name in "ab":
            link, spool = (await lab.store(name)).link, DirectoryRecordStore(lab.folder / name / "r", 10**7)
            stores.append((NatsRecordStore(link, spool, round((kept + 0.5) * archive_bytes)), spool, link))
            lab.stack.callback(asyncio.create_task(stores[-1][0].uploading.run()).cancel)
        (a, spool, _), (b, _, link) = stores
        lab.server.kill()
        for number in range(kept + 2):
            await asyncio.to_thread(a.save, *recording(number).encode())
        assert len(await asyncio.to_thread(a.list)) == kept + 2
        lab.server.start()
        await until(lambda: not spool.list() and link.connections == 2)
        listed = await asyncio.to_thread(b.list)
        assert [info.id for info in listed] == [recording(number).id for number in range(2, kept + 2)]
        assert await asyncio.to_thread(b.read, listed[0].id, "dat") == recording(2).encode()[1]["dat"]
        assert await asyncio.to_thread(b.read, recording(0).id, "dat") is None

    in_lab(test)


def test_a_task_that_is_cancelled_just_as_its_answer_comes_ends(in_lab):
    async def test(lab):
        link, answer = (await lab.store("a")).link, asyncio.get_running_loop().create_future()

        async def ask():
            async with link.using():
                await asyncio.wait_for(answer, DEADLINE_S)  # as the library waits

        task = asyncio.create_task(ask())
        await asyncio.sleep(0)
        answer.set_result(None)
        task.cancel()
        await asyncio.wait([task])
        assert task.cancelled()

    in_lab(test)


def test_a_connection_that_breaks_with_a_write_under_way_is_closed_whole(tmp_path):
    async def main():
        storage = NatsStorage(server.url, tmp_path)
        await storage.open()
        async with storage.link.using() as client:
            server.process.send_signal(signal.SIGSTOP)
            await client.publish("nobody", b"unread, so that the server's end resets the connection")
            await asyncio.sleep(0.1)
            await client._send_command(b"PING\r\n")  # it stays in the library's buffer
            server.kill()
        await until(lambda: not storage.link.up)
        await storage.close()
        return storage.failure

    with running_nats() as server, asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        assert runner.run(main()).endswith("the connection was closed")


def test_a_node_that_was_held_up_blames_itself_and_stays_connected(in_lab, caplog):
    async def test(lab):
        a = await lab.store("a")
        lab.server.process.send_signal(signal.SIGSTOP)
        saving = asyncio.create_task(a.save_relay("r", {}, new_event("relay_created", "r")))
        await asyncio.sleep(0.05)
        time.sleep(6)  # noqa: ASYNC251 - longer than the library's timeouts too
        lab.server.process.send_signal(signal.SIGCONT)
        await saving
        await until(lambda: "this node was held up" in caplog.text)
        assert (a.link.connections, "does not answer" in caplog.text) == (1, False)

    in_lab(test)


def test_a_server_whose_disk_is_full_is_told_from_one_that_hangs(in_lab, tmp_path):
    async def test(lab):
        lab.server.kill()
        lab.server.store_dir = disk
        lab.server.start()
        a = await lab.store("a")
        fill(disk)
        with pytest.raises(StorageError, match=r"answers, but its JetStream does not.*disk may be full"):
            await a.save_relay("r", {"x": 10_000 * "x"}, new_event("relay_created", "r"))
        await until(lambda: a.link.up)
        lab.server.process.send_signal(signal.SIGSTOP)
        with pytest.raises(StorageError, match="is away: it does not answer"):
            await a.save_relay("r", {}, new_event("relay_created", "r"))

    with small_disk(tmp_path / "disk") as disk:
        in_lab(test)


def test_a_server_without_jetstream_is_named(in_lab, monkeypatch):
    async def test(lab):
        with pytest.raises(InputError, match="run with -js"):
            await lab.store("a")

    monkeypatch.setattr(store_module, "FIRST_CONTACT_S", 1)
    in_lab(test, jetstream=False)


def test_wrong_credentials_are_named_and_not_shown(tmp_path):
    with running_nats("--auth", "right") as server:
        url = server.url.replace("//", "//s3cret@")
        command = [*RL_RELAY, "serve", "--port", "0", "--data-dir", tmp_path, "--nats", url]
        done = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S)
    assert done.returncode == 2
    assert done.stderr.endswith(f"rl-relay: --nats: NATS at {server.url} refuses the credentials\n")
    assert "s3cret" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("urls", "servers"),
    [
        ("nats://one", [("nats://one:4222", {})]),
        ("TLS://to%6Ben@[::1]:7/", [("tls://[::1]:7", {"token": "token"})]),
        (
            "nats://u:p/a@s,s#@one:1, nats://two:2",
            [("nats://one:1", {"user": "u", "password": "p/a@s,s#"}), ("nats://two:2", {})],
        ),
    ],
)
def test_credentials_are_split_from_the_url(urls, servers):
    assert [(server.url, server.credentials) for server in read_servers(urls)] == servers


@pytest.mark.parametrize(
    "url", ["u:s3cret@one", "nats://u:s3cret", "http://s3cret@one", "nats://s3cret@one:0"]
)
def test_a_wrong_url_is_not_repeated(url):
    with pytest.raises(InputError, match="must be nats://HOST:PORT") as refusal:
        read_servers(url)
    assert "s3cret" not in str(refusal.value)


def test_a_single_node_does_not_import_nats():
    check = "import sys, service.app; sys.exit('nats' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
