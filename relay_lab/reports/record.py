"""The drawing of a replayed record: waveforms, the counter, the trip, and the R-X path over the zones."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from relay_core.characteristic import outline
from relay_core.config import CHANNELS, LOOPS
from relay_core.events import FaultReport, RelayEvent, Start, Trip
from relay_core.signals import Signal
from relay_lab.replay import Replay
from relay_lab.reports.figures import GREY, INK, RED, Chart, chart, series
from relay_lab.reports.page import render
from schemas.errors import InputError
from schemas.files import write_file

MAX_EVENTS = 500
_MAX_POINTS = 3000  # of one curve
_BEFORE_S, _AFTER_S = 0.04, 0.08


def write_report(replay: Replay, path: Path) -> None:
    """`replay` must have kept its history."""
    if path.suffix.lower() not in (".html", ".htm"):  # and so it cannot be the record or the settings
        raise InputError(f"{path}: a report's name must end in .html")
    trip = next((event for event in replay.events if isinstance(event, Trip)), None)
    start = next((event for event in replay.events if isinstance(event, Start)), None)
    count, rate_hz = len(replay.history), replay.settings.sample_rate_hz
    near = slice(0, count)
    if focus := trip or start:
        starts = [e.sample for e in replay.events if isinstance(e, Start) and e.zone == focus.zone]
        first = max((sample for sample in starts if sample <= focus.sample), default=focus.sample)
        near = slice(max(0, first - round(_BEFORE_S * rate_hz)), focus.sample + round(_AFTER_S * rate_hz))
    zoomed = len(range(count)[near]) < 0.6 * count
    page = render(
        "record.html",
        replay=replay,
        trip=trip,
        fault=next((event for event in replay.events if isinstance(event, FaultReport)), None),
        whole=_timeline(replay, slice(0, count), trip, "whole"),
        close_up=_timeline(replay, near, trip, "close-up") if zoomed else None,
        plane=_plane(replay, near, trip),
        events=[
            (1e3 * replay.offset_s(event), event.type, _details(event))
            for event in replay.events[:MAX_EVENTS]
        ],
    )
    write_file(path, page)


def _timeline(replay: Replay, span: slice, trip: Trip | None, name: str) -> Chart:
    rows, time_ms = replay.history[span], 1e3 * replay.offsets_s[span]
    config = replay.settings.to_config()
    gains = (config.front_end.voltage_gain, config.front_end.current_gain)
    with chart(name, 5.2) as drawn:
        *waves, counter, signals = (
            row[0] for row in drawn.grid(4, sharex=True, height_ratios=(3, 3, 1.3, 1.5))
        )
        for group, (axes, label) in enumerate(zip(waves, ("Voltage (kV)", "Current (kA)"), strict=True)):
            for phase in range(config.phases):
                values = 1e-3 * gains[group] * rows["samples"][:, 3 * group + phase].astype(float)
                style = series(phase, markers=False)
                axes.plot(
                    *_thinned(time_ms, values), label=f"Phase {CHANNELS[phase][1].upper()}", lw=0.9, **style
                )
            axes.set(ylabel=label)
        counter.step(*_thinned(time_ms, rows["counter"].astype(float)), where="post", color=INK)
        counter.set(ylabel="Zone 1\ncount", ylim=(-0.3, 1.1 * max(1, rows["counter"].max(initial=0))))
        counter.locator_params("y", integer=True, nbins=3)
        _draw_signals(signals, time_ms, rows["signals"], replay)
        signals.set(xlabel="Time from the first sample (ms)")
        for axes in (*waves, counter, signals):
            axes.margins(x=0)
            if trip:
                axes.axvline(1e3 * replay.offset_s(trip), color=RED, linewidth=0.9, label="Trip")
        drawn.figure.align_ylabels()
        drawn.legend()
    return drawn


def _draw_signals(
    axes: Axes, time_ms: NDArray[np.float64], words: NDArray[np.uint32], replay: Replay
) -> None:
    lanes = {f"Start {n + 1}": Signal[f"ZONE_{n + 1}_START"] for n in range(len(replay.settings.zones))}
    lanes["Trip"] = Signal.TRIP
    for blocking in (Signal.DATA_BLOCK, Signal.FUSE_FAILURE, Signal.POWER_SWING):
        if (words & int(blocking)).any():
            lanes[str(blocking.name).replace("_", " ").capitalize()] = blocking
    for lane, signal in enumerate(lanes.values()):
        on = (words & int(signal)) > 0
        rises, falls = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2).T
        spans_ms = zip(time_ms[rises], time_ms[np.minimum(falls, len(on) - 1)] - time_ms[rises], strict=True)
        axes.broken_barh([*spans_ms], (lane - 0.3, 0.6), color=RED if signal == Signal.TRIP else GREY, lw=0.5)
    axes.set(yticks=range(len(lanes)), yticklabels=[*lanes], ylim=(len(lanes) - 0.5, -0.5))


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
            path = path[:: 1 + len(path) // _MAX_POINTS]
            # Only points in view and their neighbours, to keep the file small.
            in_view = np.abs(path - complex(r_ohm, x_ohm)) < 1.5 * half
            path = np.where(in_view | np.roll(in_view, 1) | np.roll(in_view, -1), path, np.nan)
            axes.plot(path.real, path.imag, ".-", color=series(0)["color"], lw=0.5, ms=1.5, label="Estimates")
            if trip and trip.loop == loop:
                axes.plot(trip.r_ohm, trip.x_ohm, "*", color=RED, markersize=9, label="Trip")
            axes.set(title=f"Loop {loop}", xlabel="R (Ω)", ylabel="X (Ω)")
        drawn.legend(6)
    return drawn


def _thinned(times: NDArray[np.float64], values: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The least and the greatest of each stretch, so that a long record keeps its peaks."""
    if len(times) <= _MAX_POINTS:
        return times, values
    firsts = np.arange(0, len(times), math.ceil(2 * len(times) / _MAX_POINTS))
    extremes = np.column_stack([np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)])
    return np.repeat(times[firsts], 2), extremes.ravel()


def _details(event: RelayEvent) -> str:
    return ", ".join(
        f"{key} {value:.4g}" if isinstance(value, float) else f"{key} {value}"
        for key, value in asdict(event).items()
        if key != "sample" and value is not None
    )
