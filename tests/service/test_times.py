"""The times of events and records."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.documents import settings_document
from tests.running_service import exchange, of_type, receive
from tests.service.waveforms import OF_PACE, RATE_HZ, as_json, as_pdus, fault, load

SAMPLE = timedelta(seconds=1 / RATE_HZ)


def time_of(event):
    return datetime.fromisoformat(event["time"])


def origins(events):
    """The time of sample 0, by each event."""
    return {time_of(event) - event["sample"] * SAMPLE for event in events if "time" in event}


@pytest.mark.parametrize("messages", [as_json, as_pdus])
def test_times_differ_by_exactly_the_samples_between_them(service, relay, messages):
    sent = messages(fault(4000, position_pu=1.0), 200)
    del sent[1]
    sent[3:3] = [{"type": "inputs", "blocked": True}, {"type": "inputs", "blocked": False}]
    events = service.stream(relay, [*sent, {"type": "inputs", "reset": True}])
    [start], [trip] = of_type("start", events), of_type("trip", events)
    assert (trip["zone"], time_of(trip) - time_of(start)) == (2, timedelta(seconds=0.3))
    assert {"inputs_changed", "alarm", "fault_report", "target_cleared"} <= {
        event["type"] for event in events
    }
    assert len(origins(event for event in events if event.get("cause") not in OF_PACE)) == 1
    [record] = service.get("records", relay=relay)
    assert time_of(record) == time_of(start)


def test_the_first_message_arrives_at_the_host_s_time_and_silence_is_told_in_it(service, relay):
    before = datetime.now(UTC)
    with service.connect(relay) as socket:
        [trip] = of_type("trip", exchange(socket, as_json(fault(), 1600, first=10**9)))
        assert before <= time_of(trip) + (10**9 + 1599 - trip["sample"]) * SAMPLE <= datetime.now(UTC)
        assert time_of(receive(socket)) > before + timedelta(seconds=1)


def test_a_synchronised_counter_gives_the_place_in_the_second_and_a_replay_is_not_the_same_event(
    service, relay
):
    before = datetime.now(UTC)
    streams = [service.stream(relay, as_pdus(fault(), first=1234)) for _ in range(4)]
    [origin] = origins(of_type("trip", streams[0]))
    assert origin.microsecond == 1234 * 250
    assert before - timedelta(seconds=0.6) < origin < datetime.now(UTC) + timedelta(seconds=0.5)
    assert len({of_type("trip", events)[0]["time"] for events in streams}) == 4


def test_times_go_on_at_a_new_sample_rate(service, relay):
    block, release = ({"type": "inputs", "blocked": value} for value in (True, False))
    with service.connect(relay) as socket:
        events = exchange(socket, [*as_json(load(400)), block, *as_json(load(400), first=None)])
        service.put(relay, settings_document(sample_rate_hz=2000))
        events += exchange(socket, [*as_json(load(800)[::2], first=None), release])
    first, second = map(time_of, of_type("inputs_changed", events))
    assert second - first == timedelta(seconds=0.1 + 0.2)


@pytest.mark.parametrize(("first", "then"), [(0, 10**15), (10**9, 0)], ids=["jump", "restart"])
def test_numbers_that_give_no_date_set_the_clock_again(service, relay, first, then):
    events = service.stream(relay, [*as_json(load(400), first=first), *as_json(fault(), first=then)])
    [trip] = of_type("trip", events)
    assert abs(time_of(trip) - datetime.now(UTC)) < timedelta(minutes=5)
    assert not of_type("watchdog_reset", events)
