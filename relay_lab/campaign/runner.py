"""Running a plan on all cores."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from itertools import groupby

from relay_core import Relay
from relay_lab.campaign.bench import open_bench
from relay_lab.campaign.checks import Check, Result, Setup
from relay_lab.campaign.plan import Plan, beyond_zones
from relay_lab.campaign.tolerances import Tolerances
from relay_lab.model.simulation import warm_up
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings_file import validate_settings

_WORST = ("False", "Early", "Overreach", "Missed")
_BATCH_SHOTS = 40
_SHOTS_WORTH_A_PROCESS = 300  # one takes a second or two to start


@dataclass(frozen=True)
class Campaign:
    plan: Plan
    url: str | None
    results: dict[str, list[Result]]  # by estimator; the settings' own is first, and decides the verdict
    elapsed_s: float

    @property
    def own(self) -> list[Result]:
        return next(iter(self.results.values()))

    @property
    def failures(self) -> list[Result]:
        """The worst kinds first."""
        failed = [result for result in self.own if result.failure]
        return sorted(failed, key=lambda r: [not str(r.failure).startswith(kind) for kind in _WORST])


@dataclass(frozen=True)
class _Batch:
    settings: Settings
    tolerances: Tolerances
    url: str | None
    checks: list[Check]


def variant(settings: Settings, vt: str, method: str, setup: Setup = "zones") -> Settings:
    """The settings as tested. They are cut off from the station, so that no test trip reaches a breaker."""
    document = settings.model_dump(mode="json", exclude_unset=True, exclude={"station", "stream"})
    idle = ["scheme.peer"] if setup == "scheme" else beyond_zones(settings)
    if method != "adaptive" or setup == "lumped":
        idle += ["line.c1_uf", "line.c0_uf", "trip.single_pole"]  # the paper's methods refuse them
    for group, _, name in (place.rpartition(".") for place in idle):
        (document.get(group, {}) if group else document).pop(name, None)
    document["estimator"] = document.get("estimator", {}) | {"method": method}
    document |= {"voltage_transformer": vt, "recorder": {"enabled": False}}
    return validate_settings(document, f"the settings, with the estimator {method}")


def run_campaign(
    plan: Plan,
    compared: Sequence[str] = (),
    url: str | None = None,
    jobs: int | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Campaign:
    started_s = time.monotonic()
    methods = list(dict.fromkeys([plan.settings.estimator.method, *compared]))
    batches = [
        _Batch(variant(plan.settings, checks[0].vt, method, checks[0].setup), plan.tolerances, url, checks)
        for method in methods
        for checks in _batched(plan.checks)
        if method == methods[0] or checks[0].setup != "scheme"
    ]
    done, total = 0, sum(shot_count(batch.checks) for batch in batches)
    on_progress(done, total)
    with open_bench(batches[0].settings, url):
        pass  # a wrong URL or token shows before anything is compiled
    finished = {}
    for index, batch_results in _run_all(batches, jobs or min(_cores(), 1 + total // _SHOTS_WORTH_A_PROCESS)):
        finished[index] = batch_results
        done += shot_count(batches[index].checks)
        on_progress(done, total)
    results: dict[str, list[Result]] = {method: [] for method in methods}
    for index, batch in enumerate(batches):
        results[batch.settings.estimator.method] += finished[index]
    return Campaign(plan, url, results, time.monotonic() - started_s)


def shot_count(checks: Sequence[Check]) -> int:
    return sum(check.shot_count for check in checks)


def _batched(checks: Sequence[Check]) -> Iterator[list[Check]]:
    for (*_, shots), group in groupby(checks, lambda check: (check.vt, check.setup, check.shot_count)):
        alike, size = list(group), max(1, _BATCH_SHOTS // shots)
        yield from (alike[first : first + size] for first in range(0, len(alike), size))


def _run_all(batches: list[_Batch], jobs: int) -> Iterator[tuple[int, list[Result]]]:
    if jobs == 1:
        yield from enumerate(map(_run_batch, batches))
        return
    # Workers ignore Ctrl-C and finish their batch, so that each removes its relay from the service.
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        # Each is compiled once, side by side, and the workers then find both in the cache.
        model_ready = pool.submit(warm_up, batches[0].settings.to_config())
        if batches[0].url is None:
            Relay.warm_up()
        model_ready.result()
        futures = {pool.submit(_run_batch, batch): index for index, batch in enumerate(batches)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool:
        raise InputError("a worker process was ended, perhaps for want of memory; try fewer --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _run_batch(batch: _Batch) -> list[Result]:
    with open_bench(batch.settings, batch.url) as bench:
        return [check.run(bench, batch.tolerances) for check in batch.checks]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
