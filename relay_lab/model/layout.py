"""Where the nodes of the chain lie.

local source ─ line behind ─ local bus ─ breaker ─ line ─ breaker ─ remote bus ─ next line ─ far source

A series capacitor lies between a bus and its breaker.
"""

from dataclasses import dataclass
from itertools import pairwise

from relay_lab.model.scenario import Scenario

_SAME_PLACE_PU = 1e-6


@dataclass(frozen=True)
class Layout:
    """Positions are in line lengths from the relay. A breaker or a capacitor joins two nodes in one place."""

    positions: list[float]
    local_bus: int
    line_start: int
    line_end: int
    remote_bus: int

    def node_at(self, position_pu: float) -> int:
        if position_pu < 0:
            stretch = range(self.local_bus + 1)
        elif position_pu <= 1:
            stretch = range(self.line_start, self.line_end + 1)
        else:
            stretch = range(self.remote_bus, len(self.positions))
        return min(stretch, key=lambda node: abs(self.positions[node] - position_pu))


def lay_out(scenario: Scenario) -> Layout:
    network = scenario.network
    places = [fault.position_pu for fault in scenario.faults]
    density = network.sections if network.c1_nf_per_km else 0
    capacitor = network.series_capacitor and network.series_capacitor.place
    behind = _divide(min([-network.behind_pu, *places]), 0, places, density / 2)
    to_line = behind + [0.0] * (capacitor == "behind")
    with_line = to_line + _divide(0, 1, places, density)
    to_bus = with_line + [1.0] * (capacitor == "beyond")
    beyond = _divide(1, max([1 + network.next_line_pu, *places]), places, density / 2)
    return Layout(to_bus + beyond, len(behind) - 1, len(to_line), len(with_line) - 1, len(to_bus))


def _divide(start: float, end: float, places: list[float], sections_per_pu: float) -> list[float]:
    """Nodes from start to end, with one at each fault and even sections between."""
    nodes = [float(start)]
    for low, high in pairwise([start, *sorted(place for place in places if start < place < end), end]):
        if high - low > _SAME_PLACE_PU:
            count = max(1, round((high - low) * sections_per_pu))
            nodes += [low + (high - low) * (index + 1) / count for index in range(count)]
    return nodes
