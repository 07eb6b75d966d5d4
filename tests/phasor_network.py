"""Steady faults in closed form, on the line of `settings_document`."""

import numpy as np

FIRST = 600  # the sample at which the tests let a fault begin
BALANCED = np.exp(-2j * np.pi * np.arange(3) / 3)
LOAD = np.r_[230e3 / np.sqrt(3) * BALANCED, 200 * BALANCED]
_SOURCE_OHM = (2 + 20j) * np.eye(3)
_LINE_OHM = (5 + 35j) * np.eye(3) + ((25 + 105j) - (5 + 35j)) / 3


def fault_phasors(fault_type, position_pu):
    """RMS, VA to IC, of a bolted fault. One behind the relay is fed through the line from its far end."""
    is_ahead = position_pu >= 0
    feeding_ohm = _SOURCE_OHM + (0 if is_ahead else _LINE_OHM)
    phases = np.eye(3)[["ABC".index(letter) for letter in fault_type.removesuffix("G")]]
    loops = phases if fault_type.endswith("G") else phases[1:] - phases[0]
    total_ohm = loops @ (feeding_ohm + abs(position_pu) * _LINE_OHM) @ loops.T
    before_v = LOAD[:3] - position_pu * _LINE_OHM @ LOAD[3:]
    fault_a = loops.T @ np.linalg.solve(total_ohm, loops @ before_v)
    return LOAD + np.r_[-feeding_ohm @ fault_a, fault_a if is_ahead else -fault_a]


def rows_of(*states, frequency_hz=50):
    """Each state is a number of samples, at 4000 a second, and its phasors."""
    phasors = np.vstack([np.tile(values, (count, 1)) for count, values in states])
    turn = np.exp(2j * np.pi * frequency_hz * np.arange(len(phasors)) / 4000)
    return np.sqrt(2) * (phasors * turn[:, None]).real
