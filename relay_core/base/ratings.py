"""Nominal values and line data that many stages read. Voltages and currents are peak values."""

import math

from relay_core.base.compiling import stage
from relay_core.base.records import Record
from relay_core.characteristic import tilt
from relay_core.config import RelayConfig
from relay_core.line_sections import charging_km, charging_ratio

# Physical: if the line's capacitance is not set, C0 is taken as this share of C1. Overhead lines lie within
# 0.1 of it.
_C0_OVER_C1_RATIO = 0.65

# Physical: the allowance for a parallel line that is earthed at both ends is raised by this factor, since one
# phase of an untransposed tower is coupled that much more than the mean of the three.
_EARTHED_MARGIN_GAIN = 1.3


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
    unearthed: bool  # The network's star point is isolated or compensated.
    coupled: bool  # The line is mutually coupled to a parallel line.
    mutual_r_per_s: float  # R0m / (3·L1)
    mutual_l_pu: float  # L0m / (3·L1)
    mutual_ohm: float  # the size of Z0m
    earthed_ohm: float  # X0m²/X0: the most that earthing the parallel line takes off X0
    sectioned: bool  # The line has unlike sections.
    charging_known: bool  # The settings give the capacitance. Otherwise a usual one is assumed.
    wave_squared: complex  # (γ1 times the length)²
    zero_wave_squared: complex  # (γ0 times the length)²
    charging_ratio: float  # It allows for a capacitance that is not evenly spread, at the shortest reach.
    beyond_ohm: float  # The reactance of a series capacitor beyond the far end.
    behind_ohm: float  # The reactance of a series capacitor on the bus side of the VT.
    protective_v: float  # The peak voltage at which that capacitor's varistor conducts.
    tilt: float  # The tangent of the angle by which remote infeed can turn a fault's voltage.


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
    ratings.unearthed = config.earthing != "solid"
    ratings.tilt = tilt(config)
    _configure_line_data(ratings, config)


def _configure_line_data(ratings: Ratings, config: RelayConfig) -> None:
    line, capacitor = config.line, config.line.series_capacitor
    mutual_ohm = (line.mutual_ohm or 0j) / 3
    ratings.coupled = line.mutual_ohm is not None
    ratings.mutual_r_per_s, ratings.mutual_l_pu = (
        mutual_ohm.real / ratings.l1_henry,
        mutual_ohm.imag / line.x1_ohm,
    )
    ratings.mutual_ohm, ratings.earthed_ohm = (
        3 * abs(mutual_ohm),
        _EARTHED_MARGIN_GAIN * (3 * mutual_ohm.imag) ** 2 / line.x0_ohm,
    )
    ratings.sectioned = bool(line.sections)
    ratings.charging_known = line.c1_farad is not None
    if line.c1_farad is None or line.c0_farad is None:
        overhead = -(line.wave_angle_rad(config.nominal_frequency_hz) ** 2)
        cable_pu = sum(charging_km(each) for each in line.sections if each.cable) / line.length_km
        overhead_pu = 1 - sum(each.length_km for each in line.sections if each.cable) / line.length_km
        ratings.wave_squared = overhead * (overhead_pu + cable_pu)
        ratings.zero_wave_squared = (
            overhead * (_C0_OVER_C1_RATIO * overhead_pu + cable_pu) * line.x0_ohm / line.x1_ohm
        )
    else:
        ratings.wave_squared = complex(line.r1_ohm, line.x1_ohm) * 1j * ratings.omega * line.c1_farad
        ratings.zero_wave_squared = complex(line.r0_ohm, line.x0_ohm) * 1j * ratings.omega * line.c0_farad
    reaches_pu = [zone.reach_of(earth=True) for zone in config.zones if zone.forward]
    ratings.charging_ratio = charging_ratio(line, min(reaches_pu, default=1))
    ratings.beyond_ohm = capacitor.x_ohm if capacitor and capacitor.beyond else 0.0
    ratings.behind_ohm = capacitor.x_ohm if capacitor and not capacitor.beyond else 0.0
    ratings.protective_v = capacitor.protective_level_v if capacitor else 0.0


@stage
def loop_voltage_v(loop: int, ratings: Ratings) -> float:
    return ratings.voltage_v * (math.sqrt(3) if loop >= 3 else 1.0)
