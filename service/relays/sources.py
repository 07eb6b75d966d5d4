"""What comes into a relay from outside: a stream, and binary inputs."""

from typing import Any, NamedTuple, Protocol

from schemas.messages import Inputs


class Source(Protocol):
    """Where a feed's samples come from. No call may wait."""

    name: str  # as in the setting stream.source
    lead_s: float = 0.0  # how far it may run the relay ahead of the feed, on a thread of its own

    def tell(self, *messages: dict[str, Any]) -> None:
        """Events or errors for the sender."""

    def hang_up(self, reason: str) -> None:
        """The relay has ended the feed."""

    def recall(self) -> None:
        """The relay is about to be changed: stop running it ahead, and let the feed catch up."""
        return

    def is_held_back(self) -> bool:
        """Whether it has samples that wait for the service."""
        return False


class BinaryInputs(NamedTuple):
    breaker_open: bool = False
    blocked: bool = False
    open_poles: str = ""
    group: int = 0  # none is selected

    def changed(self, message: Inputs) -> "BinaryInputs":
        given = {name: getattr(message, name) for name in self._fields}
        return self._replace(**{name: value for name, value in given.items() if value is not None})

    def either(self, other: "BinaryInputs") -> "BinaryInputs":
        poles = "".join(sorted({*self.open_poles, *other.open_poles}))
        return BinaryInputs(
            self.breaker_open or other.breaker_open,
            self.blocked or other.blocked,
            poles,
            max(self.group, other.group),
        )
