"""The whole settings document."""

from typing import Any, Self

from pydantic import ModelWrapValidatorHandler, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from relay_core.config import RelayConfig
from schemas.settings.checks import conflicts, conflicts_of_part, missing_values
from schemas.settings.conversion import relay_config
from schemas.settings.fields import SettingsFields
from schemas.settings.sound_part import Place, sound_part


class Settings(SettingsFields):
    """A relay's settings. Quantities are primary values."""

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
