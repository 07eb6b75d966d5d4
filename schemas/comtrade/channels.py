"""Which of a record's channels are the three voltages and the three currents."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from relay_core.config import CHANNELS, PARALLEL_CHANNEL, QUANTITIES, used_channels
from schemas.comtrade.record import AnalogChannel, Record
from schemas.errors import InputError
from schemas.text import printable

_UNITS = {
    "v": re.compile(r"(|k|kilo|m|milli|к|кило|м|千)(v|volts?|в|b|вольт|伏特?)"),
    "i": re.compile(r"(|k|kilo|m|milli|к|кило|м|千)(a|amps?|amp[eè]res?|а|ампер|安培?)"),
}
_UNIT_REMARK = re.compile(r"[\s._()\[\]\"']|primary|secondary|prim?|sec|peak|pk|rms|ac\b")
_THOUSAND = ("k", "kilo", "к", "кило", "千")
_CYRILLIC_PHASES = str.maketrans("АВС", "ABC")
_PHASE_NAMES = {
    "A": "a",
    "B": "b",
    "C": "c",
    "1": "a",
    "2": "b",
    "3": "c",
    "R": "a",
    "S": "b",
    "T": "c",
    "Y": "b",
}
_SYMBOL = r"(?<![A-Z])(?:[VUI]|VOLT(?:AGE)?|CURR(?:ENT)?|PH(?:ASE)?)[ _.:-]?"
_COMPUTED = re.compile(
    r"(?<![A-Z])(?:MAG(?:NITUDE)?|ANG(?:LE)?|ABS)(?![A-Z])|RMS(?![A-Z])|(?<![A-Z])[UVI]EFF"
)
_QUANTITY_NAMES = {
    "v": re.compile(r"(?<![A-Z])[VU]_?L?[ABC123]N?(?![A-Z])"),
    "i": re.compile(r"(?<![A-Z])I_?L?[ABC123](?![A-Z])"),
}
_NAME_PATTERNS = (
    re.compile(
        _SYMBOL + r"(?:L?([ABC])|L([123]))(?:[-_]?[NEG])?(?![A-Z]|-[ABCL])|(?<![A-Z])([ABC])相"
    ),  # UL1-E
    re.compile(_SYMBOL + r"([ABC])(?![ABC])[A-Z](?![A-Z])"),  # IAW
    re.compile(_SYMBOL + r"([123RSTYB])N?(?![A-Z0-9])"),  # I1, VR
    re.compile(r"(?<![A-Z])(?:([ABC])|L([123]))$"),  # Bus A
)


def unit_of(channel: AnalogChannel) -> tuple[str, float] | None:
    """("v" or "i", the factor to volts or amperes), or None for any other unit."""
    unit = unicodedata.normalize("NFKC", channel.unit).strip()
    for quantity, pattern in _UNITS.items():
        if found := pattern.fullmatch(_UNIT_REMARK.sub("", unit.lower())):
            if found[1] in _THOUSAND:
                return quantity, 1e3
            return quantity, 1.0 if not found[1] else 1e6 if unit.startswith("MV") else 1e-3
    return None


def choose_channels(
    record: Record, wanted: Sequence[str] | None, phases: int, coupled: bool = False
) -> dict[str, int]:
    """The record's column for each of the relay's channels. `wanted` holds names or numbers from 1.

    On a `coupled` line a seventh is the parallel line's residual current, which its name also shows.
    """
    roles, parallel = used_channels(phases), {}
    if coupled and wanted is not None and len(wanted) == len(CHANNELS) + 1:
        wanted, parallel = wanted[:-1], {PARALLEL_CHANNEL: _look_up(record, wanted[-1].strip())}
    elif coupled and any(channel.name.casefold() == PARALLEL_CHANNEL for channel in record.analog):
        parallel = {PARALLEL_CHANNEL: _look_up(record, PARALLEL_CHANNEL)}
    if wanted is None:
        return _find_all(record, phases) | parallel
    if len(wanted) not in (len(roles), len(CHANNELS)):
        raise InputError(
            f"{record.name}: --channels needs {len(roles)} channels, for {','.join(roles).upper()}, "
            f"not {len(wanted)}"
        )
    named = dict(zip(CHANNELS if len(wanted) == len(CHANNELS) else roles, wanted, strict=True))
    chosen = {role: _look_up(record, named[role].strip()) for role in roles} | parallel
    for role, column in chosen.items():
        unit = unit_of(record.analog[column])
        if unit and unit[0] != role[0]:
            raise InputError(
                f"{record.name}: channel {_listed(record, [column])} is a {QUANTITIES[unit[0]]}, and "
                "cannot be "
                f"{role.upper()}; the order in --channels is {','.join(roles).upper()}"
            )
        if list(chosen.values()).count(column) > 1:
            raise InputError(f"{record.name}: channel {_listed(record, [column])} stands twice in --channels")
    return chosen


def channel_candidates(record: Record, phases: int) -> dict[str, list[int]]:
    """The columns that could be each of the relay's channels, by phase and unit."""
    roles = used_channels(phases)
    return _find_set(record, roles[:phases]) | _find_set(record, roles[phases:])


def _look_up(record: Record, wanted: str) -> int:
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(record.analog):
        return int(wanted) - 1
    names = [channel.name for channel in record.analog]
    found = [column for column, name in enumerate(names) if name == wanted] or [
        column for column, name in enumerate(names) if name.casefold().split() == wanted.casefold().split()
    ]
    if len(found) > 1:
        raise InputError(
            f"{record.name}: the channel name {wanted!r} is ambiguous: {_listed(record, found)}. Give "
            "its number"
        )
    if not found:
        raise InputError(
            f"{record.name}: there is no analog channel {wanted!r}. It has "
            f"{_listed(record, range(len(names)))}"
        )
    return found[0]


def _find_all(record: Record, phases: int) -> dict[str, int]:
    """Its error names every channel that is in doubt."""
    found = channel_candidates(record, phases)
    causes = []
    if doubts := [f"{role.upper()} could be {_listed(record, n)}" for role, n in found.items() if n[1:]]:
        causes.append(f"the channels are ambiguous: {'; '.join(doubts)}")
    if absent := [role for role, columns in found.items() if not columns]:
        quantities = " or ".join(dict.fromkeys(QUANTITIES[role[0]] for role in absent))
        causes.append(
            f"no {quantities} channels for {', '.join(absent).upper()} are found by phase and unit among "
            f"{_listed(record, range(len(record.analog)))}"
        )
    if causes:
        advice = f"Choose with --channels {','.join(found).upper()} (names or numbers)"
        raise InputError(f"{record.name}: {'; and '.join(causes)}. {advice}")
    return {role: columns[0] for role, columns in found.items()}


def _find_set(record: Record, roles: Sequence[str]) -> dict[str, list[int]]:
    """The first clue that yields every phase decides."""
    columns = _candidates(record, roles[0][0])
    for clue in _CLUES:
        labels = {column: clue(record.analog[column]) for column in columns}
        if "Y" in labels.values():  # red, yellow, blue
            labels = {column: "C" if label == "B" else label for column, label in labels.items()}
        found = {role: [n for n in columns if _PHASE_NAMES.get(labels[n]) == role[1]] for role in roles}
        if all(found.values()):
            return found
    return {role: columns if len(roles) == len(columns) == 1 else [] for role in roles}


def _candidates(record: Record, quantity: str) -> list[int]:
    """The waveforms of a quantity. Names decide only where no channel has its unit."""
    waveforms = {
        column: channel
        for column, channel in enumerate(record.analog)
        if channel.phase != "_" and not _COMPUTED.search(_normal(channel.name))  # _ marks a metered value
    }
    return [n for n, channel in waveforms.items() if (unit_of(channel) or "?")[0] == quantity] or [
        n
        for n, channel in waveforms.items()
        if not channel.unit and _QUANTITY_NAMES[quantity].search(_normal(channel.name))
    ]


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text).upper().translate(_CYRILLIC_PHASES)


def _phase_field(channel: AnalogChannel) -> str:
    found = re.fullmatch(r"(?:L?([ABCRSTY])|L([123]))(?:-?[NEG]|相)?", _normal(channel.phase))
    return (found[1] or found[2]) if found else ""


def _name_clue(pattern: re.Pattern[str]) -> Callable[[AnalogChannel], str]:
    def clue(channel: AnalogChannel) -> str:
        found = pattern.search(_normal(channel.name))
        return "".join(filter(None, found.groups())) if found else ""

    return clue


_clear_name = _name_clue(_NAME_PATTERNS[0])
_CLUES: tuple[Callable[[AnalogChannel], str], ...] = (
    lambda channel: _phase_field(channel) or _clear_name(channel),
    *map(_name_clue, _NAME_PATTERNS),
    lambda channel: channel.phase,
)


def _listed(record: Record, columns: Sequence[int]) -> str:
    shown = [f"{n + 1} {record.analog[n].name!r} ({printable(record.analog[n].unit)})" for n in columns[:16]]
    return (", ".join(shown) or "no analog channels") + (
        f" and {len(columns) - 16} more" if columns[16:] else ""
    )
