"""A stream that an SCL file defines, as a change to a relay's settings."""

from collections.abc import Mapping, Sequence
from typing import Any

from relay_core.config import QUANTITIES, used_channels
from schemas.errors import InputError
from schemas.scl.channels import SvChannel
from schemas.scl.reader import Scl, SvDefinition
from schemas.settings import Settings
from schemas.text import printable

_SCALE_SETTINGS = {"v": "volts_per_count", "i": "amperes_per_count"}
_MOST_LISTED = 12


def stream_patch(
    scl: Scl,
    settings: Settings,
    stream: str | None = None,
    positions: Sequence[str] | None = None,
    *,
    option: str = "the parameter '{}'",
) -> dict[str, Any]:
    """A JSON merge patch of `sample_rate_hz` and `stream`.

    `stream` is an svID or a control block's reference, and `positions` are the places of VA to IC in the data
    set, from 1. Each is needed only where the file leaves a choice. `option` spells their names in a message.
    """
    chosen = _choose(scl, stream, option)
    place = printable(f"{scl.name}, {chosen.reference}")
    if chosen.unusable:
        raise InputError(f"{place}: {printable(chosen.unusable)}")
    rate_hz = chosen.sample_rate_hz or (chosen.samples_per_cycle or 0) * settings.nominal_frequency_hz
    if not rate_hz:
        raise InputError(f"{place}: smpRate gives no rate in samples a cycle or a second")
    roles = used_channels(settings.phases)
    places = (
        {role: _find(chosen.channels, role, roles, place, option) for role in roles}
        if positions is None
        else _given(chosen.channels, positions, roles, place, option)
    )
    return {
        "sample_rate_hz": rate_hz,
        "stream": {
            "sv_id": chosen.sv_id,
            "app_id": chosen.app_id,
            "conf_rev": chosen.conf_rev,
            "channel_count": len(chosen.channels),
            "channels": places,
            **_scales(chosen.channels, places, place),
        },
    }


def marked_phases(scl: Scl, stream: str | None, places: Mapping[str, int]) -> dict[str, str]:
    """The phase that the file gives the value in each place of a patch, where it gives one."""
    channels = _choose(scl, stream, "{}").channels
    phases = {role: channels[number - 1].phase for role, number in places.items()}
    return {role: phase for role, phase in phases.items() if phase}


def _choose(scl: Scl, wanted: str | None, option: str) -> SvDefinition:
    found = [stream for stream in scl.streams if wanted in (None, stream.sv_id, stream.reference)]
    if len(found) == 1:
        return found[0]
    if not scl.streams:
        raise InputError(f"{scl.name}: it defines no sampled values (SampledValueControl)")
    listed = _listed([f"{stream.sv_id!r} ({stream.reference})" for stream in found or scl.streams])
    if not found:
        raise InputError(f"{scl.name}: there is no stream {wanted!r}. It has {listed}")
    raise InputError(
        f"{scl.name}: the stream is ambiguous: {listed}. Choose one by its svID or reference, with "
        + option.format("stream")
    )


def _find(channels: Sequence[SvChannel], role: str, roles: Sequence[str], place: str, option: str) -> int:
    wanted = QUANTITIES[role[0]], role[1].upper()
    found = [n for n, channel in enumerate(channels, 1) if (channel.quantity, channel.phase) == wanted]
    if len(found) != 1:
        listed = _listed([f"{n} {channel.reference}" for n, channel in enumerate(channels, 1)]) or "no values"
        raise InputError(
            f"{place}: the file does not say which one value is {role.upper()}. The data set has {listed}. "
            f"Give the positions of {','.join(roles).upper()} with {option.format('channels')}"
        )
    return found[0]


def _given(
    channels: Sequence[SvChannel], positions: Sequence[str], roles: Sequence[str], place: str, option: str
) -> dict[str, int]:
    numbers = {str(number): number for number in range(1, len(channels) + 1)}
    if len(positions) != len(roles) or any(text.strip() not in numbers for text in positions):
        raise InputError(
            f"{place}: {option.format('channels')} needs the positions of {','.join(roles).upper()}, "
            f"each from 1 to {len(channels)}, not {','.join(positions)[:60]!r}"
        )
    places = {role: numbers[text.strip()] for role, text in zip(roles, positions, strict=True)}
    for role, number in places.items():
        channel = channels[number - 1]
        if channel.quantity != QUANTITIES[role[0]]:
            raise InputError(
                f"{place}: value {number}, {printable(channel.reference)}, is no {QUANTITIES[role[0]]}, and "
                f"cannot be {role.upper()}"
            )
    return places


def _scales(channels: Sequence[SvChannel], places: dict[str, int], place: str) -> dict[str, float | None]:
    scales: dict[str, float | None] = {}
    for role, number in places.items():
        scale = channels[number - 1].scale
        if scales.setdefault(_SCALE_SETTINGS[role[0]], scale) != scale:
            raise InputError(f"{place}: the {QUANTITIES[role[0]]}s have different scale factors")
    return scales


def _listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return printable(", ".join(items[:_MOST_LISTED]) + more)
