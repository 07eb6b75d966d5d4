"""The drawing of a replayed record: waveforms, the counter, the trip, and the R-X path over the zones."""

import math
from pathlib import Path

import numpy as np

from relay_core.characteristic import outline
from relay_core.config import LOOPS
from relay_core.events import FaultReport, Start, Trip
from relay_lab.event_text import replay_rows, tripped_by
from relay_lab.host.files import write_file
from relay_lab.replay import Replay
from relay_lab.reports.figures import GREY, RED, Chart, chart, series
from relay_lab.reports.page import render
from relay_lab.reports.timeline import MAX_POINTS, recorded_stretches, timeline
from schemas.errors import InputError

MAX_EVENTS = 500
_BEFORE_S, _AFTER_S = 0.04, 0.08


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .html")


def write_report(replay: Replay, path: Path) -> None:
    """`replay` must have kept its history."""
    trip = next((event for event in replay.events if isinstance(event, Trip)), None)
    start = next((event for event in replay.events if isinstance(event, Start)), None)
    count, rate_hz = len(replay.history), replay.settings.sample_rate_hz
    near = slice(0, count)
    if focus := trip or start:
        starts = [e.sample for e in replay.events if isinstance(e, Start) and e.zone == focus.zone]
        first = max((sample for sample in starts if sample <= focus.sample), default=focus.sample)
        near = slice(max(0, first - round(_BEFORE_S * rate_hz)), focus.sample + round(_AFTER_S * rate_hz))
    zoomed = len(range(count)[near]) < 0.6 * count
    stretches, rows = recorded_stretches(replay), replay_rows(replay)
    page = render(
        "record.html",
        replay=replay,
        trip=trip,
        tripped_by=trip and tripped_by(trip),
        fault=next((event for event in replay.events if isinstance(event, FaultReport)), None),
        whole=timeline(replay, stretches, trip, "whole"),
        shown_ms=[1e3 * replay.offsets_s[stretch][[0, -1]] for stretch in stretches],
        is_cut=stretches != [slice(0, count)],
        close_up=timeline(replay, [near], trip, "close-up") if zoomed else None,
        plane=_plane(replay, near, trip),
        events=rows[:MAX_EVENTS],
        event_count=len(rows),
    )
    write_file(path, page)


def _plane(replay: Replay, span: slice, trip: Trip | None) -> Chart:
    config = replay.settings.to_config()
    estimates = (
        replay.history["r_ohm"] + 1j * math.tau * config.nominal_frequency_hz * replay.history["l_henry"]
    )
    loops = LOOPS if config.phases == 3 else LOOPS[:1]
    with chart("plane", 5 if len(loops) > 1 else 4) as drawn:
        panels = [axes for row in (drawn.grid(2, 3) if len(loops) > 1 else drawn.grid()) for axes in row]
        for column, (axes, loop) in enumerate(zip(panels, loops, strict=True)):
            for index in range(len(config.zones)):
                corners = outline(config, index, loop)
                style = series(index + 1, markers=False)
                axes.plot(*zip(*corners, strict=True), label=f"Zone {index + 1}", lw=0.9, **style)
            axes.plot([0, config.line.r1_ohm], [0, config.line.x1_ohm], color=GREY, linewidth=2, label="Line")
            box = axes.dataLim
            half = 0.7 * max(box.width, box.height)
            r_ohm, x_ohm = (box.x0 + box.x1) / 2, (box.y0 + box.y1) / 2
            axes.set(xlim=(r_ohm - half, r_ohm + half), ylim=(x_ohm - half, x_ohm + half), aspect="equal")
            path = estimates[span, column]
            path = path[:: 1 + len(path) // MAX_POINTS]
            # Only points in view and their neighbours, to keep the file small.
            in_view = np.abs(path - complex(r_ohm, x_ohm)) < 1.5 * half
            path = np.where(in_view | np.roll(in_view, 1) | np.roll(in_view, -1), path, np.nan)
            axes.plot(path.real, path.imag, ".-", color=series(0)["color"], lw=0.5, ms=1.5, label="Estimates")
            if trip and trip.loop == loop:
                axes.plot(trip.r_ohm, trip.x_ohm, "*", color=RED, markersize=9, label="Trip")
            axes.set(title=f"Loop {loop}", xlabel="R (Ω)", ylabel="X (Ω)")
        drawn.legend(6)
    return drawn
