"""The dispatcher's short cut must choose as a full parse does, whatever the bytes."""

from collections import Counter
from contextlib import suppress
from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st

from schemas import InputError
from schemas.ethernet import GOOSE_ETHERTYPE, SV_ETHERTYPE, frame_header, split_frame
from schemas.goose import encode_goose
from schemas.sv import parse_pdu
from service.process_bus.dispatch import Dispatcher
from service.process_bus.sightings import MAX_PUBLISHERS
from tests.schemas.goose.test_pdu import PDU
from tests.schemas.sv.mutations import mutated
from tests.schemas.sv.streams import load, pdus

ADDRESSES = ("01:0c:cd:04:00:01", "02:00:00:00:00:01")
HEADER = frame_header(*ADDRESSES, SV_ETHERTYPE)
IDS = ("MU", "MU1", "L" * 129)
FRAMES = [HEADER + pdus(load(n), sv_id=sv_id, asdus_per_frame=n)[0] for sv_id in IDS for n in (1, 2, 8)]
GOOSE = frame_header(*ADDRESSES, GOOSE_ETHERTYPE) + encode_goose(PDU)


def deliver(frames):
    dispatcher, port = Dispatcher(), SimpleNamespace(name="eth", dropped=Counter())
    taken = {sv_id: [] for sv_id in IDS}
    dispatcher.by_sv_id = {sv_id.encode(): [messages.append] for sv_id, messages in taken.items()}
    dispatcher.deliver(port, frames)
    return taken, dispatcher.sightings.report(0)


def test_each_stream_gets_its_own_pdus_without_trailers():
    taken, _ = deliver([frame + b"PRP-RCT" for frame in FRAMES])
    assert list(taken.values()) == [[b"".join(frame[14:] for frame in FRAMES[k : k + 3])] for k in (0, 3, 6)]


def test_the_list_of_publishers_is_bounded():
    _, (streams, _) = deliver([HEADER + pdus(load(1), sv_id=f"MU{k}")[0] for k in range(MAX_PUBLISHERS + 9)])
    assert len(streams) == MAX_PUBLISHERS and streams[-1].sv_id == f"MU{MAX_PUBLISHERS + 8}"


@settings(max_examples=400)
@given(mutated([*FRAMES, GOOSE], length_at=16) | st.binary())
def test_a_sound_frame_reaches_its_subscriber_and_no_other(data):
    taken, _ = deliver([data])
    frame = split_frame(data)
    if frame and frame.ethertype == SV_ETHERTYPE:
        with suppress(InputError):
            sv_id = parse_pdu(frame.pdu).asdus[0].sv_id
            assert taken == {name: [frame.pdu] if name == sv_id else [] for name in IDS}
