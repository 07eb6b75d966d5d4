"""An endless day on one line: load, faults of many kinds, breaker opening and reclosing."""

import math
from collections import deque

import numpy as np

from relay_core.config import FAULT_TYPES, RelayConfig
from relay_lab.model.closed_loop import BREAKER_TIME_S
from relay_lab.model.scenario import (
    MAX_POSITION_PU,
    MIN_POSITION_PU,
    TYPICAL_ERRORS,
    Action,
    Fault,
    Network,
    Phases,
    Scenario,
    Source,
    Switching,
)
from relay_lab.model.simulation import Samples, Simulation, warm_up
from schemas.errors import InputError

_FIRST_FAULT_S = 0.7
_PAUSE_S = 2.5
_PAUSE_AFTER_FIRED_S = 20
_ARC_OUT_S = 0.1
_DEAD_TIME_S = 0.6
_SETTLING_S = 0.8
_OTHER_PROTECTION_S = 0.08
_MAX_WAITING_FAULTS = 10
# Both outer lines have their full length, so that the load flow is the same wherever the next fault lies.
NETWORK = Network(
    local=Source(sir=0.2),
    remote=Source(sir=2),
    far=Source(sir=1),
    load_pu=0.4,
    behind_pu=-MIN_POSITION_PU,
    next_line_pu=MAX_POSITION_PU - 1,
)


class FaultSequence:
    """A feed in closed loop. Each fault is a simulation of its own, which takes over in steady state."""

    closed_loop = True
    _simulation: Simulation
    _first_sample: int

    def __init__(self, config: RelayConfig, seed: int = 0) -> None:
        self._config, self._seed = config, seed
        self._random = np.random.default_rng(seed)
        self._fired: deque[Fault] = deque()
        self._fault_count = self.sample_count = 0
        self._begin(None)
        warm_up(config)
        self._next_fault_s = _FIRST_FAULT_S

    def fire(self, fault: Fault) -> None:
        """Strike as soon as the line is healthy. Any thread may call this."""
        if len(self._fired) >= _MAX_WAITING_FAULTS:
            raise InputError(f"{_MAX_WAITING_FAULTS} faults are waiting already")
        self._fired.append(fault)

    def read(self, count: int) -> Samples:
        time_s = self._simulation.time_s
        if time_s >= self._settled_s and self._fired:
            self._begin(self._fired.popleft(), _PAUSE_AFTER_FIRED_S)
        elif time_s >= max(self._settled_s, self._next_fault_s):
            self._begin(self._next_fault(), _PAUSE_S)
        self.sample_count += count
        return self._simulation.run(count)

    def trip(self, sample: int, poles: Phases = "ABC", action: Action = "open") -> None:
        """Its breakers open all poles, and reclose by themselves."""
        if action == "close":
            return
        trip_s = (sample - self._first_sample) / self._config.sample_rate_hz
        open_s = max(trip_s + BREAKER_TIME_S, self._simulation.time_s)
        self._simulation.switch(Switching(action="open", time_s=open_s, end="both"))
        self._simulation.clear_faults(open_s + _ARC_OUT_S)
        self._simulation.switch(Switching(action="close", time_s=open_s + _DEAD_TIME_S, end="both"))
        self._settled_s = open_s + _DEAD_TIME_S + _SETTLING_S

    def _begin(self, fault: Fault | None, pause_s: float = 0) -> None:
        self._settled_s = 0.0
        faults = []
        if fault:
            duration_s = fault.duration_s or max(zone.delay_s for zone in self._config.zones) + 0.2
            faults = [fault.model_copy(update={"start_s": 0.005, "duration_s": duration_s})]
            self._settled_s = duration_s + _SETTLING_S
        cycles = self.sample_count * self._config.nominal_frequency_hz / self._config.sample_rate_hz
        scenario = Scenario(
            seed=self._seed,
            phase_deg=360 * math.fmod(cycles, 1),
            network=NETWORK,
            instruments=TYPICAL_ERRORS,
            faults=tuple(faults),
        )
        self._simulation, self._first_sample = Simulation(self._config, scenario), self.sample_count
        self._next_fault_s = self._settled_s + pause_s

    def _next_fault(self) -> Fault:
        number, self._fault_count = self._fault_count, self._fault_count + 1
        zone, draw = self._config.zones[0], self._random.uniform
        reach_pu = min(zone.reach_pu, 1)
        fault = {
            "type": FAULT_TYPES[7 * number % len(FAULT_TYPES)] if self._config.phases == 3 else "AG",
            "position_pu": round(reach_pu * (draw(0.05, 0.85) if number else 0.5), 2),
            "inception_angle_deg": draw(0, 360) if number else 60,
        }
        turn = number % 8
        if turn in (2, 6):
            fault["resistance_ohm"] = round(draw(0.05, 0.2) * zone.resistive_reach_ohm, 1)
        elif turn == 3:
            fault["position_pu"] = 0.95  # for a delayed zone
        elif turn in (5, 7):
            fault |= {"position_pu": 1.3 if turn == 5 else -0.05, "duration_s": _OTHER_PROTECTION_S}
        return Fault.model_validate(fault)
