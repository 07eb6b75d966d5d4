"""The campaign's HTML report."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import numpy as np

from relay_lab.campaign import charts
from relay_lab.campaign.checks import Result
from relay_lab.campaign.plan import TITLES
from relay_lab.campaign.runner import Campaign
from relay_lab.campaign.verdicts import Kind
from relay_lab.reports.figures import Chart
from relay_lab.reports.page import render

MOST_FAILURES_SHOWN = 20
_COMPARED = {
    "false or early trips": (Kind.FALSE_TRIP, Kind.EARLY),
    "missed trips": (Kind.MISSED,),
    "slow trips": (Kind.SLOW,),
    "overreach": (Kind.OVERREACH,),
    "underreach": (Kind.UNDERREACH,),
    "fault reports": (Kind.NO_REPORT, Kind.WRONG_TYPE, Kind.MISPLACED),
}


@dataclass(frozen=True)
class Summary:
    results: Sequence[Result]

    @property
    def shots(self) -> int:
        return sum(len(result.shots) for result in self.results)

    @property
    def values(self) -> list[float]:
        return [result.measured for result in self.results if result.measured is not None]

    def failed(self, kinds: Collection[Kind] = tuple(Kind)) -> int:
        return sum(result.kind in kinds for result in self.results)

    def percentile(self, rank: float) -> float | None:
        return float(np.percentile(self.values, rank)) if self.values else None

    def of(self, test: str, vt: str | None = None) -> "Summary":
        return Summary([r for r in self.results if r.check.test == test and vt in (None, r.check.vt)])

    def times(self, vt: str) -> "Summary":
        """Of the faults that the first zone must clear."""
        return Summary(charts.internal(self.of("operate_time", vt).results))

    def by_label(self) -> dict[Hashable, "Summary"]:
        return _grouped(self.results, lambda result: result.check.label)


def render_report(campaign: Campaign, commands: dict[int, str]) -> bytes:
    """`commands` repeat the failures, by the id of each result."""
    plan, own = campaign.plan, Summary(campaign.own)
    estimators = {method: Summary(results) for method, results in campaign.results.items()}
    drawn: dict[str, Chart] = {}
    fired = Summary([result for result in campaign.own if result.shots])
    if (timed := fired.of("operate_time").results) and "operate_time" not in plan.untested:
        drawn |= {"sir": charts.sir_diagrams(plan, timed), "histogram": charts.histogram(plan, timed)}
        if len(estimators) > 1:
            drawn["comparison"] = charts.comparison(campaign)
    if searched := fired.of("overreach").results:
        drawn["overreach"] = charts.overreach(plan, searched)
    zones = fired.of("characteristic").by_label()
    return render(
        "campaign.html",
        campaign=campaign,
        plan=plan,
        own=own,
        estimators=estimators,
        compared=_COMPARED,
        titles=TITLES,
        charts=drawn,
        zones=[(label, zone, charts.characteristic(plan, zone.results)) for label, zone in zones.items()],
        tolerances=plan.tolerances,
        failures=campaign.failures,
        kinds=_grouped(campaign.failures, _kind),
        shown=[(result, commands[id(result)]) for result in _examples(campaign.failures)],
    )


def _kind(result: Result) -> tuple[str, Kind | None]:
    return result.check.test, result.kind


def _examples(failures: Sequence[Result]) -> list[Result]:
    """Taken from each kind in turn, so that a common one hides no other. They keep their order."""
    turns = zip_longest(*(kind.results for kind in _grouped(failures, _kind).values()))
    chosen = set(map(id, islice(filter(None, chain.from_iterable(turns)), MOST_FAILURES_SHOWN)))
    return [result for result in failures if id(result) in chosen]


def _grouped(results: Iterable[Result], key: Callable[[Result], Hashable]) -> dict[Hashable, Summary]:
    groups: dict[Hashable, list[Result]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return {name: Summary(group) for name, group in groups.items()}
