"""Draws a case: a plant and up to two seconds of events on it, or a test set's shot."""

import math
from dataclasses import dataclass, field

from benchmarks.hunt.bay import draw_bay
from benchmarks.hunt.genes import Genes
from benchmarks.hunt.plant import (
    Document,
    add_cable,
    add_scheme,
    add_star_point,
    draw_instruments,
    draw_network,
    draw_settings,
    drop_sums,
    load_ohm,
)
from relay_core.config import FAULT_TYPES

# Where the last fault lies, as a share of the line's X1. "Beyond" is on the line, and outside zone 1.
_PLACES = {
    "inside": (0.01, 0.72),
    "beyond": (0.85, 0.99),
    "next line": (1.001, 1.4),
    "behind": (-0.001, -0.4),
}
_PLACE_ODDS = ("inside",) * 3 + ("beyond",) * 2 + ("next line",) * 2 + ("behind",) * 2 + ("no fault",)
_FIRST_EVENT_S = 0.16
_EARLIER_FAULT_CHANCE = 0.15


@dataclass
class Case:
    settings: Document
    place: str
    scenario: Document = field(default_factory=dict)
    test_set: Document = field(default_factory=dict)  # In place of a scenario.
    fault: Document = field(default_factory=dict)  # The last, and the only one that may lie on the line.
    start_s: float = 0  # From then on the relay can see that fault.
    bay: Document = field(default_factory=dict)  # Two breakers, whose CTs are summed.


def draw_case(genes: Genes) -> Case:
    case = Case(draw_settings(genes), genes.pick("place", _PLACE_ODDS))
    if case.place != "no fault" and genes.has("test_set", 0.15):
        _draw_shot(genes, case)
        return case
    if genes.has("cable", 0.12):
        add_cable(genes, case.settings)
    network = draw_network(genes, case.settings)
    case.scenario = {
        "seed": int(1e6 * genes.share("seed")),
        "phase_deg": genes.between("phase", 0, 360),
        # The coarser step costs half as much, and damps a short line's fastest ringing a little.
        "max_step_s": 1 / 32_000 if genes.has("fine_steps", 0.25) else 1 / 16_000,
        "positions_by": "reactance",
        "network": network,
        "faults": [],
    }
    # Higher voltages are earthed everywhere.
    if case.settings["nominal_voltage_kv"] < 200 and genes.has("unearthed", 0.25):
        add_star_point(genes, case.settings, network)
    if network["remote"] and genes.has("scheme", 0.2):
        add_scheme(genes, case.settings, case.scenario)
    _draw_frequency(genes, case)
    case.start_s = _draw_earlier_events(genes, case)
    if case.place != "no fault":
        case.fault = _draw_fault(genes, "fault", case.place, case.start_s, case)
        case.scenario["faults"].append(case.fault)
    lasting_s = genes.between("lasting_s", 0.3, 0.8) if genes.has("lasting", 0.15) else 0.14
    if case.fault and case.place != "inside" and genes.has("cleared", 0.4):
        case.fault["duration_s"] = genes.between("cleared_s", 0.04, 0.12) + lasting_s - 0.14
        lasting_s += 0.1
    patient = case.place in ("inside", "no fault")
    case.scenario["duration_s"] = round(case.start_s + max(lasting_s, 0.3 * patient), 4)
    position_pu = min((each["position_pu"] for each in case.scenario["faults"]), key=abs, default=0.5)
    case.scenario["instruments"] = draw_instruments(genes, case.settings, network, position_pu)
    _draw_losses(genes, case)
    if genes.has("two_breakers", 0.1):
        case.bay = draw_bay(genes, case.settings, case.scenario)
    drop_sums(case.settings["line"])
    return case


def _draw_fault(genes: Genes, name: str, place: str, start_s: float, case: Case) -> Document:
    fault: Document = {
        "type": genes.pick(f"{name}_type", FAULT_TYPES + FAULT_TYPES[:3] * 3 * ("earthing" in case.settings)),
        "position_pu": genes.between(f"{name}_position", *_PLACES[place]),
        "start_s": round(start_s, 5),
    }
    if place == "behind" and genes.has(f"{name}_on_the_bus", 0.3):
        fault["position_pu"] = -0.001
    # A scheme's zones may see through a tap's transformer from both ends, and must then be set shorter.
    transformer = case.scenario["network"].get("tap", {}).get("transformer")
    if (
        place == "next line"
        and transformer
        and "scheme" not in case.settings
        and genes.has(f"{name}_behind_tap", 0.5)
    ):
        fault["circuit"] = "tap"
    # Infeed makes a resistive fault on the line read nearer or farther, and zone 1 may then take it.
    if place != "beyond" and genes.has(f"{name}_resistive", 0.3):
        most_pu = 0.3 if place == "inside" else 1.5
        reach_ohm = case.settings["zones"][0]["resistive_reach_ohm"]
        fault["resistance_ohm"] = round(reach_ohm * genes.spread(f"{name}_ohm", 0.02, most_pu), 3)
    if genes.has(f"{name}_arc", 0.3):
        phase_v = 1e3 * case.settings["nominal_voltage_kv"] / math.sqrt(3)
        fault["arc_voltage_v"] = round(phase_v * genes.between(f"{name}_arc_v", 0.005, 0.04))
    if fault.keys() & {"resistance_ohm", "arc_voltage_v"} and genes.has(f"{name}_wanders", 0.6):
        fault["wander_pu"] = genes.between(f"{name}_wander", 0.1, 0.5)
    return fault


def _draw_frequency(genes: Genes, case: Case) -> None:
    if "inverter" in case.scenario["network"]:
        return
    if genes.has("off_frequency", 0.2):
        case.scenario["frequency_hz"] = case.settings["nominal_frequency_hz"] + genes.between("hz", -3, 3)
    if genes.has("ramp", 0.05):
        case.scenario["frequency_ramp"] = {"rate_hz_per_s": genes.between("hz_per_s", -2, 2)}
    if genes.has("harmonics", 0.15):
        case.scenario["harmonics"] = [
            {"order": order, "amplitude_pu": genes.between(f"harmonic_{order}", 0, 0.03)}
            for order in (3, 5, 7)
        ]


def _draw_earlier_events(genes: Genes, case: Case) -> float:
    """Returns the time of the last fault."""
    scenario, network = case.scenario, case.scenario["network"]
    time_s = _FIRST_EVENT_S
    if genes.has("bank", 0.12):
        scenario["banks"] = [_draw_bank(genes, case, time_s)]
        time_s += genes.spread("after_bank", 0.005, 0.3)
    if "inverter" not in network and genes.has("switching", 0.15):
        time_s = _draw_switching(genes, case, time_s)
    elif network["remote"] and "inverter" not in network and genes.has("swing", 0.12):
        slip_s = genes.spread("slip_s", 0.3, 1.6)
        scenario["swing"] = {"start_s": round(time_s, 4), "duration_s": slip_s}
        scenario["swing"]["angle_deg"] = genes.pick("slip_way", [360, -360])
        if genes.has("stable_swing", 0.3):
            scenario["swing"] |= {"angle_deg": genes.between("swing_deg", -150, 150), "oscillating": True}
        time_s += slip_s * genes.between("into_swing", 0, 0.75)
    # Without load, three blown fuses look like a line that has been switched off. An inverter or a
    # tap's source may leave the relay's own end without any.
    loaded = abs(network["load_pu"]) > 0.3 and "inverter" not in network and "switchings" not in scenario
    loaded &= "source" not in network.get("tap", {})
    if case.place != "inside" and loaded and genes.has("blown_fuse", 0.08):
        scenario["fuse_failure"] = {
            "phases": genes.pick("fuses", ["A", "BC", "ABC"]),
            "time_s": _FIRST_EVENT_S - 0.04,
            "residual_pu": max(genes.between("residual", -0.4, 0.4), 0),
        }
    if _has_earlier_fault(genes, case):
        earlier = _draw_fault(
            genes, "earlier", genes.pick("earlier_place", ["next line", "behind"]), time_s, case
        )
        if "parallel" in network and genes.has("earlier_on_parallel", 0.7):
            earlier |= {"circuit": "parallel", "position_pu": genes.between("parallel_position", 0.02, 0.98)}
        if genes.has("earlier_cleared", 0.5):
            earlier["duration_s"] = genes.between("earlier_s", 0.04, 0.2)
        scenario["faults"].append(earlier)
        time_s += genes.spread("after_earlier", 0.003, 0.3)
    return round(time_s, 5)


def _has_earlier_fault(genes: Genes, case: Case) -> bool:
    """In an unearthed network a second fault is the usual way for an earth fault to end."""
    return genes.has("earlier_fault", 0.6 if "earthing" in case.settings else _EARLIER_FAULT_CHANCE)


def _draw_bank(genes: Genes, case: Case, time_s: float) -> Document:
    """No bank is so large that it moves its bus's voltage by more than a few percent."""
    network, bus = case.scenario["network"], genes.pick("bank_bus", ["local", "remote"])
    source_ohm = (network["local"]["sir"] + (bus == "remote")) * case.settings["line"]["x1_ohm"]
    size_pu = min(genes.between("bank_pu", 0.1, 0.4), 0.05 * load_ohm(case.settings) / source_ohm)
    return {
        "kind": genes.pick("bank_kind", ["load", "capacitor"]),
        "bus": bus,
        "current_pu": round(size_pu, 4),
        "on_s": time_s if genes.has("bank_switched", 0.5) else 0,
    }


def _draw_switching(genes: Genes, case: Case, time_s: float) -> float:
    """Poles open at both ends and close again. Returns a time in the dead time, or after it."""
    phases, closing_s = genes.pick("poles", ["A", "C", "ABC"]), time_s + genes.between("dead_s", 0.3, 0.6)
    phases = "ABC" if "earthing" in case.settings else phases
    moves = [("open", time_s, "both"), ("close", closing_s, "local")]
    moves.append(("close", closing_s + genes.spread("far_closing", 0.005, 0.1), "remote"))
    case.scenario["switchings"] = [
        {"action": action, "time_s": round(at_s, 5), "end": end, "phases": phases}
        for action, at_s, end in moves
    ]
    if phases != "ABC":
        return time_s + (closing_s + 0.15 - time_s) * genes.share("into_dead_time")
    # Switch onto fault rightly takes whatever it finds within 120 % of a line that has just been energised.
    outside = case.place != "inside" or _has_earlier_fault(genes, case)
    return closing_s + genes.between("after_closing", 0, 0.1) + 0.25 * outside


def _draw_losses(genes: Genes, case: Case) -> None:
    """Samples are lost about the time of the last fault, or the stream only begins then."""
    rate_hz = case.settings.get("sample_rate_hz", 80 * case.settings["nominal_frequency_hz"])
    # A fuse that blows unseen cannot be told from a fault afterwards.
    if "fuse_failure" not in case.scenario and genes.has("lost_samples", 0.15):
        end_s = case.start_s + genes.between("loss_ends", -0.08, 0.03)
        # A swing stands still where it turns round, and only its approach tells it from a fault.
        cold = not case.scenario.get("swing", {}).get("oscillating") and genes.has("cold_start", 0.4)
        lost_s = end_s if cold else min(genes.spread("lost", 1, 200) / rate_hz, end_s)
        lost = {"kind": "lost", "start_s": round(end_s - lost_s, 6), "duration_s": round(lost_s, 6)}
        case.scenario["frame_faults"] = [lost]
        case.start_s = max(case.start_s, end_s) if case.place == "inside" else case.start_s


def _draw_shot(genes: Genes, case: Case) -> None:
    """A test set's step from load to a fault, which takes the load's place."""
    low_pu, high_pu = _PLACES[case.place]
    position_pu = genes.between("fault_position", math.copysign(max(abs(low_pu), 0.03), low_pu), high_pu)
    case.start_s = _FIRST_EVENT_S + genes.between("step_s", 0, 0.001)
    case.fault = {"type": genes.pick("fault_type", FAULT_TYPES), "position_pu": position_pu}
    constant = genes.pick("constant", ["current", "voltage", "source_impedance"])
    levels = {"current": (1, 8), "voltage": (0.2, 0.7), "source_impedance": (0.2, 10)}
    fault = {"constant": constant, "level_pu": genes.spread("level", *levels[constant])}
    if genes.has("fault_resistive", 0.3):
        fault["resistance_ohm"] = case.settings["zones"][0]["resistive_reach_ohm"] * genes.between(
            "ohm", 0, 0.3
        )
    load = {"current_pu": genes.between("load", 0.2, 0.8) * genes.has("loaded", 0.5)}
    playing = {"phase_deg": genes.between("phase", 0, 360)}
    if genes.has("offset", 0.5):
        # A fault whose loop is mostly resistance has the fastest offset.
        fastest_s = 0.001 if "resistance_ohm" in fault else 0.004
        playing["offset_decay_s"] = genes.spread("offset_s", fastest_s, 0.1)
    if genes.has("filtered", 0.6):
        playing["anti_alias_pu"] = genes.between("corner", 0.15, 0.4)
    case.test_set = {
        "load": load | {"lag_deg": genes.between("lag", 0, 30)},
        "fault": fault,
        "playing": playing,
    }
