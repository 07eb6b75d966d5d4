"""Publishing and subscribing, on a clock that the test holds."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from schemas import quality as q
from schemas.goose import Bits, Publication, Subscription, parse_goose
from schemas.settings.station import GooseInput, StationSettings

NOW = datetime(2025, 1, 1, tzinfo=UTC)
GOOD = Bits.from_quality(0)


def publication(**changes):
    names = {"gocb_ref": "g", "dat_set": "d", "go_id": "i"}
    return Publication(app_id=1, conf_rev=1, first_repeat_s=0.004, heartbeat_s=0.1, **names, **changes)


def sent(source):
    pdu, wait_s = source.next_pdu()
    return parse_goose(pdu), wait_s


def pdu(*values, **changes):
    source = publication()
    source.change(values, NOW)
    return replace(sent(source)[0], time_allowed_to_live_ms=1000, **changes)


def subscription(station=None, **changes):
    return Subscription(GooseInput(gocb_ref="g", **changes), StationSettings(**station or {}))


def test_a_change_is_repeated_at_growing_intervals_up_to_the_heartbeat():
    source = publication()
    for st_num in (1, 2):
        source.change((st_num == 2,), NOW)
        pdus, waits_s = zip(*(sent(source) for _ in range(7)), strict=True)
        assert waits_s == (0.004, 0.008, 0.016, 0.032, 0.064, 0.1, 0.1)
        assert [pdu.time_allowed_to_live_ms for pdu in pdus] == [12, 24, 48, 96, 192, 300, 300]
        assert [(pdu.st_num, pdu.sq_num, pdu.time) for pdu in pdus] == [(st_num, k, NOW) for k in range(7)]


def test_both_counters_roll_over_to_one():
    source = publication(st_num=2**32 - 1)
    source.change((True,), NOW)
    source.sq_num = 2**32 - 1
    assert [(pdu.st_num, pdu.sq_num) for pdu, _ in (sent(source), sent(source))] == [(1, 2**32 - 1), (1, 1)]


def test_a_lower_state_is_refused_while_alive_and_taken_afterwards():
    breaker = subscription()
    breaker.take(pdu(True, st_num=9), 0)
    breaker.take(pdu(True, st_num=9), 0.1)
    breaker.take(pdu(False, st_num=1), 0.9)
    assert (breaker.value, breaker.dropped) == (True, {"duplicate": 1, "old_state": 1})
    breaker.take(pdu(False, st_num=1), 1.1)
    assert (breaker.value, breaker.fault) == (False, None)


def test_a_state_that_rolls_over_is_newer():
    breaker = subscription()
    breaker.take(pdu(True, st_num=2**32 - 1), 0)
    breaker.take(pdu(False, st_num=1), 0)
    assert breaker.value is False


def test_an_expired_state_stays_invalid_through_a_change_of_settings():
    breaker = subscription()
    breaker.take(pdu(True), 5)
    assert breaker.expires_s == 6
    breaker.expire()
    breaker.reconfigure(StationSettings(mode="test"))
    assert "timeAllowedToLive" in breaker.fault


@pytest.mark.parametrize(
    ("values", "source", "value"),
    [
        ((Bits("01"), GOOD), {}, True),
        ((Bits("10"), GOOD), {}, False),
        ((Bits("00"), GOOD), {}, None),
        ((True,), {"invert": True}, False),
        ((7, (Bits("01"), GOOD, NOW)), {"entry": 2}, True),
    ],
)
def test_booleans_and_positions_are_read(values, source, value):
    breaker = subscription(**source)
    breaker.take(pdu(*values), 0)
    assert (breaker.value, breaker.fault) == (value, None)


@pytest.mark.parametrize(
    ("message", "source", "cause"),
    [
        (pdu(True, Bits.from_quality(q.INVALID)), {}, "invalid"),
        (pdu((True, NOW, Bits.from_quality(q.TEST))), {}, "test"),
        (pdu(Bits("11")), {}, "bad position"),
        (pdu(1), {}, "neither"),
        (pdu(()), {}, "neither"),
        (pdu(True), {"entry": 2}, "no entry 2"),
        (pdu(True), {"conf_rev": 2}, "confRev is 1"),
        (pdu(True, needs_commissioning=True), {}, "ndsCom"),
        (pdu(True), {"app_id": 2}, "No frame"),
        (pdu(True, simulated=True), {}, "No frame"),
    ],
)
def test_what_cannot_be_believed_sets_nothing_and_says_why(message, source, cause):
    breaker = subscription(**source)
    breaker.take(message, 0)
    assert breaker.value is None and cause in breaker.fault


def test_a_test_value_is_used_in_test():
    breaker = subscription({"mode": "test"})
    breaker.take(pdu(True, Bits.from_quality(q.TEST)), 0)
    assert breaker.value is True


def test_a_simulated_publisher_replaces_the_real_one_until_simulation_ends():
    breaker = subscription({"simulation": True})
    breaker.take(pdu(False, st_num=50), 0)
    breaker.take(pdu(True, simulated=True), 0)
    breaker.take(pdu(False, st_num=51), 5)
    assert (breaker.value, breaker.dropped) == (True, {"replaced_by_simulation": 1})
    breaker.reconfigure(StationSettings())
    breaker.take(pdu(False, st_num=51), 5)
    assert (breaker.value, breaker.fault) == (False, None)
