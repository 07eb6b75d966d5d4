"""What the page needs to let a person choose a record's channels."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from schemas.comtrade import Record
from schemas.comtrade.channels import channel_candidates, choose_channels
from schemas.errors import InputError


def channel_choices(record: Record, wanted: Sequence[str] | None, phases: int) -> dict[str, Any]:
    """Channels are numbered from 1. A role's `chosen` is null while it is in doubt."""
    candidates = channel_candidates(record, phases)
    chosen = {role: columns[0] for role, columns in candidates.items() if len(columns) == 1}
    with suppress(InputError):
        chosen = choose_channels(record, wanted, phases)
    return {
        "analog": [{"name": channel.name, "unit": channel.unit} for channel in record.analog],
        "roles": [
            {
                "role": role,
                "candidates": [column + 1 for column in columns],
                "chosen": chosen[role] + 1 if role in chosen else None,
            }
            for role, columns in candidates.items()
        ],
    }
