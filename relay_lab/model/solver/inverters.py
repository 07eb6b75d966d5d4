"""An averaged, grid-following inverter: the EMF of a source is steered so that its current follows an order.

Three phases are one space vector s, with phase p = Im(s·tone.phasors[p]). It has no zero sequence, which the
earthed transformer carries uncontrolled. Sequences are phasors on the tone's rotor: s = X₁·r + X₂·conj(r).
"""

import cmath
import math
from typing import Any

from relay_core.base.compiling import stage

_CURRENT_LOOP_S = 5e-4
_FEED_FORWARD_S = 3e-4
_SEQUENCE_FILTER_S = 5e-3
_PHASE_LOCK_S = 0.02
_DEAD_BAND_PU = 0.1  # of the voltage, within which it gives no reactive current
_CEILING_PU = 1.25  # of the EMF, which the DC link bounds
_BACK_OFF_S, _RECOVERY_S = 2e-3, 0.05


@stage
def _space_vector(phases: Any, tone: Any) -> complex:
    total = 0j
    for phase in range(3):
        total += phases[phase] * tone.phasors[phase].conjugate()
    return 2j / 3 * total


@stage
def _ordered_currents(inverter: Any) -> tuple[complex, complex]:
    """Reactive current comes first, in both sequences alike. Active current gets what the limit leaves."""
    dip_pu = 1 - abs(inverter.positive) / inverter.rated_voltage
    reactive = inverter.reactive_gain * math.copysign(max(abs(dip_pu) - _DEAD_BAND_PU, 0.0), dip_pu)
    negative = -1j * inverter.negative_gain * inverter.negative / inverter.rated_voltage  # as a reactor's
    share = min(1.0, inverter.limit / (abs(reactive) + abs(negative)))
    room = math.sqrt(max((inverter.limit - share * abs(negative)) ** 2 - (share * reactive) ** 2, 0.0))
    active = min(max(inverter.power, -room), room)
    amperes = inverter.rated_current * inverter.output
    return amperes * complex(active, -share * reactive) * inverter.lock, amperes * share * negative


@stage
def steer_inverter(inverter: Any, source: Any, tone: Any, step_s: float) -> None:
    rotor, impedance = tone.rotor[0], inverter.impedance
    positive_a, negative_a = _ordered_currents(inverter)
    inverter.order = positive_a * rotor + negative_a * rotor.conjugate()
    emf = (inverter.positive + impedance * positive_a) * rotor
    emf += (inverter.negative + impedance.conjugate() * negative_a) * rotor.conjugate()
    emf += inverter.rest + inverter.inductance / _CURRENT_LOOP_S * inverter.shortfall
    # At the ceiling, as on an island, the current has nowhere to go, and the order is taken back.
    excess = abs(emf) / (_CEILING_PU * inverter.rated_voltage)
    if excess > 1:
        emf /= excess
        inverter.output -= inverter.output * step_s / _BACK_OFF_S
    else:
        inverter.output = min(1.0, inverter.output + step_s / _RECOVERY_S)
    for phase in range(3):
        source.steered[phase] = (emf * tone.phasors[phase]).imag


@stage
def follow_inverter(inverter: Any, source: Any, voltage: Any, tone: Any, step_s: float) -> None:
    rotor = tone.rotor[0]
    rest = _space_vector(voltage, tone) - inverter.positive * rotor - inverter.negative * rotor.conjugate()
    inverter.positive += rest * rotor.conjugate() * (step_s / _SEQUENCE_FILTER_S)
    inverter.negative += rest * rotor * (step_s / _SEQUENCE_FILTER_S)
    inverter.rest += (rest - inverter.rest) * (step_s / _FEED_FORWARD_S)
    inverter.shortfall = inverter.order - _space_vector(source.current, tone)
    lead_pu = (inverter.positive * inverter.lock.conjugate()).imag / inverter.rated_voltage
    inverter.lock *= cmath.exp(1j * lead_pu * step_s / _PHASE_LOCK_S)
