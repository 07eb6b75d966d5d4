"""Prometheus metrics. They are read from the relays at each scrape, at no cost to the sample path."""

from collections.abc import Callable, Iterator

from prometheus_client.core import CounterMetricFamily, Metric
from prometheus_client.registry import Collector

from service.node import Node
from service.relays.instance import RelayInstance

_COUNTERS: dict[str, tuple[str, Callable[[RelayInstance], int]]] = {
    "rl_relay_trips": ("Trips.", lambda relay: relay.totals.trips),
    "rl_relay_watchdog_resets": ("Resets by the watchdog.", lambda relay: relay.totals.resets),
    "rl_relay_lost_samples": ("Samples that never came.", lambda relay: relay.totals.lost_samples),
}


class RelayCollector(Collector):
    def __init__(self, node: Node) -> None:
        self._node = node

    def collect(self) -> Iterator[Metric]:
        for name, (text, read) in _COUNTERS.items():
            family = CounterMetricFamily(name, text, labels=["relay"])
            for relay in self._node.relays:
                family.add_metric([relay.id], read(relay))
            yield family
