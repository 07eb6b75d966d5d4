"""What is simulated. The line, the ratings and the sample rate come from the relay's settings."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

FaultType = Literal["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"]
Phases = Literal["A", "B", "C", "AB", "BC", "CA", "ABC"]
Action = Literal["open", "close"]
Time = Annotated[float, Field(ge=0, le=1e7)]

MIN_POSITION_PU = -1.0
MAX_POSITION_PU = 2.0


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, use_attribute_docstrings=True)


class Source(Part):
    sir: float = Field(default=1, ge=0.01, le=1000)
    """Positive-sequence impedance over that of the whole protected line."""
    angle_deg: float = Field(default=85, ge=30, le=89.9)
    """Angle of the positive-sequence impedance."""
    z0_over_z1: float = Field(default=1.5, ge=0.1, le=1000)
    """Size of the zero-sequence impedance."""
    zero_sequence_angle_deg: float = Field(default=80, ge=1, le=89.9)
    """Angle of the zero-sequence impedance."""
    voltage_pu: float = Field(default=1, ge=0, le=2)
    """Voltage behind the impedance."""
    damping_ratio: float = Field(default=100, ge=5, le=1e9)
    """A resistance of this many times the impedance lies across it. The lower, the sooner ringing ends."""


class Inverter(Part):
    end: Literal["local", "remote"] = "remote"
    """It takes the place of this source, behind an earthed transformer."""
    rating_pu: float = Field(default=0.5, ge=0.01, le=20)
    """Its rated current over the line's nominal current."""
    power_pu: float = Field(default=0.8, ge=-1, le=1)
    """Active current over the rated. Negative is charging."""
    current_limit_pu: float = Field(default=1.2, ge=1, le=3)
    """Over the rated current. Reactive current comes first."""
    reactive_gain: float = Field(default=2, ge=0, le=6)
    """Reactive current for a dip or rise of the voltage beyond 10 %, both per unit."""
    negative_sequence_gain: float = Field(default=0, ge=0, le=6)
    """Negative-sequence current for that voltage, both per unit. 0 keeps the currents balanced."""


class Parallel(Part):
    r0m_ohm: float = Field(ge=0, le=50_000)
    """Zero-sequence mutual resistance, over the whole line."""
    x0m_ohm: float = Field(ge=0, le=50_000)
    """Zero-sequence mutual reactance."""
    state: Literal["in_service", "open", "earthed"] = "in_service"
    """At both ends."""
    measured_when_earthed: bool = False
    """Whether its earths lie on the bus side of its CTs. They seldom do."""


class SeriesCapacitor(Part):
    place: Literal["beyond", "behind"]
    """Between the far breaker and the remote bus, or between the relay's bus and its VT."""
    x_ohm: float = Field(ge=0.001, le=10_000)
    """Reactance at the nominal frequency."""
    protective_level_kv: float = Field(ge=0.001, le=10_000)
    """Peak voltage of its varistor, at ten times the nominal current's peak."""


class Network(Part):
    local: Source = Source()
    """The source behind the relay."""
    remote: Source | None = Source()
    """The source on the remote bus."""
    far: Source | None = None
    """The source at the end of the next line. With neither this nor `remote` the feed is radial."""
    load_pu: float = Field(default=0.3, ge=-5, le=5)
    """Load over the nominal current, as far as 30° between the sources allow. Negative is import."""
    load_angle_deg: float | None = Field(default=None, ge=-90, le=90)
    """Lead of the local source over the others, in place of `load_pu`."""
    sections: int = Field(default=10, ge=1, le=100)
    """Pi sections in the protected line."""
    c1_nf_per_km: float = Field(default=11, ge=0, le=1000)
    """Positive-sequence capacitance. 0 gives a lumped R-L line."""
    c0_over_c1: float = Field(default=0.65, ge=0.1, le=1)
    """Size of the zero-sequence capacitance."""
    asymmetry_pu: float = Field(default=0, ge=0, le=0.3)
    """How far the outer phases' mutual inductance lies below the mean. 0.12 is an untransposed flat line."""
    reactor_pu: float = Field(default=0, ge=0, le=1.5)
    """Share of the line's charging that shunt reactors at its ends take."""
    reactor_side: Literal["line", "bus"] = "line"
    """The side of the breakers and CTs on which they stand."""
    other_reactors_pu: float = Field(default=0, ge=0, le=1.5)
    """The same for the line behind and the next line."""
    behind_pu: float = Field(default=0, ge=0, le=-MIN_POSITION_PU)
    """Line between the local source and the relay's bus. It grows to hold the faults behind the relay."""
    next_line_pu: float = Field(default=0.5, ge=0, le=MAX_POSITION_PU - 1)
    """Line beyond the remote bus. It grows to hold the faults on it."""
    open_ends: Literal["none", "local", "remote", "both"] = "none"
    """Breakers that are open at the start. Both: a dead line."""
    parallel: Parallel | None = None
    """A second circuit like the protected one, between the same buses. `load_pu` is then that of each."""
    series_capacitor: SeriesCapacitor | None = None
    """In the protected circuit."""
    inverter: Inverter | None = None
    """A current-limited source."""

    @property
    def machines(self) -> dict[str, Source]:
        """By name, the sources that are there and are no inverter."""
        sources = {"local": self.local, "remote": self.remote, "far": self.far}
        replaced = self.inverter and self.inverter.end
        return {name: source for name, source in sources.items() if source and name != replaced}


class Fault(Part):
    type: FaultType
    """The phases, and G for earth."""
    position_pu: float = Field(ge=MIN_POSITION_PU, le=MAX_POSITION_PU)
    """In line lengths from the relay: below 0 behind it, above 1 on the next line."""
    resistance_ohm: float = Field(default=0, ge=0, le=1e6)
    """From each phase to earth; without earth, between any two phases."""
    earth_resistance_ohm: float = Field(default=0, ge=0, le=1e6)
    """In the path to earth that the phases share."""
    start_s: Time = 0.2
    """When it strikes. A fault at 0 with no inception angle has always been there."""
    follows_s: Time | None = None
    """In place of `start_s`: this long after the fault before it in the list has struck."""
    inception_angle_deg: float | None = Field(default=None, ge=-360, le=360)
    """Waits from `start_s` for this angle of the loop's voltage at the fault: 0 is the rising zero."""
    duration_s: Time | None = None
    """After this each phase clears at its next current zero. Null: it stays."""
    arc_voltage_v: float = Field(default=0, ge=0, le=1e6)
    """Flat top of an arc's voltage, in series with the resistance."""
    initial_resistance_ohm: float | None = Field(default=None, gt=0, le=1e6)
    """The resistance falls from this, by equal ratios, over `fall_s`."""
    fall_s: float = Field(default=0.5, gt=0, le=1e4)
    """See `initial_resistance_ohm`."""
    circuit: Literal["protected", "parallel", "both"] = "protected"
    """Both: the first phase on the protected circuit and the rest on the other, or a lone phase on each."""
    extinction_s: Time | None = None
    """A transient fault: each arc goes out once its phase has been open at both ends for this long."""


class Switching(Part):
    action: Action
    """A pole opens at its next current zero, and closes at once."""
    time_s: Time
    """When the contacts move."""
    end: Literal["local", "remote", "both"] = "local"
    """Which of the line's breakers."""
    phases: Phases = "ABC"
    """Which poles."""
    circuit: Literal["protected", "parallel"] = "protected"
    """Whose breakers."""


class StuckPoles(Part):
    end: Literal["local", "remote", "both"] = "local"
    """Which of the protected line's breakers."""
    phases: Phases = "ABC"
    """The poles that fail to open."""


class Bank(Part):
    kind: Literal["load", "capacitor"]
    """An earthed star of impedances on a bus."""
    current_pu: float = Field(gt=0, le=20)
    """Current at the nominal voltage, over the nominal current."""
    power_factor: float = Field(default=0.9, ge=0.05, le=1)
    """Of a load; lagging."""
    bus: Literal["local", "remote"] = "remote"
    """Where it stands."""
    on_s: Time = 0.2
    """When it is switched on. 0: it has always been on."""
    off_s: Time | None = None
    """When it is switched off."""


class FuseFailure(Part):
    phases: Phases = "A"
    """The voltages that are lost."""
    time_s: Time = 0.2
    """When."""
    residual_pu: float = Field(default=0, ge=0, le=1)
    """Share of the voltage that is left."""


class Swing(Part):
    start_s: Time = 0.2
    """When the remote sources begin to fall behind."""
    angle_deg: float = Field(default=360, ge=-36_000, le=36_000)
    """How far they go, along half a cosine. 360 is one pole slip."""
    duration_s: float = Field(default=1, ge=0.01, le=1e4)
    """How long that takes."""
    oscillating: bool = False
    """Whether they then swing back and forth."""


class FrequencyRamp(Part):
    rate_hz_per_s: float = Field(ge=-20, le=20)
    """Slope of the frequency."""
    start_s: Time = 0
    """When it begins."""
    duration_s: float = Field(default=1, gt=0, le=1e4)
    """The frequency then holds."""


class Harmonic(Part):
    order: float = Field(gt=0, le=50)
    """Multiple of the power frequency."""
    amplitude_pu: float = Field(ge=0, le=1)
    """Share of the sources' fundamental."""
    angle_deg: float = Field(default=0, ge=-360, le=360)
    """Phase."""


class Cvt(Part):
    burden_pu: float = Field(default=0.1, ge=0.01, le=3)
    """The capacitors' reactance over the burden's resistance. The higher, the larger the transient."""
    suppression: Literal["passive", "active"] = "active"
    """Ferroresonance suppression. The active kind is a tuned filter, which rings."""
    magnetising_pu: float = Field(default=130, ge=5, le=1e6)
    """Magnetising reactance over the burden's resistance. The lower, the larger the slow tail."""


class Ct(Part):
    saturation_current_a: float = Field(ge=0.01, le=1e7)
    """Symmetrical primary RMS current that just reaches the knee. Offset saturates it far below that."""
    remanence_pu: tuple[
        Annotated[float, Field(ge=-0.9, le=0.9)],
        Annotated[float, Field(ge=-0.9, le=0.9)],
        Annotated[float, Field(ge=-0.9, le=0.9)],
    ] = (0, 0, 0)
    """Flux left in each phase's core, over the knee's."""
    burden_angle_deg: float = Field(default=0, ge=0, le=60)
    """0 is a resistive burden."""


class Instruments(Part):
    vt: Literal["wound", "capacitive"] | None = None
    """Null: as the settings say."""
    vt_side: Literal["bus", "line"] = "bus"
    """The side of the breaker on which voltage is measured."""
    cvt: Cvt = Cvt()
    """Used if the VT is capacitive."""
    ct: Ct | None = None
    """Null: CTs that never saturate."""
    anti_alias_pu: float | None = Field(default=0.3, ge=0.05, le=0.5)
    """Corner of the merging unit's third-order Butterworth filter over the sample rate. Null: none."""
    gain_error_pu: float = Field(default=0, ge=0, le=0.2)
    """Each channel's gain is off by a seeded draw within this."""
    voltage_noise_pu: float = Field(default=0, ge=0, le=1)
    """RMS white noise over the nominal phase peak."""
    current_noise_pu: float = Field(default=0, ge=0, le=1)
    """RMS white noise over the nominal peak."""


TYPICAL_ERRORS = Instruments(gain_error_pu=0.002, voltage_noise_pu=2e-4, current_noise_pu=7e-4)


class FrameFault(Part):
    kind: Literal["lost", "late", "invalid", "questionable", "test"]
    """Lost frames are not sent, late ones come after newer ones, and the rest carry that quality."""
    start_s: Time = 0
    """When it begins."""
    duration_s: Time | None = None
    """Null: to the end."""
    probability: float = Field(default=1, ge=0, le=1)
    """Share of the frames in that time that it hits."""
    delay_s: float = Field(default=0.002, gt=0, le=0.4)
    """How late a late frame is."""


class Outage(Part):
    kind: Literal["lost", "stuck"]
    """A lost channel gives no signal, and a stuck one gives `bits`."""
    to: Literal["local", "remote", "both"] = "both"
    """The end whose reception it hits."""
    start_s: Time = 0
    """When it begins."""
    duration_s: Time | None = None
    """Null: to the end."""
    bits: int | None = Field(default=None, ge=0, le=255)
    """Null: the last that it gave."""


class Channel(Part):
    delay_s: float = Field(default=0.004, ge=0, le=1)
    """From one end's relay to the other's; a sample at least."""
    outages: tuple[Outage, ...] = Field(default=(), max_length=100)


class Scenario(Part):
    version: Literal[1] = 1
    """Of this format."""
    duration_s: float = Field(default=0.7, gt=0, le=1e7)
    """Length of the shot."""
    seed: int = Field(default=0, ge=0)
    """Decides noise, gain errors and which frames are hit."""
    frequency_hz: float | None = Field(default=None, ge=30, le=80)
    """Null: the nominal frequency."""
    phase_deg: float = Field(default=0, ge=-360, le=360)
    """Angle of the local source's phase A at time 0, as a sine."""
    max_step_s: float = Field(default=1 / 32_000, ge=1e-6, le=1e-4)
    """The solver's step is the longest whole fraction of the sample interval within this."""
    network: Network = Network()
    instruments: Instruments = Instruments()
    faults: tuple[Fault, ...] = Field(default=(), max_length=100)
    switchings: tuple[Switching, ...] = ()
    stuck_poles: tuple[StuckPoles, ...] = ()
    banks: tuple[Bank, ...] = Field(default=(), max_length=100)
    fuse_failure: FuseFailure | None = None
    swing: Swing | None = None
    frequency_ramp: FrequencyRamp | None = None
    harmonics: tuple[Harmonic, ...] = Field(default=(), max_length=50)
    frame_faults: tuple[FrameFault, ...] = ()
    channel: Channel = Channel()
    """Used in a closed loop with a relay at each end."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        radial = self.network.remote is None and self.network.far is None
        if radial and self.swing:
            raise ValueError("a swing needs a source at each end, and this feed is radial")
        if radial and (self.network.load_pu < 0 or self.network.load_angle_deg is not None):
            raise ValueError("a radial feed takes a load_pu of 0 or more, and no load_angle_deg")
        if any(bank.off_s is not None and bank.off_s < bank.on_s for bank in self.banks):
            raise ValueError("a bank's off_s lies before its on_s")
        if self.faults and self.faults[0].follows_s is not None:
            raise ValueError("the first fault has none to follow, and takes no follows_s")
        ramp = self.frequency_ramp
        if ramp and abs(ramp.rate_hz_per_s * ramp.duration_s) > 20:
            raise ValueError("a frequency ramp may span 20 Hz at most")
        return self

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        network = self.network
        if network.inverter and not network.machines:
            raise ValueError("an inverter follows the grid, and needs a remote or a far source")
        if network.inverter and self.swing:
            raise ValueError("a swing needs a machine at each end, and an inverter is none")
        circuits = [one.circuit for one in self.faults] + [one.circuit for one in self.switchings]
        if set(circuits) - {"protected"} and not network.parallel:
            raise ValueError("a fault or a switching names the parallel circuit, and the network has none")
        earthed = network.parallel and network.parallel.state == "earthed"
        if earthed and any(switching.circuit == "parallel" for switching in self.switchings):
            raise ValueError("the parallel circuit is earthed, and takes no switchings")
        for index, fault in enumerate(self.faults):
            between_breakers = fault.circuit != "protected" or fault.extinction_s is not None
            if between_breakers and not 0 <= fault.position_pu <= 1:
                raise ValueError(
                    f"faults[{index}]: with circuit or extinction_s, position_pu lies from 0 to 1"
                )
        return self
