"""Makes events as clients see them. `event_types.py` describes the fields of each type."""

from datetime import UTC, datetime
from typing import Any

from relay_core.events import RelayEvent

# An event as a JSON object. It is a plain dict because it is made on the way to a trip's message.
Event = dict[str, Any]

SETTINGS_EVENT_TYPES = ("relay_created", "settings_changed", "relay_deleted")
# These elements start with a notice of that cause, whereas a zone has the event `start`.
TIMED_ELEMENTS = ("earth_fault", "overcurrent")
ALARMS_OF_A_TRIP = ("lockout", "breaker_failure")


def rfc3339(time: datetime) -> str:
    return time.isoformat(timespec="microseconds").replace("+00:00", "Z")


def new_event(
    kind: str, relay: str, sample: int | None = None, time: datetime | None = None, **fields: Any
) -> Event:
    """If no time is given, the event gets the host's present time."""
    return {
        "type": kind,
        "relay": relay,
        "time": rfc3339(time or datetime.now(UTC)),
        "sample": sample,
        **fields,
    }


def alarm_event(relay: str, sample: int | None, cause: str, detail: str | None) -> Event:
    """The event that raises an alarm, or that ends it if `detail` is None."""
    return new_event("alarm", relay, sample, cause=cause, active=bool(detail), detail=detail or "Ended.")


def from_relay_event(event: RelayEvent, relay: str, sample: int, time: str) -> Event:
    """The relay counts samples from its own start, so `sample` gives the event's number in the stream."""
    return {"type": event.type, "relay": relay, "time": time, **vars(event), "sample": sample}
