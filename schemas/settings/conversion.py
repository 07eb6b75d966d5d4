"""From settings to the relay's configuration."""

import math

from relay_core.config import (
    AdcConfig,
    EstimatorConfig,
    FrontEndConfig,
    LineConfig,
    LoadAreaConfig,
    RelayConfig,
    ZoneConfig,
)
from schemas.settings.fields import SettingsFields

_SIGN = {"normal": 1.0, "reversed": -1.0}
_UNTOUCHED = FrontEndConfig(
    voltage_gain=1, current_gain=1, decimation=1, anti_alias_cutoff_hz=None, multiplexer_skew_s=0, adc=None
)


def relay_config(settings: SettingsFields) -> RelayConfig:
    line, estimator = settings.line, settings.estimator
    earth_return = settings.phases == 3
    return RelayConfig(
        nominal_frequency_hz=settings.nominal_frequency_hz,
        sample_rate_hz=settings.sample_rate_hz,
        nominal_voltage_v=1e3 * settings.nominal_voltage_kv,
        nominal_current_a=settings.nominal_current_a,
        phases=settings.phases,
        capacitive_vt=settings.voltage_transformer == "capacitive",
        line=LineConfig(
            length_km=line.length_km,
            r1_ohm=line.r1_ohm,
            x1_ohm=line.x1_ohm,
            r0_ohm=line.r0_ohm if earth_return and line.r0_ohm is not None else line.r1_ohm,
            x0_ohm=line.x0_ohm if earth_return and line.x0_ohm is not None else line.x1_ohm,
        ),
        zones=tuple(
            ZoneConfig(
                reach_pu=zone.reach_pct / 100,
                resistive_reach_ohm=zone.resistive_reach_ohm or 0.0,
                delay_s=zone.delay_s,
                mho=zone.shape == "mho",
                reverse=zone.direction == "reverse",
            )
            for zone in settings.zones
        ),
        front_end=_front_end(settings),
        estimator=EstimatorConfig(
            method=estimator.method,
            window_cycles=estimator.window_cycles,
            harmonics=tuple(sorted(set(estimator.harmonics))),
            frequency_correction=estimator.frequency_correction,
            min_determinant_pu=estimator.min_determinant_pu,
        ),
        counter_threshold=settings.counter.threshold,
        min_current_a=settings.trip.min_current_pct / 100 * settings.nominal_current_a,
        min_trip_pulse_s=settings.trip.min_pulse_s,
        load_area=_load_area(settings),
        fuse_failure=settings.fuse_failure.enabled,
        power_swing=settings.power_swing.enabled,
        switch_onto_fault=settings.switch_onto_fault.enabled,
    )


def decimation(settings: SettingsFields) -> int:
    if not settings.front_end.enabled:
        return 1
    per_cycle = settings.front_end.samples_per_cycle or (
        80 if settings.estimator.method == "adaptive" else 12
    )
    return max(1, settings.sample_rate_hz // (per_cycle * settings.nominal_frequency_hz))


def _phase_voltage_v(settings: SettingsFields) -> float:
    return 1e3 * settings.nominal_voltage_kv / math.sqrt(3)


def _front_end(settings: SettingsFields) -> FrontEndConfig:
    front_end = settings.front_end
    if not front_end.enabled:
        return _UNTOUCHED
    factor = decimation(settings)
    automatic_cutoff_hz = 0.3 * settings.sample_rate_hz / factor if factor > 1 else None
    return FrontEndConfig(
        voltage_gain=front_end.vt_ratio * _SIGN[front_end.vt_polarity],
        current_gain=front_end.ct_ratio * _SIGN[front_end.ct_polarity],
        decimation=factor,
        anti_alias_cutoff_hz=front_end.anti_alias_cutoff_hz or automatic_cutoff_hz,
        multiplexer_skew_s=front_end.multiplexer_skew_s,
        adc=_adc(settings),
    )


def _adc(settings: SettingsFields) -> AdcConfig | None:
    adc = settings.front_end.adc
    if adc is None:
        return None
    return AdcConfig(
        bits=adc.bits,
        voltage_full_scale_v=adc.voltage_full_scale_v or 2 * 2**0.5 * _phase_voltage_v(settings),
        current_full_scale_a=adc.current_full_scale_a or 50 * 2**0.5 * settings.nominal_current_a,
    )


def _load_area(settings: SettingsFields) -> LoadAreaConfig | None:
    load = settings.load_encroachment
    if not load.enabled:
        return None
    emergency_load_ohm = 0.85 * _phase_voltage_v(settings) / (2 * settings.nominal_current_a)
    return LoadAreaConfig(
        min_impedance_ohm=load.min_impedance_ohm or emergency_load_ohm, max_angle_deg=load.max_angle_deg
    )
