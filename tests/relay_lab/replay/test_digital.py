from dataclasses import replace

import numpy as np
import pytest

from relay_lab.event_text import story
from relay_lab.replay import replay
from schemas.errors import InputError
from tests.faulted_line import record_of, settings_of
from tests.service.waveforms import fault

# The fault begins at sample 1000. Each channel is on from the first of these until the second.
CHANNELS = [
    ("TRIP earlier", 100, 200),
    ("Trip circuit supervision", 1004, 1600),
    ("RX_TRIP", 1008, 1600),
    ("General Trip", 1080, 1400),
    ("52A", 0, 1200),
    ("Spare", 0, 0),
    ("Spare", 0, 0),
]


def replayed(**options):
    states = np.transpose(
        [(first <= np.arange(1600)) & (np.arange(1600) < end) for _, first, end in CHANNELS]
    )
    record = replace(record_of(fault()), digital=tuple(name for name, *_ in CHANNELS), states=states)
    return replay(record, settings_of(), **options)


@pytest.mark.parametrize(
    ("wanted", "channel", "after_ms"),
    [(None, "4 'General Trip'", 20), ("52a", "5 '52A'", 50), ("2", "2 'Trip c", 1)],
)
def test_the_record_s_trip_is_timed_against_ours(wanted, channel, after_ms):
    result = replayed(trip_channel=wanted)
    ours_ms, text = (result.trip.sample - 1000) / 4, story(result)[-1]
    assert f"this relay trips after {ours_ms + 0.01:.1f} ms; the record's channel {channel}" in text
    order = "later" if after_ms > ours_ms else "sooner"
    assert text.endswith(f"operates after {after_ms}.0 ms, {abs(after_ms - ours_ms) + 0.01:.1f} ms {order}.")


def test_a_chosen_channel_that_stays_as_it_is_says_so():
    assert story(replayed(trip_channel="6"))[-1].endswith("channel 6 'Spare' does not change.")


@pytest.mark.parametrize(
    ("wanted", "advice"), [("Spare", "6 'Spare', 7 'Spare'; give the"), ("8", "5 '52A'")]
)
def test_a_channel_that_is_not_one_is_refused(wanted, advice):
    with pytest.raises(InputError, match=advice):
        replayed(trip_channel=wanted)
