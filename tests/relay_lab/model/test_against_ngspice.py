import shutil

import numpy as np
import pytest
from scipy import signal

from relay_lab.model.scenario import Scenario
from relay_lab.model.simulation import simulate
from schemas.settings import Settings
from tests.documents import settings_document
from tests.relay_lab.model import spice

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")

FINE_STEP_S = 1 / 160_000
RUN_IN_S = 0.3  # ngspice starts from rest, and its offset must die away


@pytest.mark.parametrize(
    ("kind", "position_pu", "resistance_ohm", "local_sir"),
    [("AG", 0.8, 5, 1), ("CAG", 1.0, 2, 4), ("ABC", 0.5, 1, 0.3)],
)
def test_waveforms_match(tmp_path, kind, position_pu, resistance_ohm, local_sir):
    fault = {"type": kind, "position_pu": position_pu, "resistance_ohm": resistance_ohm, "start_s": 0.3125}
    case = {"local_sir": local_sir, "remote_sir": 2, "lag_deg": 15, "fault": fault, "duration_s": 0.38}
    times_s, rows = spice.solve(spice.netlist(settings_document(), **case, step_s=FINE_STEP_S), tmp_path)
    fine_s = np.arange(round(0.38 / FINE_STEP_S)) * FINE_STEP_S
    fine = np.column_stack([np.interp(fine_s, times_s, column) for column in rows.T])
    merging_unit = signal.butter(3, 1200, fs=1 / FINE_STEP_S, output="sos")
    first = round(RUN_IN_S * 4000)
    expected = signal.sosfilt(merging_unit, fine, axis=0)[::40][first:]
    peaks = np.repeat(np.abs(expected).reshape(-1, 2, 3).max(axis=(0, 2)), 3)
    config = Settings.model_validate(settings_document()).to_config()

    def error_pu(**step):
        return (simulate(config, Scenario(**spice.scenario(**case), **step))[first:] - expected) / peaks

    converged = error_pu(max_step_s=FINE_STEP_S)
    assert np.sqrt(np.mean(converged**2, axis=0)).max() < 0.002
    assert np.abs(converged).max() < 0.015
    # The default step lets the line's ringing, near 1 kHz, drift in phase. What lies below it must hold.
    below_ringing = signal.sosfilt(signal.butter(4, 300, fs=4000, output="sos"), error_pu(), axis=0)
    # The fault strikes up to half a step late, which the filter's steepest slope (720/s) turns into 1.1 %.
    assert np.abs(below_ringing).max() < 0.011
