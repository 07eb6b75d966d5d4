"""The model's default network, written out afresh for ngspice.

Coupling is drawn the textbook way, with an earth-return conductor of (Z0 − Z1)/3; the model uses matrices.
A parallel circuit shares that conductor, which makes the mutual impedance Z0 − Z1.
"""

import math
import subprocess
from itertools import combinations

import numpy as np

SECTIONS = 10


def netlist(document, *, local_sir, remote_sir, lag_deg, fault, duration_s, step_s, **parts):
    """`fault` is a scenario's, on a section's end. The next line has no source and is half as long.

    `parts` are a network's `parallel`, in service, and its `series_capacitor`.
    """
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
            impedance(f"{name}{phase}", f"{name}{phase}", bus.format(phase), positive)
            cards.append(f"V{name}d{phase} {name}d{phase} {name}dstar {wave}")
            cards.append(f"R{name}d{phase} {name}d{phase} {bus.format(phase)} {100 * abs(positive)}")

    def sections(name, phases, first_earth, lengths):
        for near, length in enumerate(lengths):
            for p in phases:
                impedance(f"{name}{p}{near}", f"{name}{p}{near}", f"{name}{p}{near + 1}", length * z1)
        for node, length in enumerate(np.convolve(lengths, [0.5, 0.5])):
            c1 = 11e-9 * line["length_km"] * length
            places = [f"{name}{p}{node}" for p in phases]
            cards.extend(f"C{place} {place} e{first_earth + node} {0.65 * c1}" for place in places)
            cards.extend(f"C{p}{q} {p} {q} {0.35 * c1 / 3}" for p, q in combinations(places, 2))

    source("s", "{}bus", "e0", local_sir, 0)
    source("t", "next{}0", f"e{SECTIONS}", remote_sir, -lag_deg)
    lengths = [1 / SECTIONS] * SECTIONS + [0.25] * 2
    for near, length in enumerate(lengths):
        impedance(f"e{near}", f"e{near}", f"e{near + 1}", length * (z0 - z1) / 3)
    sections("", "abc", 0, lengths[:SECTIONS])
    sections("next", "abc", SECTIONS, lengths[SECTIONS:])
    parallel, capacitor = parts.get("parallel"), parts.get("series_capacitor")
    if parallel:
        sections("", "xyz", 0, lengths[:SECTIONS])
    saved = []
    for place, bus, node in (("behind", "{}bus", 0), ("beyond", "next{}0", SECTIONS)):
        vts = [bus.format(p) for p in "abc"]
        for p, other, vt in zip("abc", "xyz", vts, strict=True):
            if parallel:
                cards.append(f"Vct{other}{node} {vt} {other}{node} 0")
            if capacitor and capacitor["place"] == place:
                level_v, level_a = (
                    1e3 * capacitor["protective_level_kv"],
                    10 * 2**0.5 * document["nominal_current_a"],
                )
                cards.append(f"Cbank{p} {vt} {p}vt {1 / (math.tau * hertz * capacitor['x_ohm'])}")
                cards.append(f"Bbank{p} {vt} {p}vt I={level_a}*pwr(v({vt},{p}vt)/{level_v},30)")
                vt = f"{p}vt"
            cards.append(f"Vct{p}{node} {vt} {p}{node} 0")
            cards.append(f"Evt{p}{node} vt{p}{node} 0 {vt} e{node} 1")
        saved += [f"v(vt{p}{node})" for p in "abc"] + [f"i(vct{p}{node})" for p in "abc"]
        if parallel:
            cards.append(f"Bsum{node} sum{node} 0 V=i(vctx{node})+i(vcty{node})+i(vctz{node})")
            saved.append(f"v(sum{node})")

    node, earthed = round(fault["position_pu"] * SECTIONS), fault["type"].endswith("G")
    star = f"e{node}" if earthed else "arc"
    own = fault["type"].lower().removesuffix("g")
    other = own.translate(str.maketrans("abc", "xyz"))
    struck = {"protected": own, "parallel": other, "both": own[0] + other[-1]}[
        fault.get("circuit", "protected")
    ]
    ohm = fault["resistance_ohm"] * (1 if earthed else 0.5)
    cards += [f"Bf{p} {p}{node} {star} I=v({p}{node},{star})*(1e-10+v(strike)/{ohm})" for p in struck]
    cards += [
        f"Vstrike strike 0 PWL(0 0 {fault['start_s']} 0 {fault['start_s'] + 1e-6} 1)",
        ".options method=gear abstol=1e-3 vntol=1",
        f".save {' '.join(saved)}",
        f".tran {step_s} {duration_s} 0 {step_s} uic",
        ".end",
    ]
    return "\n".join(cards) + "\n"


def solve(text, folder):
    """Times, and rows of va, vb, vc, ia, ib, ic and any parallel residual, at one end and then the other."""
    (folder / "circuit.cir").write_text(text)
    command = ["ngspice", "-n", "-b", "-r", "circuit.raw", "circuit.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    head, _, body = (folder / "circuit.raw").read_bytes().partition(b"Binary:\n")
    names = [row.split()[1] for row in head.decode().rpartition("Variables:\n")[2].splitlines()]
    table = np.frombuffer(body).reshape(-1, len(names))
    saved = text.partition(".save ")[2].partition("\n")[0].split()
    return table[:, 0], table[:, [names.index(name) for name in saved]]


def scenario(*, local_sir, remote_sir, lag_deg, fault, duration_s, **parts):
    """The same circuit for the model."""
    network = {"local": {"sir": local_sir}, "remote": {"sir": remote_sir}, "load_angle_deg": lag_deg}
    return {"duration_s": duration_s, "network": network | parts, "faults": [fault]}
