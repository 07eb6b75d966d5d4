"""The whole settings document."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from relay_core.config import MAX_SAMPLE_RATE_HZ, MAX_ZONES, MIN_SAMPLE_RATE_HZ, RelayConfig
from schemas.settings.base import WHOLE, SettingsGroup, WholeNumber
from schemas.settings.checks import conflicts, conflicts_of_part, missing_values
from schemas.settings.conversion import relay_config
from schemas.settings.measuring import EstimatorSettings, FrontEndSettings
from schemas.settings.protection import (
    CounterSettings,
    FunctionSettings,
    LineSettings,
    LoadEncroachmentSettings,
    TripSettings,
    ZoneSettings,
)
from schemas.settings.recorder import RecorderSettings
from schemas.settings.sound_part import Place, sound_part
from schemas.settings.station import StationSettings
from schemas.settings.stream import StreamSettings

DEFAULT_SAMPLES_PER_CYCLE = 80


class Settings(SettingsGroup):
    """A relay's settings. Quantities are primary values."""

    description: str = Field(default="", max_length=200)
    """Free text, such as the bay's name."""
    nominal_frequency_hz: Annotated[Literal[50, 60], WHOLE]
    """Power frequency."""
    sample_rate_hz: WholeNumber = Field(
        default_factory=lambda fields: DEFAULT_SAMPLES_PER_CYCLE * fields.get("nominal_frequency_hz", 50),
        ge=MIN_SAMPLE_RATE_HZ,
        le=MAX_SAMPLE_RATE_HZ,
    )
    """Samples a second in the stream. By default 80 a cycle."""
    nominal_voltage_kv: float = Field(ge=0.001, le=2000)
    """Line to line, RMS."""
    nominal_current_a: float = Field(ge=0.01, le=100_000)
    """Rated current of the line or its CT, RMS."""
    phases: Annotated[Literal[1, 3], WHOLE] = 3
    """1 is the paper's relay: channels va and ia, one loop, no supervision but a minimum current."""
    voltage_transformer: Literal["wound", "capacitive"] = "wound"
    """Capacitive allows for a CVT's transient, and is slower."""
    line: LineSettings
    zones: list[ZoneSettings] = Field(min_length=1, max_length=MAX_ZONES)
    front_end: FrontEndSettings = Field(default_factory=FrontEndSettings)
    estimator: EstimatorSettings = Field(default_factory=EstimatorSettings)
    counter: CounterSettings = Field(default_factory=CounterSettings)
    trip: TripSettings = Field(default_factory=TripSettings)
    load_encroachment: LoadEncroachmentSettings = Field(default_factory=LoadEncroachmentSettings)
    fuse_failure: FunctionSettings = Field(default_factory=FunctionSettings)
    """Blocks the zones when voltage is lost with no change of current."""
    power_swing: FunctionSettings = Field(default_factory=FunctionSettings)
    """Blocks the zones while the impedance drifts, until a fault comes."""
    switch_onto_fault: FunctionSettings = Field(default_factory=FunctionSettings)
    """Trips without delay for a fault that is there when a dead line is energised."""
    stream: StreamSettings = Field(default_factory=StreamSettings)
    station: StationSettings = Field(default_factory=StationSettings)
    recorder: RecorderSettings = Field(default_factory=RecorderSettings)

    @model_validator(mode="wrap")
    @classmethod
    def _check_whole(cls, document: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """List the faults that span fields together with those of single fields."""
        errors = [_error("missing", place, text) for place, text in missing_values(document)]
        try:
            settings = handler(document)
        except ValidationError as error:
            errors += [
                _error(found["type"], found["loc"], found["msg"], found["input"])
                for found in error.errors()
                if found["type"] != "default_factory_not_called"  # an echo of another field's error
            ]
            clashes = conflicts_of_part(cls._sound_part(document, {found["loc"] for found in errors}))
        else:
            clashes = conflicts(settings)
        errors += [_error("conflict", place, text) for place, text in clashes]
        if errors:
            raise ValidationError.from_exception_data(cls.__name__, errors)
        return settings

    @classmethod
    def _sound_part(cls, document: Any, wrong: set[Place]) -> Self:
        if not isinstance(document, dict):
            document, wrong = {}, {(name,) for name in cls.model_fields}
        if ("nominal_frequency_hz",) in wrong and "sample_rate_hz" not in document:
            wrong.add(("sample_rate_hz",))  # its default follows the frequency
        return sound_part(cls, document, wrong)

    def to_config(self) -> RelayConfig:
        """What `relay_core.Relay` is built from."""
        return relay_config(self)


def _error(kind: Any, place: Place, text: str, value: Any = None) -> InitErrorDetails:
    return InitErrorDetails(type=PydanticCustomError(kind, "{text}", {"text": text}), loc=place, input=value)
