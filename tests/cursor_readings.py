"""A record of known harmonics, and what the cursors must read in it, in the dashboard and in a report."""

import numpy as np
import pytest

_A = np.exp(2j * np.pi / 3)
# RMS and degrees of the positive, negative and zero sequence.
_SEQUENCES = {
    "V1": (130e3, 0),
    "V2": (6e3, 0),
    "V0": (3e3, 0),
    "I1": (600, -30),
    "I2": (150, 70),
    "I0": (80, 120),
}
_HARMONICS_A = {2: 30, 5: 60, 13: 12}
_DC_A = -90


def _phasors(rotation):
    turn = _A if rotation == "ABC" else _A.conjugate()
    parts = np.reshape([size * np.exp(1j * np.radians(angle)) for size, angle in _SEQUENCES.values()], (2, 3))
    return (parts @ [[1, turn**2, turn], [1, turn, turn**2], [1, 1, 1]]).ravel()


def known_rows(rotation, frequency_hz):
    angles = 2 * np.pi * frequency_hz * np.arange(800) / 4000 + 1
    rows = np.sqrt(2) * (_phasors(rotation) * np.exp(1j * angles)[:, None]).real
    rows[:, 4] += _DC_A + sum(np.sqrt(2) * size * np.cos(k * angles + k) for k, size in _HARMONICS_A.items())
    return rows


def _number(text):
    value, _, unit = text.replace("−", "-").rstrip("°").partition(" ")
    return float(value) * (1e3 if unit.startswith("k") else 1)


def _read(cycle, table):
    lines = [text.split("\t") for text in cycle.locator(f".{table}-table tbody tr").all_inner_texts()]
    return {name: list(map(_number, cells)) for name, *cells in lines}


def assert_known_readings(page, rotation, frequency_hz):
    """Within the digits that are shown."""
    assert f"at {frequency_hz:.2f} Hz" in page.inner_text("main")
    assert page.locator(".cycle").count() == 2
    fundamental_a = abs(_phasors(rotation)[4])
    for cycle in page.locator(".cycle").all():
        phasors, harmonics = _read(cycle, "phasor"), _read(cycle, "harmonic")
        for name, phasor in zip(("VA", "VB", "VC", "IA", "IB", "IC"), _phasors(rotation), strict=True):
            rms = np.linalg.norm([phasor, *((_DC_A, *_HARMONICS_A.values()) if name == "IB" else ())])
            assert phasors[name][:2] == pytest.approx([rms, abs(phasor)], rel=0.0015)
            assert phasors[name][2] == pytest.approx(np.angle(phasor, deg=True), abs=0.1)
        assert _read(cycle, "sequence") == {
            name: pytest.approx(values, rel=0.002, abs=0.1) for name, values in _SEQUENCES.items()
        }
        listed_a = [_HARMONICS_A.get(order, 0) for order in range(2, 14)]
        shares = 100 * np.array([_DC_A, *listed_a, np.linalg.norm(listed_a)]) / fundamental_a
        assert (harmonics["IB"], harmonics["VA"]) == (pytest.approx(shares, abs=0.07), [0] * 14)
