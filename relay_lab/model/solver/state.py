"""The solver's records. A field that ends in `_old` holds the value of one step earlier."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]

_VECTOR = (np.float64, (3,))
_MATRIX = (np.float64, (3, 3))
NO_SWITCH = -1
CVT_ORDER = 5


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# A node, and the series branch that leads on to the next one.
NODE = _record(
    capacitance=_MATRIX,
    leak=np.float64,  # keeps a dead line from floating
    resistance=_MATRIX,
    inductance=_MATRIX,
    breaker=np.int64,  # the first of three switches in the branch
    voltage=_VECTOR,
    voltage_old=_VECTOR,
    current=_VECTOR,
    current_old=_VECTOR,
    # The branch's companion: current = conductance·drop + carry·past current.
    closed_conductance=_MATRIX,
    conductance=_MATRIX,
    carry=_MATRIX,
    carried=_VECTOR,
    injection=_VECTOR,
    # The block-tridiagonal factors.
    pivot=_MATRIX,
    link=_MATRIX,
    partial=_VECTOR,
)

# An EMF behind coupled R-L, with a damping conductance across them. Current flows into the node.
SOURCE = _record(
    node=np.int64,
    group=np.int64,  # 0 local, 1 remote: the column of its angle
    peak=np.float64,
    resistance=_MATRIX,
    inductance=_MATRIX,
    damping=_MATRIX,
    conductance=_MATRIX,
    carry=_MATRIX,
    emf=_VECTOR,
    current=_VECTOR,
    current_old=_VECTOR,
)

# One frequency in the EMFs.
TONE = _record(
    order=np.float64,
    phasors=(np.complex128, (3,)),
    rotor=(np.complex128, (2,)),
    turn=(np.complex128, (2,)),
)

# One phase of a load, capacitor or reactor: R, L and C in series to earth.
LEG = _record(
    node=np.int64,
    phase=np.int64,
    switch=np.int64,
    resistance=np.float64,
    inductance=np.float64,
    elastance=np.float64,  # 1/C
    conductance=np.float64,
    back_emf=np.float64,
    current=np.float64,
    current_old=np.float64,
    voltage=np.float64,  # of the capacitor
    voltage_old=np.float64,
)

# A star of resistances, one to each phase and one to earth.
FAULT = _record(
    node=np.int64,
    switch=np.int64,  # the first of three
    resistance=np.float64,
    initial_resistance=np.float64,
    start_step=np.int64,
    fall_steps=np.float64,
    earth_conductance=np.float64,
    arc_voltage=np.float64,
    arc_conductance=_VECTOR,
    conductance=_VECTOR,
)

SWITCH = _record(closed=np.bool_, wanted=np.bool_, current=np.float64, current_old=np.float64)
COMMAND = _record(step=np.int64, switch=np.int64, close=np.bool_)


def _linear_block(order: int) -> np.dtype[Any]:
    """state = advance·past state + drive·input, and output = read·state."""
    vector = (np.float64, (order,))
    return _record(
        advance=(np.float64, (order, order)), drive=vector, read=vector, state=vector, old=vector, past=vector
    )


CVT = _linear_block(CVT_ORDER)
FILTER = _linear_block(3)

# Currents are over `knee_current`, fluxes over the knee's.
CT = _record(
    knee_current=np.float64,
    resistive=np.float64,
    inductive=np.float64,
    flux=np.float64,
    integral=np.float64,  # the part of the flux that the burden's resistance has built up
    integral_old=np.float64,
)


class Circuit(NamedTuple):
    nodes: Records
    sources: Records
    tones: Records
    legs: Records
    faults: Records
    switches: Records


class Chain(NamedTuple):
    """From the primary circuit to the samples. An empty array leaves its stage out."""

    vt_node: int
    ct_node: int
    fuse_switch: int  # the first of three
    fuse_residual: float
    cvts: Records
    cts: Records
    filters: Records
