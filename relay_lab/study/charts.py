"""The figures of the study's report."""

import numpy as np

from relay_lab.reports.figures import GREY, INK, Chart, chart, log_axis, series
from relay_lab.study.denominator import Denominator
from relay_lab.study.estimating import FREQUENCY_HZ
from relay_lab.study.propagation import OffsetErrors, Propagation
from relay_lab.study.response import Rejection, Response
from relay_lab.study.security import Sweep

REJECTED_PCT = 1e-3  # errors below it are drawn at it
_SCATTER_LABEL = "Standard deviation of Z (%)"


def response(found: Response) -> Chart:
    gains = {"(a) Half a cycle": found.half_cycle_gain_pu, "(b) A full cycle": found.full_cycle_gain_pu}
    frequency_hz = FREQUENCY_HZ * found.frequency_pu
    with chart("response", 2.9) as drawn:
        for axes, (title, gain) in zip(drawn.grid(1, 2, sharey=True)[0], gains.items(), strict=True):
            axes.plot(frequency_hz, gain, label="Averaged", **series(0, markers=False))
            axes.plot(
                frequency_hz, found.three_sample_gain_pu, ":", color=GREY, label="One three-sample result"
            )
            axes.set(title=title, xlabel="Frequency of the voltage (Hz)", ylabel="Gain (per unit)")
            axes.set(xticks=np.arange(0, frequency_hz[-1] + 1, FREQUENCY_HZ), xlim=(0, frequency_hz[-1]))
        drawn.legend()
    return drawn


def denominator(found: Denominator) -> Chart:
    fine_s = np.linspace(0, found.time_s[-1], 500)
    with chart("denominator", 2.9) as drawn:
        [[axes]] = drawn.grid()
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.axhline(found.constant_pu, color=GREY, linestyle=":", label="Without offset")
        axes.plot(1e3 * fine_s, found.fitted_pu(fine_s), color=GREY, label="Fitted formula")
        axes.plot(1e3 * found.time_s, found.measured_pu, label="From the estimator", **series(0, line=False))
        axes.set(xlabel="Time of the middle sample (ms)", ylabel="Denominator (per unit of I²)")
        drawn.legend()
    return drawn


def rejection(found: Rejection) -> Chart:
    with chart("rejection", 4.0) as drawn:
        panels = [axes for row in drawn.grid(2, 2, sharex=True, sharey=True) for axes in row]
        for index, (axes, (method, error_pct)) in enumerate(
            zip(panels, found.error_pct.items(), strict=True)
        ):
            shown_pct = np.maximum(error_pct, REJECTED_PCT)
            axes.vlines(found.orders, REJECTED_PCT, shown_pct, color=series(index)["color"])
            axes.plot(found.orders, shown_pct, **series(index, line=False))
            log_axis(axes, "y")
            axes.set(title=method, xticks=found.orders, ylabel="Error of Z, RMS (%)")
            axes.set(xlabel=f"Harmonic (multiple of {FREQUENCY_HZ} Hz)")
            axes.label_outer()
    return drawn


def propagation(found: Propagation) -> Chart:
    with chart("propagation", 3.2) as drawn:
        for axes, (name, methods) in zip(
            drawn.grid(1, 2, sharey=True)[0], found.scatter.items(), strict=True
        ):
            for index, (method, scatter) in enumerate(methods.items()):
                line, points = series(index, markers=False), series(index, line=False)
                axes.plot(found.noise_pct, scatter.predicted_pct, label=f"{method}, predicted", **line)
                axes.plot(found.noise_pct, scatter.measured_pct, label=f"{method}, Monte Carlo", **points)
            log_axis(axes, "x")
            log_axis(axes, "y")
            axes.set(title=f"Noise in the {name}", xlabel="RMS noise (% of the peak)", ylabel=_SCATTER_LABEL)
        drawn.legend(2)
    return drawn


def offset(found: dict[str, OffsetErrors]) -> Chart:
    with chart("offset", 4.8) as drawn:
        for (top, bottom), (method, errors) in zip(
            zip(*drawn.grid(2, 2, sharex=True, sharey="row"), strict=True), found.items(), strict=True
        ):
            time_ms = 1e3 * errors.time_s
            scatters = {"Full offset": errors.with_offset, "No offset": errors.without_offset}
            for index, (name, scatter) in enumerate(scatters.items()):
                top.plot(
                    time_ms, scatter.predicted_pct, label=f"{name}, predicted", **series(index, markers=False)
                )
                top.plot(
                    time_ms,
                    scatter.measured_pct,
                    label=f"{name}, Monte Carlo",
                    ms=2.5,
                    **series(index, line=False),
                )
            log_axis(top, "y", [0.1, 0.3, 1, 3, 10, 30])
            top.set(title=f"{method}, with noise", ylabel=_SCATTER_LABEL)
            bottom.plot(time_ms, errors.noiseless_error_pct, ".-", color=INK)
            bottom.set(title=f"{method}, full offset, no noise", ylabel="Error of Z (%)")
            bottom.set(xlabel="Time since inception (ms)")
        drawn.legend(2)
    return drawn


def sweep(found: Sweep, label: str, *, logarithmic: bool = False) -> Chart:
    measures = {
        "Median trip time (ms)": found.median_ms,
        "False trips (% of faults outside)": found.false_pct,
        "Missed (% of faults inside)": found.missed_pct,
    }
    with chart(label, 2.8) as drawn:
        for axes, (name, methods) in zip(drawn.grid(1, 3)[0], measures.items(), strict=True):
            for index, (method, values) in enumerate(methods.items()):
                axes.plot(found.values, values, label=method, clip_on=False, **series(index))
            axes.set(xlabel=label, ylabel=name, ylim=(0, max(5, axes.get_ylim()[1])))
            if logarithmic:
                log_axis(axes, "x", [found.values[0] * 2**octave for octave in range(5)])
            else:
                axes.locator_params("x", integer=True, nbins=6, steps=[1, 2, 4])
        drawn.legend()
    return drawn
