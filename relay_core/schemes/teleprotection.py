"""Teleprotection schemes (85, PSCH): compares this end's inputs with the other end's signals, by phase.

Each type adds one way of tripping to the one before. Direct transfer trip (dtt) trips on the other end's
trip, and permissive underreach (putt) does so only if this end sees the fault too. Permissive overreach
(pott) also trips when both ends see a forward fault, and blocking also when no blocking signal arrives.
"""

from relay_core.base.compiling import stage
from relay_core.base.phases import ALL
from relay_core.base.records import Record
from relay_core.config import RelayConfig
from relay_core.schemes.channel import ALIVE, BLOCK, FAULT, HEARD, TRIP

OFF, DTT, PUTT, POTT, BLOCKING = range(5)
_TYPES = {"dtt": DTT, "putt": PUTT, "pott": POTT, "blocking": BLOCKING}
# Physical: after a reverse fault the current reversal guard holds the scheme for this time, which the other
# end needs for its window to empty and its zone to drop out.
_GUARD_CYCLES = 2
# Physical: the current reversal guard lasts until the other end acknowledges the blocking signal, but at most
# for this time, which no channel's delay exceeds.
_ANSWER_S = 1.0
# Fitted on simulated faults: a blocking scheme waits this much longer than the channel's delay, since the end
# that sees a reverse fault may decide that much later than the end that sees it forward.
_BLOCKING_MARGIN_S = 0.003
# Physical: an end whose poles carry no current echoes a permission after this time, by when any current that
# the other end sees would have shown here too.
_OPEN_ECHO_CYCLES = 0.25


class SchemeInputs(Record):
    """What this end's elements tell the scheme."""

    phases: int  # These phases are faulted in the forward direction.
    faulted: bool  # The disturbance is large enough for a fault.
    forward: bool  # There is a forward fault, even if its phases are not known.
    reverse: bool
    switched_behind: bool  # A reverse step has come that is too small for a fault.
    weak: bool  # A step has come with little current, so this end has weak infeed.
    # A new step has come or the samples are in doubt, so results held from an earlier step no longer apply.
    renewed: bool
    sunk_phases: int  # The voltage of these phases has sunk as at a fault.
    may_unblock: bool  # A reverse fault would be seen here, so no blocking signal is needed.
    idle_poles: int  # These poles carry no current.
    has_tripped: bool  # This end has tripped lately, so its poles may be open and show nothing.
    breaker_failed: bool


class Scheme(Record):
    type: int
    weak_infeed: bool
    guard_samples: int
    answer_samples: int
    blocking_samples: int
    echo_samples: int
    reverse_until: int  # The current reversal guard holds until this sample.
    unanswered_until: int  # It also holds until this sample, unless the other end acknowledges the block.
    stale_until: int  # Until this sample a permission may still be the answer to switching behind this end.
    silent_samples: int  # For this long a forward fault has been seen with no blocking signal received.
    # From this sample on, the other end may be lagging, so the lack of a blocking signal proves nothing.
    confirmed_until: int
    idle_samples: int
    echoing: bool
    poles: int  # These are the poles to trip.
    far_breaker_failed: bool
    sent: int


def configure(scheme: Scheme, config: RelayConfig) -> None:
    rate_hz, settings = config.sample_rate_hz, config.scheme
    if not settings:
        scheme.type = scheme.poles = scheme.sent = scheme.echoing = scheme.far_breaker_failed = False
        return
    cycle_samples = rate_hz / config.nominal_frequency_hz
    scheme.type, scheme.weak_infeed = _TYPES[settings.type], settings.weak_infeed
    scheme.guard_samples, scheme.echo_samples = (
        round(_GUARD_CYCLES * cycle_samples),
        round(_OPEN_ECHO_CYCLES * cycle_samples),
    )
    scheme.answer_samples = round(_ANSWER_S * rate_hz) if scheme.type >= POTT else 0
    scheme.blocking_samples = round((settings.channel_s + _BLOCKING_MARGIN_S) * rate_hz)


@stage
def compare(scheme: Scheme, inputs: SchemeInputs, received: int, sample: int) -> None:
    """Decide the poles to trip, and whether to echo."""
    guarded = guard(scheme, inputs.reverse, received, sample)
    own, offered = 0 if guarded else inputs.phases, received & ALL
    weak = scheme.weak_infeed and inputs.weak and not guarded
    asked = scheme.type >= POTT and received & FAULT != 0 and not (own or guarded)
    idle = scheme.weak_infeed and asked and offered & ~inputs.idle_poles == 0
    scheme.idle_samples = scheme.idle_samples + 1 if idle else 0
    scheme.echoing = (asked and weak) or scheme.idle_samples > scheme.echo_samples
    # The other end must send nothing but ALIVE. While it still acknowledges this end's block it withholds its
    # own signals, so their absence proves nothing.
    silent = scheme.type == BLOCKING and own != 0 and inputs.faulted and received == ALIVE
    scheme.silent_samples = scheme.silent_samples + (sample < scheme.confirmed_until) if silent else 0
    if inputs.switched_behind:
        scheme.stale_until = sample + scheme.guard_samples
    if received & TRIP:
        seen = inputs.phases != 0 or weak or (inputs.forward and not guarded)
        seen |= inputs.has_tripped and not received & FAULT
        scheme.poles = offered if seen or scheme.type == DTT else 0
    elif asked and weak:
        scheme.poles = offered
    elif scheme.silent_samples > scheme.blocking_samples:
        scheme.poles = own
    else:
        # The other end gives permission for any forward step, so one end must also have seen a fault.
        faulted = received & FAULT != 0 or (inputs.faulted and sample >= scheme.stale_until)
        scheme.poles = own & offered if scheme.type >= POTT and faulted else 0
    scheme.far_breaker_failed = scheme.poles != 0 and received & (TRIP | FAULT) == TRIP


@stage
def compose(
    scheme: Scheme, inputs: SchemeInputs, received: int, tripped: int, transfers: bool, sample: int
) -> None:
    """Set the signals to send.

    `tripped` has the poles that an undelayed trip holds open, and `transfers` says that the other end may
    trip on them as a transfer trip.
    """
    signals = 0
    undecided = (
        scheme.type == BLOCKING
        and not inputs.may_unblock
        and not (inputs.phases or tripped or scheme.echoing)
    )
    if transfers:
        signals = TRIP | FAULT * (not inputs.breaker_failed) | tripped
    elif scheme.type >= POTT and (_is_guarded(scheme, sample) or undecided):
        signals = BLOCK
    elif scheme.type >= POTT and not received & BLOCK:
        signals = (
            inputs.phases
            | tripped
            | (received & ALL) * scheme.echoing
            | FAULT * (inputs.faulted or tripped != 0)
        )
    scheme.sent = ALIVE | HEARD * (received & BLOCK != 0) | signals


@stage
def guard(scheme: Scheme, reverse: bool, received: int, sample: int) -> bool:
    """Run the current reversal guard, and return whether it is on.

    When a reverse fault's current turns round, the other end's earlier permission may still be arriving.
    """
    if reverse:
        if not _is_guarded(scheme, sample):
            scheme.unanswered_until = sample + scheme.answer_samples
        scheme.reverse_until = sample + scheme.guard_samples
    if received & HEARD:
        scheme.unanswered_until = 0
    return _is_guarded(scheme, sample)


@stage
def _is_guarded(scheme: Scheme, sample: int) -> bool:
    return sample < max(scheme.reverse_until, scheme.unanswered_until)
