"""The commands that test a relay."""

import os
import sys
from pathlib import Path
from typing import Annotated, get_args

import typer

from relay_core.config import Method
from relay_lab.host.files import refuse_overwriting
from schemas.errors import InputError
from schemas.text import printable
from service.cli.simulate_command import simulate

commands = typer.Typer()
commands.command()(simulate)

OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the report.")]
Seed = Annotated[int, typer.Option(min=0, help="Decides the noise.")]

_FAILURES_PRINTED = 5


@commands.command()
def campaign(
    settings: Annotated[Path, typer.Option(help="The relay's settings, as JSON.")],
    out: OutFolder,
    url: Annotated[
        str | None, typer.Option(help="Test in this running service, as in http://127.0.0.1:8000.")
    ] = None,
    test: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Only these: operate_time, overreach, characteristic, timers, frequency, harmonics, "
            "reverse, resistive, location, stability; with a scheme also scheme, channel, reclosing.",
        ),
    ] = None,
    sir: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBERS", help="Source impedance ratios in place of the usual, as in 1,5."),
    ] = None,
    vt: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND", help="The VT of the shots: wound, capacitive or both (default)."),
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=NUMBER",
            help="operate_ms, cvt_operate_ms, overreach_pct, underreach_pct, boundary_pct or location_pct.",
        ),
    ] = None,
    compare: Annotated[
        list[str] | None,
        typer.Option(metavar="METHODS", help="Other estimators to show beside the settings' own, or all."),
    ] = None,
    seed: Seed = 0,
    jobs: Annotated[int | None, typer.Option(min=1, max=61, help="Processes. By default one a core.")] = None,
) -> None:
    """Fire thousands of faults at a relay and judge it. Writes report.html, junit.xml and shots.csv."""
    _use_one_thread()
    from relay_lab.campaign import outputs
    from relay_lab.campaign.plan import TITLES, VTS, Plan, applicable
    from relay_lab.campaign.runner import run_campaign, shot_count
    from relay_lab.campaign.tolerances import parse_tolerances
    from relay_lab.host.formats import load_settings
    from relay_lab.reports.progress import check_writable, progress

    tests = _chosen(test, tuple(TITLES), "--test") or list(TITLES)
    compared = _chosen(compare, get_args(Method), "--compare")
    vts = _chosen(vt, VTS, "--vt", everything="both") or VTS
    sirs = [_number(text, "--sir") for text in _split(sir)]
    plan = Plan(load_settings(settings), parse_tolerances(_split(tolerance)), tests, sirs, seed, vts)
    if lacking := [name for name in _split(test) if name in TITLES and name not in applicable(plan.settings)]:
        needed = "a scheme and reclosing" if lacking[0] == "reclosing" else "a scheme"
        raise InputError(f"{settings}: the test {lacking[0]} needs settings with {needed}")
    # A test that was asked for by name may not pass by being left out.
    if lacking := [name for name in plan.untested if name in _split(test) or plan.untested == plan.tests]:
        reasons = " ".join(plan.reasons)
        raise InputError(
            f"{settings}: no shot is left that would judge {', '.join(lacking)}. Left out: {reasons}"
        )
    check_writable(out)
    refuse_overwriting(outputs.output_paths(plan, out), [settings])
    with progress("shots") as on_progress:
        done = run_campaign(plan, compared, url, jobs, on_progress)
    outputs.write_outputs(done, out)
    for reason in plan.left_out:
        print(f"Left out: {reason}", file=sys.stderr)
    for result in done.failures[:_FAILURES_PRINTED]:
        print(_plain(f"{result.check.test}: {result.check.name}: {result.failure}"))
    verdict = f"FAILED {len(done.failures)} of" if done.failures else "Passed all"
    untested = f"Not tested: {', '.join(plan.untested)}. " if plan.untested else ""
    print(
        f"{verdict} {len(plan.checks)} checks ({shot_count(plan.checks)} shots in {done.elapsed_s:.1f} s). "
        f"{untested}Report: {printable(str(out / 'report.html'))}"
    )
    raise typer.Exit(1 if done.failures else 0)


@commands.command()
def study(
    out: OutFolder,
    seed: Seed = 0,
    trials: Annotated[
        int, typer.Option(min=100, max=20_000, help="Monte Carlo trials a point; a fifth as many faults.")
    ] = 1000,
) -> None:
    """Study the errors of the paper's estimators. Writes report.html and study.json."""
    _use_one_thread()
    from relay_lab.reports.progress import check_writable, progress
    from relay_lab.study.report import write_study

    check_writable(out)
    with progress("parts") as on_progress:
        write_study(out, seed, trials, on_progress)
    print(f"Report: {printable(str(out / 'report.html'))}")


def _plain(text: str) -> str:
    """For a log whose code page lacks the symbols."""
    return text.replace("°", " deg").replace("Ω", "ohm")


def _use_one_thread() -> None:
    """The matrices are small, and BLAS threads would only spin on the cores that the workers need."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _split(values: list[str] | None) -> list[str]:
    return [item.strip() for value in values or () for item in value.split(",")]


def _number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option}: {text!r} is no number; give one or several, as in 0.5,5") from None


def _chosen(
    values: list[str] | None, known: tuple[str, ...], option: str, everything: str = "all"
) -> list[str]:
    names = _split(values)
    for name in names:
        if name not in (*known, everything):
            raise InputError(f"{option}: {name!r} is none of {', '.join(known)}, {everything}")
    return list(known) if everything in names else names
