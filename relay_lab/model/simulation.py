"""A scenario, run a block of samples at a time."""

import math

import numpy as np
from numpy.typing import NDArray

from relay_core.config import RelayConfig
from relay_lab.model import circuit as circuits
from relay_lab.model.circuit import phase_indices
from relay_lab.model.instruments import build_chain
from relay_lab.model.scenario import Fault, Scenario, Switching
from relay_lab.model.solver.state import COMMAND
from relay_lab.model.solver.stepping import advance
from relay_lab.model.steady_state import SteadyTone, solve_tone

Samples = NDArray[np.float64]


class Simulation:
    """Gives primary samples in the order of CHANNELS, the same however they are cut into blocks.

    `fault_starts_s` says when each of the scenario's faults strikes, inception angles allowed for.
    """

    def __init__(self, config: RelayConfig, scenario: Scenario) -> None:
        self.config, self.scenario = config, scenario
        self.sample_count = 0
        self._substeps = math.ceil(1 / (scenario.max_step_s * config.sample_rate_hz) - 1e-9)
        self.step_s = 1 / (config.sample_rate_hz * self._substeps)
        self._frequency_hz = scenario.frequency_hz or config.nominal_frequency_hz
        self._step_angle = math.tau * self._frequency_hz * self.step_s
        self._lag = circuits.load_angle_rad(config, scenario.network)
        layout = self._layout = circuits.lay_out(scenario)
        self._circuit = circuits.build_circuit(config, scenario, layout, self.step_s)
        self._chain = build_chain(config, scenario, layout, self.step_s)
        self._commands: list[tuple[int, int, bool]] = []
        self._stepping = False

        for fault, record in zip(scenario.faults, self._circuit.faults, strict=True):
            if fault.start_s == 0 and fault.inception_angle_deg is None and fault.follows_s is None:
                poles = record["switch"] + np.array(phase_indices(fault.type))
                self._circuit.switches["closed"][poles] = self._circuit.switches["wanted"][poles] = True
        self._steady: list[SteadyTone] = [
            solve_tone(self._circuit, self._chain, tone, self._lag, self._step_angle, self.step_s)
            for tone in self._circuit.tones
        ]
        self.fault_starts_s: tuple[float, ...] = ()
        for fault in scenario.faults:
            self.fault_starts_s += (self._inception_s(fault, layout.node_at(fault.position_pu)),)
        self._schedule_scenario()

        instruments = scenario.instruments
        self._random = np.random.default_rng(scenario.seed)
        self._gains = 1 + instruments.gain_error_pu * self._random.uniform(-1, 1, 6)
        voltage_noise_v = instruments.voltage_noise_pu * circuits.phase_peak_v(config)
        current_noise_a = instruments.current_noise_pu * math.sqrt(2) * config.nominal_current_a
        self._noise = np.repeat([voltage_noise_v, current_noise_a], 3)

    @property
    def time_s(self) -> float:
        """The time of the next sample."""
        return self.sample_count / self.config.sample_rate_hz

    @property
    def total_samples(self) -> int:
        return max(1, round(self.scenario.duration_s * self.config.sample_rate_hz))

    @property
    def steady_voltages_pu(self) -> tuple[float, ...]:
        """The fundamental at the start, as the phases' mean, from the relay's bus to the remote one."""
        nodes = self._steady[0].node_voltages[self._layout.local_bus : self._layout.remote_bus + 1]
        return tuple((np.abs(nodes).mean(axis=1) / circuits.phase_peak_v(self.config)).tolist())

    @property
    def breaker_open(self) -> bool:
        """Whether all three poles at the relay's end have interrupted."""
        return not self._circuit.switches["closed"][circuits.LOCAL_BREAKER :][:3].any()

    def switch(self, switching: Switching) -> None:
        """Add a breaker operation. One whose time has passed happens now."""
        for breaker in circuits.BREAKERS[switching.end]:
            self._command(switching.time_s, breaker, switching.phases, switching.action == "close")

    def clear_faults(self, time_s: float) -> None:
        """Put out every fault that burns at that time, at its next current zero."""
        for record in self._circuit.faults:
            self._command(time_s, record["switch"], "ABC", False)

    def run(self, count: int | None = None) -> Samples:
        """The next `count` samples; by default all that are left of the scenario's duration."""
        count = max(0, self.total_samples - self.sample_count) if count is None else count
        first = self.sample_count
        angles = self._angles(np.arange(first - 1, first + count) / self.config.sample_rate_hz)
        samples = np.zeros((count, 6))
        quiet = 0 if self._stepping else int(min(count, max(0, self._first_moving_sample() - first)))
        for tone in self._steady if quiet else ():
            turned = tone.order * angles[1 : quiet + 1, :1]
            samples[:quiet] += np.sin(turned) * tone.channels.real + np.cos(turned) * tone.channels.imag
        if quiet < count:
            self._step(first + quiet, angles[quiet:], samples[quiet:])
        self.sample_count += count
        samples *= self._gains
        if self._noise.any():
            samples += self._noise * self._random.standard_normal((count, 6))
        return samples

    def _step(self, first_sample: int, angles: Samples, samples: Samples) -> None:
        if not self._stepping:
            self._stepping = True
            for tone in self._steady:
                tone.add_to_state(angles[0, 0], self._step_angle)
        step = (first_sample - 1) * self._substeps
        last_step = step + len(samples) * self._substeps
        due = np.array([command for command in self._commands if command[0] <= last_step], COMMAND)
        del self._commands[: len(due)]
        advance(self._circuit, self._chain, due, angles, step, self._substeps, self.step_s, samples)

    def _first_moving_sample(self) -> float:
        """Until something happens the phasors give the samples, at a fraction of the cost."""
        scenario = self.scenario
        if scenario.instruments.ct:
            return 0
        times_s = [command[0] * self.step_s for command in self._commands[:1]]
        times_s += [part.start_s for part in (scenario.swing, scenario.frequency_ramp) if part]
        return min(times_s, default=math.inf) * self.config.sample_rate_hz - 1

    def _angles(self, times_s: Samples) -> Samples:
        """The local and the remote sources' angles, as two columns."""
        cycles = self._frequency_hz * times_s
        if ramp := self.scenario.frequency_ramp:
            since_s = times_s - ramp.start_s
            ramped_s = np.clip(since_s, 0, ramp.duration_s)
            cycles += ramp.rate_hz_per_s * ramped_s * (since_s - ramped_s / 2)
        local = math.tau * cycles + math.radians(self.scenario.phase_deg)
        remote = local - self._lag
        if swing := self.scenario.swing:
            progress = np.clip(
                (times_s - swing.start_s) / swing.duration_s, 0, None if swing.oscillating else 1
            )
            remote -= math.radians(swing.angle_deg) * (1 - np.cos(math.pi * progress)) / 2
        return np.column_stack([local, remote])

    def _inception_s(self, fault: Fault, node: int) -> float:
        start_s = fault.start_s if fault.follows_s is None else self.fault_starts_s[-1] + fault.follows_s
        if fault.inception_angle_deg is None:
            return start_s
        voltages = self._steady[0].node_voltages[node][phase_indices(fault.type)]
        loop_voltage = voltages[0] - voltages[1] if len(voltages) == 2 else voltages[0]
        angle = self._angles(np.array([start_s], float))[0, 0] + np.angle(loop_voltage)
        wait = (math.radians(fault.inception_angle_deg) - angle) % math.tau
        return float(start_s + wait / (math.tau * self._frequency_hz))

    def _schedule_scenario(self) -> None:
        scenario = self.scenario
        for fault, record, start_s in zip(
            scenario.faults, self._circuit.faults, self.fault_starts_s, strict=True
        ):
            record["start_step"] = self._step_after(start_s)
            self._command(start_s, record["switch"], fault.type, True)
            if fault.duration_s is not None:
                self._command(start_s + fault.duration_s, record["switch"], fault.type, False)
        for switching in scenario.switchings:
            self.switch(switching)
        for index, bank in enumerate(scenario.banks):
            switch = circuits.first_bank_switch(scenario) + 3 * index
            if bank.on_s:
                self._command(bank.on_s, switch, "ABC", True)
            if bank.off_s is not None:
                self._command(bank.off_s, switch, "ABC", False)
        if fuses := scenario.fuse_failure:
            self._command(fuses.time_s, circuits.FUSES, fuses.phases, False)

    def _step_after(self, time_s: float) -> int:
        return math.floor(time_s / self.step_s + 1e-6) + 1

    def _command(self, time_s: float, first_switch: int, phases: str, close: bool) -> None:
        step = self._step_after(time_s)
        self._commands += [(step, first_switch + phase, close) for phase in phase_indices(phases)]
        self._commands.sort(key=lambda command: command[0])


def simulate(config: RelayConfig, scenario: Scenario) -> Samples:
    """The whole scenario, as rows of va, vb, vc, ia, ib, ic in primary volts and amperes."""
    return Simulation(config, scenario).run()


def warm_up(config: RelayConfig) -> None:
    """Compile or load the solver now, and not in the middle of a stream."""
    simulate(config, Scenario(duration_s=0.01, switchings=(Switching(action="close", time_s=0),)))
