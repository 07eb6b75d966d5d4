"""Events as clients see them."""

from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel, ConfigDict

from relay_core.events import RelayEvent

# An event as a JSON object. It is a plain dict because it is made on the way to a trip's message.
Event = dict[str, Any]

SETTINGS_EVENT_TYPES = ("relay_created", "settings_changed", "relay_deleted")


def rfc3339(time: datetime) -> str:
    return time.isoformat(timespec="microseconds").replace("+00:00", "Z")


def new_event(
    kind: str, relay: str, sample: int | None = None, time: datetime | None = None, **fields: Any
) -> Event:
    """Without a time it has the host's."""
    return {
        "type": kind,
        "relay": relay,
        "time": rfc3339(time or datetime.now(UTC)),
        "sample": sample,
        **fields,
    }


def from_relay_event(event: RelayEvent, relay: str, sample: int, time: str) -> Event:
    """`sample` is the stream's number for the event's own."""
    return {"type": event.type, "relay": relay, "time": time, **vars(event), "sample": sample}


class LoggedEvent(BaseModel):
    """What all events have. Each type adds its own fields."""

    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)

    seq: int
    """The place in the log. It only grows."""
    type: str
    """Such as trip, fault_report, start, reset, block, alarm or settings_changed."""
    relay: str
    time: datetime
    """The time of `sample` if the stream caused the event, and otherwise the host's."""
    sample: int | None
    """The newest sample that the decision used. Null for an event that no stream caused."""
