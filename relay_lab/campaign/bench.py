"""Firing one shot at a cold relay, in this process or in a running service."""

import asyncio
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, Protocol

from relay_core import Relay
from relay_lab.model.closed_loop import ENDS, ClosedLoop, EndRun, Event
from relay_lab.model.scenario import Scenario
from relay_lab.model.simulation import Samples, Simulation
from relay_lab.set_line import far_end_settings
from relay_lab.streaming.both_ends import stream_closed_loop
from relay_lab.streaming.feeds import as_wired
from relay_lab.streaming.framing import Framer
from relay_lab.streaming.service_client import RelayAddress, delete_relay, put_relay
from relay_lab.streaming.websocket import open_websocket
from relay_lab.two_relays import run_closed_loop
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.text import printable

_FIRST_BLOCK_S = 0.02  # after inception; most shots have tripped by then, and blocks double
_LONGEST_BLOCK_S = 0.25


class PoleTrip(NamedTuple):
    time_s: float  # as a shot's operate_s
    poles: str


class EndShot(NamedTuple):
    name: str
    trips: tuple[PoleTrip, ...]
    open_poles: str  # when the shot is over


@dataclass(frozen=True, kw_only=True)
class Shot:
    """A scenario and the relay's first answer to it."""

    scenario: Scenario
    zone: int | None = None
    operate_s: float | None = None  # from the first fault's inception, or else from the start
    fault_type: str | None = None
    distance_km: float | None = None
    ends: tuple[EndShot, ...] = ()  # with a relay at each; the answer above is then the later one


class Bench(Protocol):
    settings: Settings

    def fire(self, scenario: Scenario, until: str = "trip") -> Shot:
        """The shot ends early with an event of the type `until`."""
        ...

    def fire_line(self, scenario: Scenario) -> Shot:
        """With a relay at each end, in closed loop."""
        ...


class LocalBench:
    def __init__(self, settings: Settings) -> None:
        self.settings, self._config = settings, settings.to_config()

    def fire(self, scenario: Scenario, until: str = "trip") -> Shot:
        simulation, relay = Simulation(self._config, scenario), Relay(self._config, history_s=0)
        events: list[Event] = []
        for block in _blocks(simulation):
            rows = as_wired(block, self._config)
            events += [{"type": event.type, **vars(event)} for event in relay.process(rows)]
            if _first(events, until):
                break
        return _shot(simulation, events, until)

    def fire_line(self, scenario: Scenario) -> Shot:
        loop = ClosedLoop(self._config, scenario)
        return _line_shot(
            loop.simulation, run_closed_loop(loop, [self.settings, far_end_settings(self.settings)])
        )


class ServiceBench:
    def __init__(self, settings: Settings, addresses: list[RelayAddress]) -> None:
        self.settings, self._config = settings, settings.to_config()
        self._address, self._addresses = addresses[0], addresses

    def fire(self, scenario: Scenario, until: str = "trip") -> Shot:
        return asyncio.run(self._stream(scenario, until))

    def fire_line(self, scenario: Scenario) -> Shot:
        loop = ClosedLoop(self._config, scenario)
        return _line_shot(loop.simulation, asyncio.run(stream_closed_loop(loop, self._addresses)))

    async def _stream(self, scenario: Scenario, until: str) -> Shot:
        simulation, framer = Simulation(self._config, scenario), Framer(self.settings)
        events: list[Event] = []
        async with open_websocket(self._address, events.append) as link:
            for block in _blocks(simulation):
                await link.send([pdu for _, pdu in framer.frames(block)])
                await link.settle()
                if error := _first(events, "error"):
                    detail = printable(str(error.get("detail")))
                    raise InputError(f"{self._address.samples_url}: the samples were refused: {detail}")
                if _first(events, until):
                    break
        return _shot(simulation, events, until)


@contextmanager
def open_bench(settings: Settings, url: str | None) -> Iterator[Bench]:
    """In a service the bench has a relay of its own, or two for a scheme, which it removes again."""
    if url is None:
        yield LocalBench(settings)
        return
    ends = [settings, far_end_settings(settings)] if settings.scheme else [settings]
    with ExitStack() as stack:
        yield ServiceBench(settings, [stack.enter_context(_own_relay(one, url)) for one in ends])


@contextmanager
def _own_relay(settings: Settings, url: str) -> Iterator[RelayAddress]:
    address = RelayAddress.in_service(url, f"campaign-{secrets.token_hex(6)}")
    with _named_as_typed(address, url):
        put_relay(address, settings)
        try:
            yield address
        except BaseException:
            with suppress(InputError):  # the first error names the cause
                delete_relay(address)
            raise
        delete_relay(address)


@contextmanager
def _named_as_typed(address: RelayAddress, url: str) -> Iterator[None]:
    """The routes of the bench's own relay mean nothing to the user."""
    try:
        yield
    except InputError as error:
        place, _, cause = str(error).partition(": ")
        if place in (address.samples_url, address.settings_url):
            raise type(error)(f"{printable(url)}: {cause}") from error
        raise


def _blocks(simulation: Simulation) -> Iterator[Samples]:
    rate_hz, block_s = simulation.config.sample_rate_hz, _FIRST_BLOCK_S
    length_s = min(simulation.fault_starts_s, default=0) + block_s
    while left := simulation.total_samples - simulation.sample_count:
        yield simulation.run(min(left, round(length_s * rate_hz)))
        length_s = block_s = min(2 * block_s, _LONGEST_BLOCK_S)


def _first(events: list[Event], kind: str) -> Event:
    return next((event for event in events if event["type"] == kind), {})


def _since_fault_s(simulation: Simulation, event: Event) -> float:
    return float(
        event["sample"] / simulation.config.sample_rate_hz - min(simulation.fault_starts_s, default=0)
    )


def _line_shot(simulation: Simulation, runs: list[EndRun]) -> Shot:
    ends = tuple(
        EndShot(
            name,
            tuple(
                PoleTrip(_since_fault_s(simulation, one), one["poles"])
                for one in run.events
                if one["type"] == "trip"
            ),
            "".join(compress("ABC", run.inputs.open_poles[-1])),
        )
        for name, run in zip(ENDS, runs, strict=True)
    )
    later = max(runs, key=lambda run: _first(run.events, "trip").get("sample", -1))
    return replace(_shot(simulation, later.events, "trip"), ends=ends)


def _shot(simulation: Simulation, events: list[Event], until: str) -> Shot:
    if not (trip := _first(events, "trip")):
        return Shot(scenario=simulation.scenario)
    report = _first(events, "fault_report") if until == "fault_report" else {}
    return Shot(
        scenario=simulation.scenario,
        zone=trip["zone"],
        operate_s=_since_fault_s(simulation, trip),
        fault_type=report.get("fault_type"),
        distance_km=report.get("distance_km"),
    )
