"""Fig. 4: the denominator of (6) and (7) at full offset, read back from the estimator's answers."""

import math
from dataclasses import dataclass

import numpy as np

from relay_lab.study.estimating import (
    FREQUENCY_HZ,
    L_HENRY,
    OMEGA,
    PEAK_A,
    PEAK_V,
    PER_CYCLE,
    R_OHM,
    Floats,
    estimate_ohm,
    fault_waves,
    times_s,
)


@dataclass(frozen=True)
class Denominator:
    """D/I² = constant − amplitude·cos(ωt + angle)·exp(−t·R/L), with t the middle sample's time."""

    time_s: Floats
    measured_pu: Floats
    constant_pu: float
    amplitude_pu: float
    angle_deg: float

    def fitted_pu(self, time_s: Floats) -> Floats:
        swing = np.cos(OMEGA * time_s + math.radians(self.angle_deg)) * np.exp(-time_s * R_OHM / L_HENRY)
        return np.asarray(self.constant_pu - self.amplitude_pu * swing)


def denominator() -> Denominator:
    """With a voltage V in the newest sample alone, (7) is R = V·d/D and (6) is 2L/T = −V·s/D.

    d and s are the difference and the sum of the two older currents. Three runs put a pulse on every sample.
    """
    time_s = times_s(5)
    _, amperes = fault_waves(time_s, offset=True)
    numbers = np.arange(len(time_s))
    pulses = PEAK_V * (numbers % 3 == np.arange(3)[:, None])
    answers = estimate_ohm(pulses, amperes, "three_sample", frequency_correction=False)
    answer = answers[numbers % 3, numbers][2:]
    difference, total = np.diff(amperes)[:-1], amperes[1:-1] + amperes[:-2]
    two_l_over_t = 2 * answer.imag / OMEGA * PER_CYCLE * FREQUENCY_HZ
    measured = PEAK_V * (difference**2 + total**2) / (answer.real * difference - two_l_over_t * total)

    middle_s, measured_pu = time_s[1:-1], measured / PEAK_A**2
    turning = np.exp((1j * OMEGA - R_OHM / L_HENRY) * middle_s)
    terms = np.column_stack([np.ones(len(middle_s)), -turning.real, turning.imag])
    constant, cosine, sine = np.linalg.lstsq(terms, measured_pu)[0].tolist()
    return Denominator(
        middle_s, measured_pu, constant, math.hypot(cosine, sine), math.degrees(math.atan2(sine, cosine))
    )
