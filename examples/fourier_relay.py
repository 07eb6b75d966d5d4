"""A full-cycle Fourier relay, put through the campaign beside ours and the paper's.

python examples/fourier_relay.py examples/line.json results [CHECKS_A_TEST]
"""

import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import relay_lab
from schemas import Settings


class Trip(NamedTuple):
    sample: int
    zone: int


class FourierRelay:
    """Six loops on one cycle's phasors, and the forward zones as quadrilaterals. It has no supervision."""

    def __init__(self, settings: Settings) -> None:
        config = self.config = settings.to_config()
        line = config.line
        self.z1_ohm = complex(line.r1_ohm, line.x1_ohm)
        self.k0 = (complex(line.r0_ohm, line.x0_ohm) / self.z1_ohm - 1) / 3
        self.cycle = round(config.sample_rate_hz / config.nominal_frequency_hz)
        self.kept = np.zeros((self.cycle, 6), complex)  # the last cycle's rows, turned to a fixed frame
        self.count = 0
        self.outside = np.zeros((len(config.zones), 6), int)  # the last sample outside each zone, by loop

    def process(self, rows: NDArray[np.float64]) -> list[Trip]:
        samples = self.count + np.arange(len(rows))[:, None]
        self.count += len(rows)
        turned = np.vstack([self.kept, rows * np.exp(-2j * np.pi * samples / self.cycle)])
        self.kept = turned[-self.cycle :]
        sums = turned.cumsum(axis=0)
        volts, amperes = np.hsplit((sums[self.cycle :] - sums[: -self.cycle]) * np.sqrt(2) / self.cycle, 2)

        # AG, BG, CG, then AB, BC, CA.
        loop_v = np.hstack([volts, volts - np.roll(volts, -1, axis=1)])
        residual_a = amperes.sum(axis=1, keepdims=True)
        loop_a = np.hstack([amperes + self.k0 * residual_a, amperes - np.roll(amperes, -1, axis=1)])
        earthed = np.abs(residual_a) > 0.2 * np.abs(amperes).max(axis=1, keepdims=True)
        measurable = (np.abs(loop_a) > self.config.min_current_a) & (samples >= self.cycle)
        measurable[:, :3] &= earthed & (np.abs(amperes) > 0.5 * np.abs(amperes).max(axis=1, keepdims=True))
        ohm = loop_v / np.where(measurable, loop_a, 1)
        position_pu = ohm.imag / self.z1_ohm.imag
        # An earth loop sees a fault's resistance over 1 + k0, and a phase loop half of it.
        fault_ohm = (ohm.real - position_pu * self.z1_ohm.real) * np.repeat([abs(1 + self.k0), 2], 3)

        trips = []
        for index, zone in enumerate(self.config.zones):
            width_ohm = np.repeat([zone.resistive_reach_of(earth) for earth in (True, False)], 3)
            delay_s = np.repeat([zone.delay_of(earth) for earth in (True, False)], 3)
            inside = measurable & (position_pu > -0.01) & (position_pu <= zone.reach_pu) & (not zone.reverse)
            inside &= (fault_ohm > -width_ohm / 4) & (fault_ohm <= width_ohm)
            outside = np.maximum.accumulate(np.where(inside, self.outside[index], samples))
            self.outside[index] = outside[-1]
            # A quarter cycle more, for the phasors to pass through on their way to somewhere else.
            due = samples - outside > delay_s * self.config.sample_rate_hz + self.cycle / 4
            trips += [Trip(int(sample), index + 1) for sample in samples[due.any(axis=1), 0][:1]]
        return sorted(trips)


if __name__ == "__main__":
    settings_file, folder, *most = sys.argv[1:]
    campaign = relay_lab.run_campaign(
        relay_lab.read_settings(settings_file),
        relays={"Fourier": FourierRelay},
        methods=["averaged"],
        most=int(most[0]) if most else None,
        out=folder,
    )
    for name, results in campaign.results.items():
        print(
            f"{name}: {sum(result.failure is not None for result in results)} of {len(results)} checks failed"
        )
