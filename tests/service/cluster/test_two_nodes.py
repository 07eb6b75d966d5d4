"""Two service processes and a real NATS server, through their sockets."""

import asyncio
import io
import json
import signal
import sqlite3
import subprocess
import time
import zipfile
from base64 import b64encode
from contextlib import ExitStack, closing, contextmanager

import nats
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.documents import settings_document
from tests.running_nats import running_nats
from tests.running_service import DEADLINE_S, RL_RELAY, exchange, of_type, receive, running_service, wait_for
from tests.service.waveforms import as_pdus, fault, load

PASSWORD, IN_URL = "s3cret/w@rd", "s3cret%2Fw@rd"
FAULT, LOAD = as_pdus(fault()), as_pdus(load(800))


class Cluster:
    """A test may end a node. `mend` starts it again on the same data."""

    def __init__(self, server, folder, stack):
        self.nats, self._folder, self._stack = server, folder, stack
        self.url, self.nodes = server.url.replace("//", f"//lab:{IN_URL}@"), {}

    def start(self, name):
        self.nodes[name] = self._stack.enter_context(self._running(name, self.url))
        return self.nodes[name]

    @contextmanager
    def _running(self, name, url):
        with running_service("--nats", url, "--log-level", "debug", data_dir=self._folder / name) as node:
            yield node
            log = node.log_path.read_text()
            assert "s3cret" not in log and "Traceback" not in log, log

    def mend(self):
        if self.nats.process.poll() is not None:
            self.nats.start()
        for name in "ab":
            if name not in self.nodes or self.nodes[name].process.poll() is not None:
                self.start(name)
        views = lambda: [node.get("cluster") for node in self.nodes.values()]  # noqa: E731
        wait_for(lambda: all(len(view["nodes"]) == 2 and not view["spooled"] for view in views()))
        return self.nodes["a"], self.nodes["b"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_nats("--user", "lab", "--pass", PASSWORD) as server, ExitStack() as stack:
        yield Cluster(server, tmp_path_factory.mktemp("nodes"), stack)


@pytest.fixture
def nodes(cluster, new_id):
    """Both nodes, with a new relay that runs on the first."""
    a, b = cluster.mend()
    a.put(new_id, settings_document())
    a.stream(new_id, [])
    return a, b


def runs(node, relay):
    view = node.get("cluster")
    return any(each["name"] == view["node"] and relay in each["relays"] for each in view["nodes"])


def heard(replies):
    return [reply for reply in replies if reply["type"] not in ("flushed", "alarm")]


def logged(node, relay):
    """The log's events that a stream hears too."""
    events = node.events(relay, type=["start", "trip", "fault_report", "reset", "block"])
    return [{key: value for key, value in event.items() if key != "seq"} for event in events]


def test_settings_are_the_same_on_every_node_and_a_stale_change_is_refused(nodes, new_id):
    a, b = nodes
    path = f"/api/v1/relays/{new_id}"
    first = b.http.get(path)
    assert (first.json(), first.headers["ETag"]) == (
        a.get(f"relays/{new_id}"),
        a.http.get(path).headers["ETag"],
    )
    based = {"If-Match": first.headers["ETag"]}
    assert b.http.patch(path, json={"description": "bay 1"}, headers=based).status_code == 200
    assert a.http.patch(path, json={"description": "bay 2"}, headers=based).status_code == 412
    assert b.http.patch(path, json={"colour": 1}).json()["errors"][0]["field"] == "colour"
    assert [node.get(f"relays/{new_id}")["description"] for node in nodes] == ["bay 1", "bay 1"]
    assert new_id in json.dumps(b.get("backup"))
    assert b.http.delete(path).status_code == 204
    assert [node.http.get(path).status_code for node in nodes] == [404, 404]
    history = [event["type"] for event in b.get(f"relays/{new_id}/history")]
    assert history == ["relay_created", "settings_changed", "relay_deleted"]


def test_a_change_through_one_node_reaches_the_stream_on_the_other(nodes, new_id):
    a, b = nodes
    with a.connect(new_id) as socket:
        zones = [{"reach_pct": 30, "resistive_reach_ohm": 30, "delay_s": 0}]
        b.http.patch(f"/api/v1/relays/{new_id}", json={"zones": zones}).raise_for_status()
        assert not of_type("trip", exchange(socket, FAULT))  # the fault is at 50 %


def test_any_node_answers_for_a_trip_on_the_other(nodes, new_id):
    a, b = nodes
    with a.http.stream("GET", "/api/v1/events/stream", params={"relay": new_id, "type": "trip"}) as news:
        replies = b.stream(new_id, FAULT)
        announced = next(line for line in news.iter_lines() if line.startswith("data:"))
    [trip] = of_type("trip", replies)
    assert runs(b, new_id) and not runs(a, new_id)
    assert json.loads(announced.removeprefix("data:"))["time"] == trip["time"]
    assert logged(a, new_id) == logged(b, new_id) == heard(replies)
    wait_for(lambda: a.status(new_id)["state"] == "stale")
    status = a.status(new_id)
    assert status["target"] == trip
    assert status["loops"][0]["x_ohm"] == pytest.approx(17.5, rel=0.02)
    assert "PTRC1.Tr" in a.get(f"relays/{new_id}/nodes")
    assert [row["tripped"] for row in a.get("relays") if row["id"] == new_id] == [status["tripped"]]
    rows = lambda: [row for row in a.get("overview") if row["relay"] == new_id]  # noqa: E731
    wait_for(lambda: [(row["trips"], row["received_samples"]) for row in rows()] == [(1, 1600)])

    [record] = a.get("records", relay=new_id)
    archive = zipfile.ZipFile(io.BytesIO(a.http.get(f"/api/v1/records/{record['id']}.zip").content))
    assert record["trip_sample"] == trip["sample"]
    assert sum(each.file_size for each in archive.infolist()) == record["size_bytes"]

    assert a.http.post(f"/api/v1/relays/{new_id}/reset").json()["target"] is None
    assert b.status(new_id)["target"] is None
    assert len(a.events(new_id, type="target_cleared")) == 1


def test_a_second_stream_is_refused_on_the_other_node_and_the_target_follows_a_move(nodes, new_id):
    a, b = nodes
    with a.connect(new_id) as socket:
        [trip] = of_type("trip", exchange(socket, FAULT))
        with pytest.raises(InvalidStatus) as refusal, b.connect(new_id):
            pass
        assert refusal.value.response.status_code == 409
        assert exchange(socket)[-1]["samples"] == 1600
    b.stream(new_id, LOAD)
    assert runs(b, new_id)
    assert b.status(new_id)["target"] == trip


def test_live_estimates_follow_the_relay_from_node_to_node(nodes, new_id):
    a, b = nodes
    with b.connect(new_id, "estimates?rate_hz=50") as estimates:
        for node, count in ((a, 800), (b, 1000), (a, 1200)):
            with node.connect(new_id) as socket:
                exchange(socket, as_pdus(load(count)))
                wait_for(lambda: receive(estimates)["sample"] == count - 1)  # noqa: B023
        a.http.delete(f"/api/v1/relays/{new_id}").raise_for_status()
        with pytest.raises(ConnectionClosed) as closed:
            wait_for(lambda: not receive(estimates))
        assert closed.value.rcvd.code == 1008


def test_a_body_beyond_the_size_of_a_nats_message_reaches_the_owner_whole(nodes, new_id):
    a, b = nodes
    broken = b"<SCL>" + (b" " * 499 + b"\n") * 6000 + b"<"
    direct, forwarded = (node.http.post(f"/api/v1/relays/{new_id}/scl", content=broken) for node in (a, b))
    assert (forwarded.status_code, forwarded.json()) == (400, direct.json())
    assert "6001" in forwarded.json()["detail"]  # the line of the flaw


def test_a_token_does_not_cross_nats(cluster, nodes, new_id):
    async def overheard():
        client = await nats.connect(cluster.nats.url, user="lab", password=PASSWORD)
        calls = await client.subscribe("rl_relay.call.*")
        for _ in range(2):  # the library's first ping overtakes the subscription, which waits in its buffer
            await client.flush()
        headers = {"Authorization": "Bearer s3cret", "X-Plain": "plain"}
        nodes[1].http.get(f"/api/v1/relays/{new_id}/status", headers=headers).raise_for_status()
        while new_id.encode() not in (call := await calls.next_msg(DEADLINE_S)).data:
            pass
        await client.close()
        return call.data

    call = asyncio.run(overheard())
    assert b64encode(b"plain") in call
    assert b64encode(b"Bearer s3cret") not in call and b"s3cret" not in call


def test_a_copy_of_a_running_node_s_data_directory_is_refused(cluster, nodes, tmp_path):
    with closing(sqlite3.connect(nodes[0].data_dir / "nats-spool.sqlite3")) as spool:
        spool.execute("VACUUM INTO ?", (str(tmp_path / "nats-spool.sqlite3"),))
    command = [*RL_RELAY, "serve", "--port", "0", "--data-dir", tmp_path, "--nats", cluster.url]
    done = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S)
    assert done.returncode == 2
    assert "a copy of it is in use by a running node" in done.stderr


def test_a_killed_node_s_merging_unit_is_protected_again_on_the_other(nodes, new_id):
    a, b = nodes
    with a.connect(new_id) as socket:
        before = exchange(socket, FAULT)
        a.process.kill()
        a.process.wait()
    with b.connect(new_id) as socket:
        assert b.status(new_id)["target"] == of_type("trip", before)[0]
        after = exchange(socket, FAULT)
    assert "without its lease" not in b.log_path.read_text()
    assert of_type("trip", after)
    assert logged(b, new_id) == heard(before + after)
    assert b.get("cluster")["nodes"][0]["relays"].count(new_id) == 1


def test_a_frozen_node_loses_its_relay_and_gives_way_when_it_wakes(nodes, new_id):
    a, b = nodes
    with a.connect(new_id) as old:
        exchange(old, LOAD)
        a.process.send_signal(signal.SIGSTOP)
        try:
            assert b.status(new_id)["state"] == "idle"
            with b.connect(new_id) as new:
                assert of_type("trip", exchange(new, FAULT))
                a.process.send_signal(signal.SIGCONT)
                wait_for(lambda: of_type("error", [receive(old)]))
                assert a.status(new_id)["stream"]["received_samples"] == 1600
        finally:
            a.process.send_signal(signal.SIGCONT)


def test_trips_go_on_without_nats_and_arrive_once_even_from_a_node_that_was_killed(cluster, nodes, new_id):
    a, b = nodes
    replies = a.stream(new_id, FAULT)
    cluster.nats.kill()
    replies += a.stream(new_id, FAULT)
    wait_for(lambda: [alarm["cause"] for alarm in a.status(new_id)["alarms"]] == ["nats_away"])
    refused = a.http.patch(f"/api/v1/relays/{new_id}", json={"description": "new"})
    assert refused.status_code == 503 and "is away" in refused.json()["detail"]
    assert b.http.get(f"/api/v1/relays/{new_id}/status").status_code == 503
    assert b.get(f"relays/{new_id}")["description"] == ""
    wait_for(lambda: len(a.events(new_id)) and a.get("records", relay=new_id)[-1]["trip_sample"])
    records = a.get("records", relay=new_id)
    time.sleep(1.5)  # a round of the storage alarm
    assert [alarm["cause"] for alarm in a.status(new_id)["alarms"]] == ["nats_away"]

    a.process.kill()
    a.process.wait()
    a = cluster.start("a")
    replies += a.stream(new_id, FAULT)
    cluster.mend()
    assert len(of_type("trip", replies)) == 3
    assert logged(a, new_id) == logged(b, new_id) == heard(replies)
    assert b.status(new_id)["target"] == of_type("trip", replies)[-1]
    wait_for(lambda: len(b.get("records", relay=new_id)) == len(records) + 1)


def test_nats_is_killed_again_and_again_under_load_and_nothing_is_lost_or_doubled(cluster, nodes, new_id):
    a, b = nodes
    b.put(other := f"{new_id}-b", settings_document())
    replies = {new_id: [], other: []}
    for _ in range(3):
        for node, relay in ((a, new_id), (b, other)):
            replies[relay] += node.stream(relay, FAULT)
        with a.connect(new_id) as at_a, b.connect(other) as at_b:
            for message in FAULT:
                at_a.send(message)
                at_b.send(message)
            replies[new_id].append(receive(at_a))  # its events are on their way to NATS just now
            cluster.nats.kill()
            replies[new_id] += exchange(at_a)
            replies[other] += exchange(at_b)
        cluster.mend()
    for relay, sent in replies.items():
        assert len(of_type("trip", sent)) == 6
        assert logged(a, relay) == logged(b, relay) == heard(sent)
    assert a.events(new_id, type="trip") == b.events(new_id, type="trip")


def test_no_trip_waits_for_a_nats_that_hangs(cluster, nodes, new_id):
    a, b = nodes
    with a.connect(new_id) as socket:
        cluster.nats.process.send_signal(signal.SIGSTOP)
        try:
            replies = exchange(socket, FAULT)
        finally:
            cluster.nats.process.send_signal(signal.SIGCONT)
    assert of_type("trip", replies)
    cluster.mend()
    assert logged(b, new_id) == heard(replies)


def test_of_two_streams_taken_while_nats_was_away_only_the_owner_s_goes_on(cluster, nodes, new_id):
    a, b = nodes
    b.status(new_id)
    cluster.nats.kill()
    with a.connect(new_id) as at_a, b.connect(new_id) as at_b:
        assert of_type("trip", exchange(at_b, FAULT))
        cluster.nats.start()
        [error] = wait_for(lambda: of_type("error", [receive(at_b)]))
        assert "already fed by another stream" in error["detail"]
        assert exchange(at_a, LOAD)[-1]["samples"] == 800
    wait_for(lambda: a.status(new_id)["target"])  # the other's trip is latched all the same


def test_a_node_that_stops_hands_its_relays_over(nodes, new_id):
    a, b = nodes
    a.process.terminate()
    assert a.process.wait(60) == 0
    wait_for(lambda: runs(b, new_id))
    assert "has left" in b.log_path.read_text()
