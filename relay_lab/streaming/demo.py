"""Merging units that the service runs itself: the demo's, and one for a single chosen fault."""

from collections.abc import Callable

from relay_lab.model.closed_loop import BREAKER_TIME_S, command_of
from relay_lab.model.scenario import TYPICAL_ERRORS, Fault, Scenario
from relay_lab.scenario_file import validate
from relay_lab.streaming.feeds import Feed, ScenarioFeed
from relay_lab.streaming.framing import Framer
from relay_lab.streaming.pump import pump
from relay_lab.streaming.sequence import NETWORK, FaultSequence
from relay_lab.streaming.service_client import RelayAddress
from relay_lab.streaming.websocket import Message, open_websocket
from schemas.settings import Settings

_LOAD_S = 0.3
_AFTER_DELAY_S = 0.4  # for the trip, its report and the end of its record


class DemoUnit:
    """Building one compiles or loads the model, which takes some seconds the first time."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sequence = FaultSequence(settings.to_config())

    @property
    def streamed_s(self) -> float:
        return self._sequence.sample_count / self._settings.sample_rate_hz

    def fire(self, fault_type: str, position_pu: float, resistance_ohm: float = 0) -> None:
        """Strike as soon as the line is healthy. Any thread may call this."""
        self._sequence.fire(_fault(fault_type, position_pu, resistance_ohm))

    async def stream(
        self, url: str, seconds: float | None = None, on_event: Callable[[Message], None] | None = None
    ) -> None:
        """Feed the relay in real time and in closed loop, for `seconds` or until cancelled."""
        sequence = self._sequence
        await stream_feed(sequence, self._settings, url, seconds, on_event, sequence.sample_count)


def fault_feed(settings: Settings, fault_type: str, position_pu: float, resistance_ohm: float = 0) -> Feed:
    """Load, one fault, and a breaker that answers a trip. The first `read` may compile the model."""
    scenario = Scenario(
        duration_s=_LOAD_S + max(zone.delay_s for zone in settings.zones) + _AFTER_DELAY_S,
        network=NETWORK,
        instruments=TYPICAL_ERRORS,
        faults=(_fault(fault_type, position_pu, resistance_ohm),),
    )
    return ScenarioFeed(settings.to_config(), scenario, BREAKER_TIME_S)


async def stream_feed(
    feed: Feed,
    settings: Settings,
    url: str,
    seconds: float | None = None,
    on_event: Callable[[Message], None] | None = None,
    first_sample: int = 0,
) -> None:
    """Stream in real time. `first_sample` is how many the feed has given to earlier connections."""

    def on_message(message: Message) -> None:
        if command := command_of(message):
            feed.trip(first_sample + message["sample"], *command)
        if on_event:
            on_event(message)

    async with open_websocket(RelayAddress.of_samples_url(url), on_message) as link:
        framer = Framer(settings, smp_synch=1)  # a local clock: its counter does not begin on the second
        await pump(feed, framer, link, real_time=True, seconds=seconds)


def _fault(fault_type: str, position_pu: float, resistance_ohm: float) -> Fault:
    place = {"type": fault_type, "position_pu": position_pu, "resistance_ohm": resistance_ohm}
    return validate(Fault, place | {"start_s": _LOAD_S, "inception_angle_deg": 60}, "the fault")
