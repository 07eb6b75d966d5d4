"""Relays, exact waveforms and simulated shots for the relay's tests."""

import math

import numpy as np

from relay_core import Relay
from relay_lab.model.scenario import Scenario
from relay_lab.model.simulation import simulate
from schemas.settings import Settings
from tests.documents import settings_document

RATE_HZ = 4000
PEAK_V = 230e3 * math.sqrt(2 / 3)
NOISY = {"gain_error_pu": 0.002, "voltage_noise_pu": 0.0002, "current_noise_pu": 0.0007}


def config(**changes):
    return Settings.model_validate(settings_document(**changes)).to_config()


def zone(reach_pct, delay_s=0, **more):
    return {"reach_pct": reach_pct, "resistive_reach_ohm": 30, "delay_s": delay_s} | more


def paper_config(method, rate_hz=720, **changes):
    """One phase at 60 Hz, on a line of 4 Ω and 160 mH."""
    document = {
        "phases": 1,
        "nominal_frequency_hz": 60,
        "sample_rate_hz": rate_hz,
        "line": {"length_km": 100, "r1_ohm": 4, "x1_ohm": 0.16 * 120 * math.pi},
        "front_end": {"enabled": False},
        "estimator": {"method": method} | changes.pop("estimator", {}),
    }
    return config(**document | changes)


def rl_waveform(r_ohm, l_henry, count, rate_hz=720, frequency_hz=60, angle_rad=0.4, peak_a=3000):
    """va and ia of a sinusoidal current through R and L."""
    omega = math.tau * frequency_hz
    current = peak_a * np.exp(1j * (omega * np.arange(count) / rate_hz + angle_rad))
    samples = np.zeros((count, 6))
    samples[:, 0], samples[:, 3] = (current * complex(r_ohm, omega * l_henry)).imag, current.imag
    return samples


def balanced(impedance_ohm, seconds, frequency_hz=50, peak_v=PEAK_V, start_s=0):
    """Three phases into an impedance, which may be an array with a value for each sample."""
    times_s = start_s + np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    voltages = peak_v * np.exp(1j * math.tau * (frequency_hz * times_s[:, None] - np.arange(3) / 3))
    return np.hstack([voltages.imag, (voltages / np.reshape(impedance_ohm, (-1, 1))).imag])


def fault(kind, position_pu, **more):
    return {"type": kind, "position_pu": position_pu, "start_s": 0.2} | more


def shot(*faults, relay_config=None, duration_s=0.4, instruments=None, **scenario):
    """Samples of the line model, with a merging unit's noise and gain errors."""
    document = {"faults": faults, "duration_s": duration_s, "instruments": NOISY | (instruments or {})}
    return simulate(relay_config or config(), Scenario.model_validate(document | scenario))


def run(samples, relay_config=None):
    relay = Relay(relay_config or config())
    return relay.process(samples) + relay.finish()


def of_type(events, kind):
    return [event for event in events if event.type == kind]


def trips(events):
    return of_type(events, "trip")


def blocks(events):
    return [(event.cause, event.active) for event in of_type(events, "block")]


def after_ms(event, start_s=0.2, rate_hz=RATE_HZ):
    return 1e3 * (event.sample / rate_hz - start_s)
