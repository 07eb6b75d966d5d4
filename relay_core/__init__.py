"""The relay: samples in, events out. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING, Any

from relay_core.events import Alarm, Block, Close, FaultReport, Notice, RelayEvent, Reset, Sent, Start, Trip
from relay_core.signals import Signal, Situation

if TYPE_CHECKING:
    from relay_core.relay import Relay

__all__ = [
    "Alarm",
    "Block",
    "Close",
    "FaultReport",
    "Notice",
    "Relay",
    "RelayEvent",
    "Reset",
    "Sent",
    "Signal",
    "Situation",
    "Start",
    "Trip",
]


def __getattr__(name: str) -> Any:
    # Importing numba takes a second, which commands that run no relay should not pay.
    if name == "Relay":
        from relay_core.relay import Relay

        return Relay
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
