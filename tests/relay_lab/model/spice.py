"""The model's default network, written out afresh for ngspice.

Coupling is drawn the textbook way, with an earth-return conductor of (Z0 − Z1)/3; the model uses matrices.
"""

import math
import subprocess
from itertools import combinations

import numpy as np

SECTIONS = 10


def netlist(document, *, local_sir, remote_sir, lag_deg, fault, duration_s, step_s):
    """`fault` is a scenario's, on a section's end. The next line has no source and is half as long."""
    line, hertz = document["line"], document["nominal_frequency_hz"]
    z1, z0 = complex(line["r1_ohm"], line["x1_ohm"]), complex(line["r0_ohm"], line["x0_ohm"])
    peak_v = 1e3 * document["nominal_voltage_kv"] * math.sqrt(2 / 3)
    cards = ["two sources and a line", "Vearth e0 0 0"]

    def impedance(name, start, end, ohm):
        cards.append(f"R{name} {start} m{name} {ohm.real}")
        cards.append(f"L{name} m{name} {end} {ohm.imag / (math.tau * hertz)}")

    def source(name, bus, earth, sir, angle_deg):
        positive = sir * abs(z1) * np.exp(1j * math.radians(85))
        zero = 1.5 * abs(positive) * np.exp(1j * math.radians(80))
        impedance(f"{name}n", f"{name}star", earth, (zero - positive) / 3)
        cards.append(f"R{name}dn {name}dstar {earth} {100 * (abs(zero) - abs(positive)) / 3}")
        for index, phase in enumerate("abc"):
            wave = f"SIN(0 {peak_v} {hertz} 0 0 {angle_deg - 120 * index})"
            cards.append(f"V{name}{phase} {name}{phase} {name}star {wave}")
            impedance(f"{name}{phase}", f"{name}{phase}", f"{phase}{bus}", positive)
            cards.append(f"V{name}d{phase} {name}d{phase} {name}dstar {wave}")
            cards.append(f"R{name}d{phase} {name}d{phase} {phase}{bus} {100 * abs(positive)}")

    source("s", "bus", "e0", local_sir, 0)
    source("t", SECTIONS, f"e{SECTIONS}", remote_sir, -lag_deg)
    cards += [f"Vct{phase} {phase}bus {phase}0 0" for phase in "abc"]
    lengths = [1 / SECTIONS] * SECTIONS + [0.25] * 2
    for near, length in enumerate(lengths):
        impedance(f"e{near}", f"e{near}", f"e{near + 1}", length * (z0 - z1) / 3)
        for phase in "abc":
            impedance(f"{phase}{near}", f"{phase}{near}", f"{phase}{near + 1}", length * z1)
    for node, length in enumerate(np.convolve(lengths, [0.5, 0.5])):
        c1 = 11e-9 * line["length_km"] * length
        cards += [f"C{p}{node} {p}{node} e{node} {0.65 * c1}" for p in "abc"]
        cards += [f"C{p}{q}{node} {p}{node} {q}{node} {0.35 * c1 / 3}" for p, q in combinations("abc", 2)]

    node, earthed = round(fault["position_pu"] * SECTIONS), fault["type"].endswith("G")
    star = f"e{node}" if earthed else "arc"
    cards += [f"Sf{p} {p}{node} {star} strike 0 contact" for p in fault["type"].lower().removesuffix("g")]
    cards += [
        f"Vstrike strike 0 PWL(0 0 {fault['start_s']} 0 {fault['start_s'] + 1e-7} 1)",
        f".model contact SW(VT=0.5 RON={fault['resistance_ohm'] * (1 if earthed else 0.5)} ROFF=1e10)",
        ".options method=gear abstol=1e-3 vntol=1",
        ".save v(abus) v(bbus) v(cbus) i(vcta) i(vctb) i(vctc)",
        f".tran {step_s} {duration_s} 0 {step_s} uic",
        ".end",
    ]
    return "\n".join(cards) + "\n"


def solve(text, folder):
    """Times, and rows of va, vb, vc, ia, ib, ic."""
    (folder / "circuit.cir").write_text(text)
    command = ["ngspice", "-n", "-b", "-r", "circuit.raw", "circuit.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    table = np.frombuffer((folder / "circuit.raw").read_bytes().partition(b"Binary:\n")[2]).reshape(-1, 7)
    return table[:, 0], table[:, 1:]


def scenario(*, local_sir, remote_sir, lag_deg, fault, duration_s):
    """The same circuit for the model."""
    network = {"local": {"sir": local_sir}, "remote": {"sir": remote_sir}, "load_angle_deg": lag_deg}
    return {"duration_s": duration_s, "network": network, "faults": [fault]}
