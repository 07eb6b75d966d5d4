"""What the compiled decoder has found, in words."""

from relay_core.config import CHANNELS
from relay_core.events import Alarm
from schemas import quality
from schemas.errors import InputError
from schemas.sv.compiled.state import ABSENT, Condition, Record
from schemas.sv.pdu import parse_pdu


def alarm(state: Record, condition: Condition, sample: int, value: int | None) -> Alarm:
    """`value` is what the decoder noted with the condition: ABSENT at its end, None if it was not kept."""
    if value == ABSENT:
        detail = "The stream is in order again."
    elif value is None:
        detail = "The condition comes and goes."
    else:
        detail = _detail(state, condition, value)
    return Alarm(sample=sample, cause=f"sv_{condition.name.lower()}", active=value != ABSENT, detail=detail)


def malformed(data: bytes, at: int, count: int) -> InputError:
    cause = "it cannot be read"
    try:
        parse_pdu(data[at:])
    except InputError as error:
        cause = str(error)
    others = f" ({count - 1} more in this message)" if count > 1 else ""
    return InputError(f"the sampled-value PDU at byte {at} is malformed: {cause}{others}")


def ignored(state: Record, data: bytes, at: int) -> InputError:
    pdu = parse_pdu(data[at:])
    found = f"svID {pdu.asdus[-1].sv_id!r} with APPID 0x{pdu.app_id:04X}"
    if pdu.simulated and not state["accepts_simulated"]:
        return InputError(f"frames of {found} are ignored: they are simulated, and station.simulation is off")
    wanted = [f"svID {sv_id(state)!r}"] if state["sv_id_bytes"] != ABSENT else []
    wanted += [f"APPID 0x{state['app_id']:04X}"] if state["app_id"] != ABSENT else []
    return InputError(f"frames of {found} are ignored: the relay takes {' with '.join(wanted)}")


def sv_id(state: Record) -> str | None:
    size = state["sv_id_bytes"]
    return None if size == ABSENT else bytes(state["sv_id"][:size]).decode("latin-1")


def _detail(state: Record, condition: Condition, value: int) -> str:
    match condition:
        case Condition.WRONG_RATE:
            if value:
                found = f"The stream's smpRate is {value}"
            elif state["seen_wrap"]:
                found = f"smpCnt wraps at {state['seen_wrap']}"
            else:
                found = f"smpCnt runs past {state['wrap'] - 1}"
            return f"{found}, which disagrees with sample_rate_hz, {state['rate_hz']}."
        case Condition.WRONG_CONF_REV:
            return (
                f"confRev is {value} and not {state['expected_conf_rev']}, so the channels may have moved. "
                "Check them, then set stream.conf_rev."
            )
        case Condition.WRONG_LAYOUT:
            return (
                f"A sample has {value} bytes, or {value / 8:g} channels, "
                f"and stream.channel_count is {state['samples_bytes'] // 8}."
            )
        case Condition.BAD_QUALITY:
            word, channel = divmod(value, len(CHANNELS))
            return f"The quality of {CHANNELS[channel]} is: {quality.describe(word)}."
        case Condition.CLIPPING:
            names = ", ".join(name for channel, name in enumerate(CHANNELS) if value >> channel & 1)
            return (
                f"The merging unit clips {names}. Protection goes on with the clipped current, "
                "so the reach and the fault's distance may be wrong."
            )
        case Condition.TEST_DATA:
            return "The samples carry the test flag, and station.mode is not test."
        case Condition.SYNC_LOST:
            return f"smpSynch has fallen to {value} ({'local' if value else 'none'}). Protection goes on."
        case Condition.CONFLICT:
            return (
                "Different samples come with the same smpCnt: two publishers share the svID, or it is stuck."
            )
        case Condition.FROZEN:
            return "smpCnt runs while every value stands still."
        case Condition.ALL_ZERO:
            return (
                "smpCnt runs while every value is zero: the line is dead, or the merging unit has no signal."
            )
