import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from relay_core.config import FAULT_TYPES
from relay_lab.model.phasor_steps import Player, State, fault_state, load_state, play, point_state
from relay_lab.model.scenario import Point
from schemas.settings import Settings
from tests.documents import settings_document

CONFIG = Settings.model_validate(settings_document()).to_config()
Z1, Z0 = 5 + 35j, 25 + 105j
EARTH_LOOP = (2 * Z1 + Z0) / 3
A = cmath.rect(1, math.tau / 3)
VA, VB, VC = 230e3 / math.sqrt(3) * np.array([1, A**2, A])
LOAD = load_state(CONFIG, 0.04, current_pu=0.5, lag_deg=30)


def assert_phasors(state, *expected):
    assert state.phasors == pytest.approx(np.array(expected), abs=0.01)


def test_load_lags_the_nominal_voltage():
    current = cmath.rect(600, math.radians(-30))
    assert_phasors(LOAD, VA, VB, VC, current, current * A**2, current * A)


def test_an_earth_fault_at_constant_current():
    loop_ohm = EARTH_LOOP / 2 + 10
    state = fault_state(CONFIG, "AG", 0.5, resistance_ohm=10, constant="current", level_pu=2)
    assert_phasors(state, 2400 * abs(loop_ohm), VB, VC, cmath.rect(2400, -cmath.phase(loop_ohm)), 0, 0)


def test_constant_current_gives_way_at_the_nominal_voltage():
    state = fault_state(CONFIG, "AG", 1.4, constant="current", level_pu=10)
    assert_phasors(state, VA, VB, VC, VA / (1.4 * EARTH_LOOP), 0, 0)


def test_a_phase_fault_at_constant_voltage():
    across_v = 0.3 * (VB - VC)
    current = across_v / (2 * 0.6 * Z1 + 8)
    state = fault_state(CONFIG, "BC", 0.6, resistance_ohm=8, constant="voltage", level_pu=0.3)
    assert_phasors(state, VA, (across_v - VA) / 2, (-across_v - VA) / 2, 0, current, -current)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_source_impedance_divides_the_voltage(direction):
    voltages = np.array([VA, VB, VC])
    state = fault_state(CONFIG, "ABC", direction * 0.5, level_pu=2)
    assert_phasors(state, *voltages / 5, *direction * voltages / (2.5 * Z1))


def test_a_bolted_fault_at_the_terminal():
    state = fault_state(CONFIG, "AG", 0, constant="current", level_pu=5)
    assert_phasors(state, 0, VB, VC, cmath.rect(6000, -cmath.phase(EARTH_LOOP)), 0, 0)
    with pytest.raises(ValueError, match="bolted fault at the terminal"):
        fault_state(CONFIG, "AG", 0, constant="voltage", level_pu=0.5)


@pytest.mark.parametrize("kind", FAULT_TYPES)
@pytest.mark.parametrize("constant", ["current", "voltage", "source_impedance"])
@pytest.mark.parametrize("load", [None, LOAD])
@pytest.mark.parametrize("position_pu", [-0.2, 0.7])
def test_every_faulted_loop_shows_the_line_up_to_the_fault(kind, constant, load, position_pu):
    state = fault_state(CONFIG, kind, position_pu, constant=constant, level_pu=0.6, load=load)
    voltages, currents = state.phasors.reshape(2, 3)
    faulted = np.array([phase in kind for phase in "ABC"])
    at_fault_v = (voltages - position_pu * (Z1 * currents + (Z0 - Z1) / 3 * currents.sum()))[faulted]
    assert at_fault_v == pytest.approx(0 if "G" in kind else at_fault_v[0], abs=0.01)
    sound = np.tile(~faulted, 2)
    assert state.phasors[sound] == pytest.approx((load or load_state(CONFIG)).phasors[sound], abs=0.01)


def sine(phasor, time_s, phase_deg=0, frequency_hz=50):
    angle = math.tau * frequency_hz * time_s + cmath.phase(phasor) + math.radians(phase_deg)
    return math.sqrt(2) * abs(phasor) * np.sin(angle)


def test_states_step_on_one_running_angle():
    fault = fault_state(CONFIG, "AG", 0.5, 0.0301)
    samples = play(CONFIG, [LOAD, fault, State(np.zeros(6), 0.0099)], phase_deg=40, frequency_hz=49)
    time_s = np.arange(320) / 4000
    for channel, before, during in zip(samples.T, LOAD.phasors, fault.phasors, strict=True):
        parts = [sine(before, time_s[:160], 40, 49), sine(during, time_s[160:281], 40, 49), np.zeros(39)]
        assert channel == pytest.approx(np.concatenate(parts), abs=1e-6)


def test_the_offset_is_that_of_an_inductive_circuit_switched_on():
    fault = fault_state(CONFIG, "ABC", 0.5, 0.03)
    decay_s = 35 / 5 / (math.tau * 50)
    samples = play(CONFIG, [load_state(CONFIG, 0.02), fault, fault], offset_decay_s=decay_s)[80:]
    time_s, current = np.arange(240) / 4000, VA / (1.5 * Z1)
    assert samples[:, 3] == pytest.approx(
        sine(current, time_s) - sine(current, 0) * np.exp(-time_s / decay_s), abs=1e-6
    )
    assert samples[:, 1] == pytest.approx(sine(VB / 3, time_s), abs=1e-6)


@pytest.mark.parametrize("offset_decay_s", [None, 0.03])
def test_the_filter_agrees_with_scipy(offset_decay_s):
    states = [State(LOAD.phasors, 0.0201), fault_state(CONFIG, "CAG", 0.3, 0.0006), LOAD]
    options = {"phase_deg": 70, "offset_decay_s": offset_decay_s}
    raw = play(replace(CONFIG, sample_rate_hz=1e6), states, **options)
    expected = signal.sosfilt(signal.butter(3, 1200, fs=1e6, output="sos"), raw, axis=0)[::250]
    error = np.abs(play(CONFIG, states, anti_alias_pu=0.3, **options) - expected)[40:]
    assert (error.max(axis=0) < 0.002 * np.abs(raw).max(axis=0)).all()


def test_the_filter_starts_settled():
    samples = play(CONFIG, [LOAD], anti_alias_pu=0.3)
    assert samples[:80] == pytest.approx(samples[80:], abs=1e-6)


@pytest.mark.parametrize("constant", ["current", "voltage", "source_impedance"])
@pytest.mark.parametrize("ohm", [6 + 14j, -3 + 20j, 12 - 1j, -9 - 7j, -10 + 0j])
def test_a_point_is_what_the_loop_measures(ohm, constant):
    def phasors(loop):
        return point_state(
            CONFIG, Point(loop=loop, r_ohm=ohm.real, x_ohm=ohm.imag, constant=constant)
        ).phasors

    for loop in ("BC", "BCG", "ABC"):
        _, vb, vc, _, ib, ic = phasors(loop)
        assert (vb - vc) / (ib - ic) == pytest.approx(ohm)
    va, _, _, ia, _, _ = phasors("AG")
    assert va / ia == pytest.approx(ohm + ohm.imag / Z1.imag * (Z0 - Z1) / 3)
    held = {
        "current": abs(ia) / 2400,
        "voltage": 2 * abs(va / VA),
        "source_impedance": abs((VA - va) / ia / EARTH_LOOP),
    }
    assert held[constant] == pytest.approx(1)


def test_a_player_turns_on_without_a_jump_when_the_frequency_steps():
    player = Player(CONFIG)
    player.step(LOAD.phasors)
    rows = [player.before(7), player.read(13), player.read(20)]
    player.step(LOAD.phasors, frequency_hz=48)
    cycles = np.concatenate([50 * np.arange(-7, 33), 50 * 33 + 48 * np.arange(50)]) / 4000
    assert np.vstack([*rows, player.read(50)])[:, 0] == pytest.approx(
        math.sqrt(2) * abs(VA) * np.sin(math.tau * cycles), abs=1e-3
    )
