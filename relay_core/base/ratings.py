"""Nominal values and line data that many stages read. Voltages and currents are peak values."""

import math

from relay_core.base.compiling import stage
from relay_core.base.records import Record
from relay_core.characteristic import tilt
from relay_core.config import RelayConfig


class Ratings(Record):
    three_phase: bool
    loops: int
    adaptive: bool
    voltage_v: float  # phase to earth
    current_a: float
    min_current_a: float
    omega: float  # rad/s
    rate_hz: float  # of the estimator
    samples_per_cycle: float
    r1_ohm: float
    l1_henry: float
    line_ohm: complex
    earth_r_per_s: float  # (R0 - R1) / L1
    earth_l_pu: float  # (L0 - L1) / L1
    wave_angle_rad: float  # β1 times the length
    tilt: float


def configure(ratings: Ratings, config: RelayConfig) -> None:
    line = config.line
    ratings.three_phase = config.phases == 3
    ratings.loops = 6 if ratings.three_phase else 1
    ratings.adaptive = config.estimator.method == "adaptive"
    ratings.voltage_v = math.sqrt(2 / 3) * config.nominal_voltage_v
    ratings.current_a = math.sqrt(2) * config.nominal_current_a
    ratings.min_current_a = math.sqrt(2) * config.min_current_a
    ratings.omega = math.tau * config.nominal_frequency_hz
    ratings.rate_hz = config.sample_rate_hz / config.front_end.decimation
    ratings.samples_per_cycle = ratings.rate_hz / config.nominal_frequency_hz
    ratings.r1_ohm = line.r1_ohm
    ratings.l1_henry = line.x1_ohm / ratings.omega
    ratings.line_ohm = complex(line.r1_ohm, line.x1_ohm)
    ratings.earth_r_per_s = (line.r0_ohm - line.r1_ohm) / ratings.l1_henry
    ratings.earth_l_pu = line.x0_ohm / line.x1_ohm - 1
    ratings.wave_angle_rad = line.wave_angle_rad(config.nominal_frequency_hz)
    ratings.tilt = tilt(config)


@stage
def loop_voltage_v(loop: int, ratings: Ratings) -> float:
    return ratings.voltage_v * (math.sqrt(3) if loop >= 3 else 1.0)
