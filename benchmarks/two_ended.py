"""The error of `locate` on random faults in the model, in percent of the line.

python -m benchmarks.two_ended [FAULTS [SEED]]
"""

import sys
from dataclasses import replace

import numpy as np

from relay_core.config import FAULT_TYPES
from relay_lab.model.scenario import TYPICAL_ERRORS, Scenario
from relay_lab.model.simulation import Simulation
from relay_lab.replay.locating import locate_fault, read_end
from schemas.errors import InputError
from schemas.settings import Settings
from tests.documents import long_line_document, settings_document
from tests.faulted_line import record_of

GROUPS = ("plain", "CVT", "untransposed", "data off by up to 15 %", "radial", "two different faults")


def draw_fault(random: np.random.Generator) -> dict:
    return {
        "type": str(random.choice(FAULT_TYPES)),
        "position_pu": random.random(),
        "resistance_ohm": random.choice([0, 10, 60]) * random.random(),
        "inception_angle_deg": random.uniform(0, 360),
    }


def scaled(document: dict, share: float, unit: str = "") -> Settings:
    line = {key: value * (share if key.endswith(unit) else 1) for key, value in document["line"].items()}
    return Settings.model_validate(document | {"line": line})


def error_pct(group: str, random: np.random.Generator) -> float:
    long, draw = random.random() < 0.25, random.uniform
    settings = (
        scaled(long_line_document(), 1) if long else scaled(settings_document(), random.choice([0.2, 1, 2]))
    )
    local, remote = ({"sir": sir} for sir in np.exp(draw(-2, 0.5 if long else 2, 2)))
    radial = group == "radial"
    network = {
        "local": local,
        "remote": None if radial else remote,
        "load_pu": draw(-0.8 * (not radial), 0.8),
    }
    scenario = {
        "duration_s": 0.4,
        "seed": int(random.integers(2**31)),
        "frequency_hz": settings.nominal_frequency_hz + draw(-0.5, 0.5),
        "network": network | {"reactor_pu": 0.7 * long, "asymmetry_pu": 0.12 * (group == "untransposed")},
        "instruments": TYPICAL_ERRORS.model_copy(update={"vt": "capacitive" if group == "CVT" else "wound"}),
        "switchings": [
            {"action": "open", "end": end, "time_s": draw(0.26, 0.32)} for end in ("local", "remote")
        ],
    }
    config, fault = settings.to_config(), draw_fault(random)
    if group.startswith("data"):
        settings = scaled(settings.model_dump(mode="json", exclude_unset=True), draw(0.85, 1.15), "ohm")
    ends = []
    for end, seen in enumerate([fault, draw_fault(random) if group.startswith("two") else fault]):
        measured = Simulation(config, Scenario(**scenario, faults=[seen]), both_ends=True).run_ends()
        samples, rate_hz = measured[end].samples[random.integers(400) :], config.sample_rate_hz
        times_s = np.arange(len(samples)) / rate_hz
        record = replace(record_of(samples), times_s=times_s, rates=((rate_hz, len(samples)),))
        ends.append(read_end(record, settings))
    return 100 * abs(locate_fault(*ends).location.position_pu - fault["position_pu"])


def main(faults: int = 400, seed: int = 1) -> None:
    for group in GROUPS:
        random, errors = np.random.default_rng(seed), []
        for _ in range(faults):
            try:
                errors.append(error_pct(group, random))
            except InputError:
                errors.append(np.nan)
        median, most, worst = np.nanpercentile(errors, [50, 95, 100])
        refused = np.isnan(errors).sum()
        print(f"{group}: {refused} refused; {median:.2f} median, {most:.2f} at 95 %, {worst:.1f} worst")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
