"""Input that is large but within the limits. `benchmarks.interference` measures the delay that it causes."""

import json
import re
import socket
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.frames import Opcode

from tests.documents import settings_document
from tests.running_service import DEADLINE_S, exchange, of_type, receive, wait_for
from tests.service import large_input as large
from tests.service.waveforms import as_json, as_pdus, decisions, fault, load


@contextmanager
def raw(service):
    with socket.create_connection(("127.0.0.1", urlsplit(service.url).port), DEADLINE_S) as link:
        yield link


def test_a_list_is_measured_before_its_items_are_checked(service, new_id):
    answer = service.http.put(f"/api/v1/relays/{new_id}", content=large.empty_zones())
    [error] = answer.json()["errors"]
    assert (answer.status_code, error["field"], "at most" in error["detail"]) == (422, "zones", True)


@pytest.mark.parametrize("count", [101, 5000])
def test_an_answer_lists_100_errors_and_counts_the_rest(service, relay, count):
    document, path = large.unknown_settings(count), f"/api/v1/relays/{relay}"
    answers = [service.http.request(method, path, content=document).json() for method in ("PUT", "PATCH")]
    assert all(answer["detail"].endswith(f"and {count - 100} more") for answer in answers)
    if count < 1000:  # it must fit in a URL
        answers.append(service.get("dashboard/check", document=document))
    assert {(len(answer["errors"]), answer["more_errors"]) for answer in answers} == {(100, count - 100)}


def test_an_answer_does_not_echo_a_huge_key(service, new_id):
    answer = service.http.put(f"/api/v1/relays/{new_id}", json=settings_document(**{"%" * 10**6: 0}))
    assert (answer.status_code, len(answer.content) < 1000) == (422, True)


def test_large_documents_that_are_valid_are_taken(service, new_id):
    path, nulls = f"/api/v1/relays/{new_id}", dict.fromkeys(large.unknown_keys(5000))
    assert service.http.put(path, content=json.dumps(settings_document()) + " " * 10**6).status_code == 201
    assert service.http.patch(path, json=nulls | {"description": "kept"}).json()["description"] == "kept"


def test_a_large_message_is_told_its_cause_and_its_samples_count_as_lost(service, relay):
    [spoiled] = as_json(load(20_000), 20_000, first=None)
    spoiled["ic"][-1] = "x"
    replies = service.stream(relay, [large.unknown_inputs(), spoiled, *as_json(fault(), first=None)])
    keys, value = (error["detail"] for error in of_type("error", replies))
    assert keys.endswith('unknown input "k4"; 699995 more are unknown')
    assert value.startswith("ic[19999] must be a number")
    assert [21_000 < trip["sample"] < 21_160 for trip in of_type("trip", replies)] == [True]


@pytest.mark.parametrize("messages", [as_json, as_pdus])
def test_other_work_goes_on_inside_one_message_and_the_decisions_are_the_same(service, relay, messages):
    rows = fault(64_000, start=62_000).round()
    expected = decisions(service.stream(relay, messages(rows, 4000)))

    def reports_from_inside():
        with service.connect(relay) as stream, service.connect(relay, "estimates?rate_hz=200") as estimates:
            receive(estimates)
            assert decisions(exchange(stream, messages(rows, len(rows)))) == expected
            seen = [receive(estimates)["sample"]]
            while seen[-1] != len(rows) - 1:
                seen.append(receive(estimates)["sample"])
        return set(seen) - {None, len(rows) - 1}

    assert of_type("trip", expected)
    # The message takes some 20 ms, and on a busy machine the service may ask for no report in that time. A
    # worker that answers only between messages gives none from inside one, however often it is sent.
    assert wait_for(reports_from_inside)


def test_a_message_that_has_come_is_worked_off_though_its_sender_has_gone(service, relay):
    [message] = as_json(np.tile(np.vstack([fault(), load(2400)]), (4, 1)).round(), 16_000)
    expected = len(of_type("trip", service.stream(relay, [message])))
    with service.connect(relay, close_timeout=0) as stream:
        stream.send(json.dumps(message))
        stream.close_socket()
    [lost] = wait_for(lambda: service.events(relay, type="stream_lost"))
    assert (expected, lost["sample"], len(service.events(relay, type="trip"))) == (4, 15_999, 8)


def test_damage_in_a_large_binary_message_is_placed(service, relay):
    [message] = as_pdus(load(4000), 4000)
    [error] = of_type("error", service.stream(relay, [message + b"\x40\x00\x00\x01junk"]))
    start, place = map(int, re.findall(r"byte (\d+)", error["detail"])[:2])
    assert start + place == len(message)


def test_the_estimates_socket_drops_messages_and_holds_them_to_the_limit(service, relay):
    with service.connect(relay, "estimates") as estimates:
        estimates.socket.sendall(large.empty_frames(Opcode.TEXT, 50_000))
        assert estimates.ping().wait(DEADLINE_S)
        estimates.socket.sendall(b"\x82\xff" + (large.MESSAGE_BYTES + 1).to_bytes(8) + bytes(4))
        with pytest.raises(ConnectionClosed, match="1009"):
            wait_for(lambda: not receive(estimates))


def test_requests_sent_ahead_are_all_answered(service):
    request = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n%b\r\n"
    with raw(service) as link:
        link.sendall(request % b"" * 999 + request % b"Connection: close\r\n")
        assert link.makefile("rb").read().count(b"HTTP/1.1 200") == 1000


@pytest.mark.parametrize(
    "sent_ahead",
    [b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n", b"GET /endless"],
    ids=["requests", "URL"],
)
def test_nothing_piles_up_behind_an_answer_that_does_not_end(service, sent_ahead):
    with raw(service) as link, pytest.raises(TimeoutError):
        link.sendall(b"GET /api/v1/events/stream HTTP/1.1\r\nHost: localhost\r\n\r\n" + sent_ahead)
        more = sent_ahead * 40_000 if sent_ahead.endswith(b"\n") else b"a" * 2**20
        link.settimeout(2)
        for _ in range(64):
            link.sendall(more)


def test_headers_after_a_body_are_held_to_the_limit(service):
    with raw(service) as link:
        link.sendall(
            b"PUT /api/v1/relays/a HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n0\r\nA: "
            + b"a" * 2**19
        )
        assert link.recv(100).startswith(b"HTTP/1.1 400")


def test_parameters_are_counted_before_they_are_read(service):
    answer = service.http.get("/api/v1/events?" + "a&" * 30_000)
    assert (answer.status_code, "parameters" in answer.json()["detail"]) == (431, True)


def test_a_request_that_offers_http_2_keeps_its_body(service, new_id):
    offer = {
        "Connection": "Upgrade, HTTP2-Settings",
        "Upgrade": "h2c",
        "HTTP2-Settings": "AAMAAABkAAQAoAAAAAIAAAAA",
    }
    for status in (201, 200):  # The second comes on the same connection.
        answer = service.http.put(f"/api/v1/relays/{new_id}", json=settings_document(), headers=offer)
        assert (answer.status_code, answer.json()["line"]["x1_ohm"]) == (status, 35)
    assert "Unsupported" not in service.log_path.read_text()


def test_a_websocket_s_handshake_has_the_limit_of_any_request(service, relay):
    many = {f"X-{number}": "a" for number in range(300)}
    with service.connect(relay, additional_headers={"Cookie": "a" * 55_000} | many) as stream:
        assert of_type("trip", exchange(stream, as_pdus(fault())))
    with (
        pytest.raises(InvalidStatus, match="431"),
        service.connect(relay, additional_headers={"Cookie": "a" * 70_000}),
    ):
        pass
