"""Whether channels that were chosen by hand belong to the phases that they are taken for."""

from collections.abc import Mapping
from dataclasses import replace

from relay_core.config import CHANNELS
from schemas.comtrade.channels import choose_channels
from schemas.comtrade.record import AnalogChannel, Record
from schemas.errors import InputError


def phase_warnings(record: Record, analog: Mapping[str, AnalogChannel]) -> list[str]:
    """`analog` holds the chosen channel for each of the relay's."""
    names = {role: repr(channel.name) for role, channel in analog.items()}
    return mismatch_warnings(names, _marked_phases(record, analog), "the cfg")


def mismatch_warnings(names: Mapping[str, str], phases: Mapping[str, str], marked_by: str) -> list[str]:
    """By the relay's channel: what was chosen for it, and that one's phase where it is known."""
    if len(names) < len(CHANNELS) and len(set(phases.values())) < 2:
        return []  # a single-phase relay may watch any one phase
    wrong = [
        f"{names[role]} is phase {phase} but is taken as {role.upper()}"
        for role, phase in phases.items()
        if phase != role[1].upper()
    ]
    effect = "The relay may miss a fault or name the wrong phase"
    order = ",".join(names).upper()
    text = f"By {marked_by}, {'; '.join(wrong)}. {effect}: the order in --channels is {order}."
    return [text] if wrong else []


def _marked_phases(record: Record, analog: Mapping[str, AnalogChannel]) -> dict[str, str]:
    """As the chosen channels would be sorted unasked; failing that, by their phase fields alone."""
    try:
        columns = choose_channels(replace(record, analog=tuple(analog.values())), None, 3)
    except InputError:
        fields = {role: channel.phase.upper() for role, channel in analog.items()}
        known = ("A", "B", "C", "N") if {"R", "Y"}.isdisjoint(fields.values()) else ()  # B may be blue
        return {role: phase for role, phase in fields.items() if phase in known}
    phases = {column: role[1].upper() for role, column in columns.items()}
    return {role: phases[column] for column, role in enumerate(analog)}
