"""The most work that input within the limits can ask for."""

import json

import numpy as np
from websockets.frames import Frame, Opcode

from tests.documents import settings_document
from tests.service.waveforms import CHANNELS, as_json, as_pdus, load

MESSAGE_BYTES = 8 * 2**20


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def unknown_keys(count):
    return dict.fromkeys((f"k{number:x}" for number in range(count)), 0)


def empty_zones(count=340_000):
    return compact(settings_document(zones=[{}] * count))


def unknown_settings(count=100_000):
    return compact(settings_document(**unknown_keys(count)))


def unknown_inputs(count=700_000):
    return compact({"type": "inputs"} | unknown_keys(count))


def dead_line(count=690_000):
    return compact({"type": "samples"} | dict.fromkeys(CHANNELS, [0] * count))


def many_pdus():
    [second] = as_pdus(load(4000), 4000)
    return second * (MESSAGE_BYTES // len(second))


def jumping_pdus(count=2000):
    """Each pair follows a gap of most of a second."""
    return b"".join(as_pdus(load(2), first=3000 * number)[0] for number in range(count))


def stuttering_samples():
    """A second of a live line with four zeros, and so a gap, after each three samples."""
    rows = load(4000)
    rows[np.arange(4000) % 7 >= 3] = 0
    return compact(as_json(rows, 4000, None)[0])


def empty_elements(count=2_000_000):
    return b"<SCL>" + b"<a/>" * count + b"</SCL>"


def empty_frames(opcode, count):
    return Frame(opcode, b"", fin=opcode is not Opcode.CONT).serialize(mask=True) * count
