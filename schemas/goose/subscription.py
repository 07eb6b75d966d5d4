"""One binary input, or a scheme's word, from another device's GOOSE."""

import math
from collections import Counter

from schemas import quality as q
from schemas.goose.pdu import GoosePdu
from schemas.goose.publication import MAX_COUNTER
from schemas.goose.values import Bits, Value
from schemas.settings.station import GooseInput, GooseSource, StationSettings

_INTERMEDIATE, _OPEN, _CLOSED = Bits("00"), Bits("01"), Bits("10")
_WORD_BITS = 8


class Subscription:
    """`value` is the last that could be believed; `fault` says why it cannot be now, or is None."""

    def __init__(self, source: GooseSource, station: StationSettings) -> None:
        self.source = source
        self.value: bool | int | None = None
        self.fault: str | None = "No frame has come."
        self.expires_s = -math.inf
        self.simulating = False
        self.last: GoosePdu | None = None
        self.dropped: Counter[str] = Counter()
        self._station = station

    def reconfigure(self, station: StationSettings) -> None:
        self._station = station
        if self.simulating and not station.simulation:
            self.simulating, self.last = False, None
            self.fault = "No real frame has come since the simulation ended."
        elif self.last and self.expires_s > -math.inf:
            self._read(self.last)

    def take(self, pdu: GoosePdu, now_s: float) -> None:
        """A PDU with this input's gocbRef."""
        if cause := self._refusal(pdu, now_s):
            self.dropped[cause] += 1
            return
        self.last, self.simulating = pdu, pdu.simulated
        self.expires_s = now_s + pdu.time_allowed_to_live_ms / 1000
        self._read(pdu)

    def expire(self) -> None:
        """For the caller to call once `expires_s` has passed."""
        self.expires_s = -math.inf
        if self.last:
            self.fault = (
                f"No frame has come within timeAllowedToLive, {self.last.time_allowed_to_live_ms} ms."
            )

    def _refusal(self, pdu: GoosePdu, now_s: float) -> str | None:
        if self.source.app_id not in (None, pdu.app_id):
            return "other_app_id"
        if pdu.simulated and not self._station.simulation:
            return "simulated"
        if self.simulating and not pdu.simulated:
            return "replaced_by_simulation"
        last = self.last
        if last is None or now_s > self.expires_s or pdu.simulated != self.simulating:
            return None
        if pdu.st_num != last.st_num:
            return "old_state" if _precedes(pdu.st_num, last.st_num) else None
        return None if _precedes(last.sq_num, pdu.sq_num) else "duplicate"

    def _read(self, pdu: GoosePdu) -> None:
        self.fault = self._configuration_fault(pdu)
        if self.fault:
            return
        if isinstance(self.source, GooseInput):
            self._read_entry(pdu, self.source)
        else:
            self._read_word(pdu)

    def _read_word(self, pdu: GoosePdu) -> None:
        entries = pdu.values[-2 * _WORD_BITS :]
        bits = [_value_and_quality(entries[at:]) for at in range(0, len(entries), 2)]
        unusable = [quality for _, quality in bits if quality & q.unusable_bits(self._station.in_test)]
        if len(bits) < _WORD_BITS or not all(isinstance(value, bool) for value, _ in bits):
            self.fault = "The data set does not end in eight booleans, each followed by its quality."
        elif unusable:
            self.fault = f"The quality of the word is: {q.describe(unusable[0])}."
        else:
            self.value = sum(bool(value) << bit for bit, (value, _) in enumerate(bits))

    def _read_entry(self, pdu: GoosePdu, source: GooseInput) -> None:
        number = source.entry
        if number > len(pdu.values):
            self.fault = f"There is no entry {number}: the data set has {len(pdu.values)}."
            return
        value, quality = _value_and_quality(pdu.values[number - 1 :])
        if quality & q.unusable_bits(self._station.in_test):
            self.fault = f"The quality of entry {number} is: {q.describe(quality)}."
        elif isinstance(value, bool):
            self.value = value != source.invert
        elif value in (_OPEN, _CLOSED):
            self.value = (value == _OPEN) != source.invert
        elif value == Bits("11"):
            self.fault = f"Entry {number} shows a bad position."
        elif value != _INTERMEDIATE:  # a breaker on its way keeps its last position
            self.fault = f"Entry {number} is neither a boolean nor a double-point position."

    def _configuration_fault(self, pdu: GoosePdu) -> str | None:
        if pdu.needs_commissioning:
            return "The publisher needs commissioning (ndsCom)."
        if self.source.conf_rev not in (None, pdu.conf_rev):
            return f"confRev is {pdu.conf_rev} and not {self.source.conf_rev}."
        return None


def _precedes(earlier: int, later: int) -> bool:
    """In counters that roll over."""
    return 0 < (later - earlier) % (MAX_COUNTER + 1) <= MAX_COUNTER // 2


def _value_and_quality(entries: tuple[Value, ...]) -> tuple[Value, int]:
    """The first entry's. A whole data object is a structure, with its value first and its quality within."""
    first = entries[0]
    value, others = (first[0], first[1:]) if isinstance(first, tuple) and first else (first, entries[1:2])
    qualities = (other.quality for other in others if isinstance(other, Bits))
    return value, next((quality for quality in qualities if quality is not None), 0)
