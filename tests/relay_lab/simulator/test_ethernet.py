"""The simulator and a real service at the two ends of a veth pair."""

import json

import pytest

from tests.documents import settings_document
from tests.network_namespace import network_namespace
from tests.running_service import of_type, running_service, wait_for

SIMULATE = "simulate --settings s.json --interface lab0 --fault BC --position 0.6 --start 0.5"


@pytest.fixture(scope="module")
def service():
    with network_namespace(), running_service("--interface", "relay0") as running:
        yield running


def subscribe(service, name, **more):
    service.put(name, settings_document(stream={"source": "ethernet", "sv_id": name}, **more))


def test_each_stream_reaches_its_relay(rl_relay, service):
    for name in ("MU-1", "MU-2"):
        subscribe(service, name)
    rl_relay(f"{SIMULATE} --sv-id MU --streams 2 --asdus 2 --vlan 0")
    for name in ("MU-1", "MU-2"):
        [report] = wait_for(lambda name=name: of_type("fault_report", service.events(name)))
        assert (report["fault_type"], report["distance_km"]) == ("BC", pytest.approx(60, abs=1))


def test_a_goose_trip_opens_the_breaker(rl_relay, service):
    subscribe(service, "loop", station={"goose": {"enabled": True, "go_id": "bay1"}})
    heard = rl_relay(f"{SIMULATE} --sv-id loop --closed-loop --goose-id bay1 --duration 3 --json").out
    assert [json.loads(line)["type"] for line in heard.splitlines()] == ["trip"]
    [reset] = wait_for(lambda: of_type("reset", service.events("loop")))
    assert reset["sample"] < 2.9 * 4000  # while the fault still burns
