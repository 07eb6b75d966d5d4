"""WebSocket data frames (RFC 6455, section 5), without I/O.

The websockets package reads a frame through several generators, which costs more than the relay does. Only
data frames are read here. Control frames and the handshake stay with that package.
"""

from dataclasses import dataclass

try:
    from websockets.speedups import apply_mask
except ImportError:  # built without a C compiler
    from websockets.utils import apply_mask

_FINAL = _MASKED = 0x80
_CONTINUATION, _TEXT, _BINARY, _CLOSE = 0x0, 0x1, 0x2, 0x8
_FINAL_BINARY = _FINAL | _BINARY
_RESERVED_BITS, _OPCODE_BITS = 0x70, 0x0F
_PROTOCOL_ERROR, _INVALID_TEXT, _TOO_BIG = 1002, 1007, 1009

PING = bytes([_FINAL | 0x9, 0])


@dataclass(frozen=True)
class ControlFrame:
    raw: bytes

    @property
    def closes(self) -> bool:
        return self.raw[0] & _OPCODE_BITS == _CLOSE


@dataclass(frozen=True)
class Violation:
    """The connection must be closed with this code."""

    code: int
    detail: str


Item = bytes | str | ControlFrame | Violation


class FrameReader:
    """Takes a client's bytes, however they are cut. It reads nothing after a violation."""

    def __init__(self, max_message_bytes: int) -> None:
        self._max_bytes = max_message_bytes
        self._rest = bytearray()
        self._needed = 0  # the length of the frame that `_rest` begins
        self._opcode = _CONTINUATION  # of the message that has begun in fragments, if one has
        self._fragments = bytearray()
        self.broken = False

    def read(self, data: bytes) -> list[Item]:
        items: list[Item] = []
        if self.broken:
            return items
        if self._rest:
            self._rest += data
            if len(self._rest) < self._needed:
                return items
            data, self._rest = bytes(self._rest), bytearray()
        at, end = 0, len(data)
        stop = 0
        while end - at >= 2:
            first, length = data[at], data[at + 1] - _MASKED
            start = at + 6
            if length >= 126:
                start += 2 if length == 126 else 8
                if start > end:
                    break
                length = int.from_bytes(data[at + 2 : start - 4])
            if length < 0:
                return self._break(items, _PROTOCOL_ERROR, "A client's frames must be masked.")
            if length > self._max_bytes:
                return self._too_big(items)
            stop = start + length
            if stop > end:
                break
            payload = apply_mask(data[start:stop], data[start - 4 : start])
            if first == _FINAL_BINARY and not self._opcode:
                items.append(payload)
            elif first & _CLOSE:  # the bit that all control opcodes have
                items.append(ControlFrame(data[at:stop]))
            else:
                self._take_other(first, payload, items)
                if self.broken:
                    return items
            at = stop
        if at < end:
            self._rest, self._needed = bytearray(data[at:]), stop - at
        return items

    def _take_other(self, first: int, payload: bytes, items: list[Item]) -> None:
        opcode = first & _OPCODE_BITS
        if first & _RESERVED_BITS or opcode not in ((_CONTINUATION,) if self._opcode else (_TEXT, _BINARY)):
            self._break(items, _PROTOCOL_ERROR, f"A frame that begins with {first:#04x} cannot stand here.")
            return
        self._opcode = self._opcode or opcode
        self._fragments += payload
        if len(self._fragments) > self._max_bytes:
            self._too_big(items)
        elif first & _FINAL:
            try:
                items.append(self._fragments.decode() if self._opcode == _TEXT else bytes(self._fragments))
            except UnicodeDecodeError as error:
                self._break(items, _INVALID_TEXT, f"Byte {error.start} of a text message is not UTF-8.")
            self._opcode, self._fragments = _CONTINUATION, bytearray()

    def _too_big(self, items: list[Item]) -> list[Item]:
        return self._break(items, _TOO_BIG, f"A message may hold at most {self._max_bytes} bytes.")

    def _break(self, items: list[Item], code: int, detail: str) -> list[Item]:
        self.broken = True
        items.append(Violation(code, detail))
        return items


def text_frame(text: str) -> bytes:
    """As a server sends it."""
    payload = text.encode()
    length = len(payload)
    if length < 126:
        return bytes((_FINAL | _TEXT, length)) + payload
    marker, size = (126, 2) if length < 2**16 else (127, 8)
    return bytes((_FINAL | _TEXT, marker)) + length.to_bytes(size) + payload
