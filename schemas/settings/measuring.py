"""Settings of the front end and the estimator."""

from typing import Annotated, Literal

from pydantic import Field

from relay_core.config import MAX_HARMONICS, Method
from schemas.settings.base import SettingsGroup, WholeNumber
from schemas.settings.ratios import Ratio, factor_of


class AdcSettings(SettingsGroup):
    """A model of an A/D converter, for study."""

    bits: WholeNumber = Field(default=16, ge=4, le=32)
    """Resolution, sign included."""
    voltage_full_scale_v: float | None = Field(default=None, ge=1, le=1e8)
    """Primary peak at which voltages clip. Null: twice the nominal phase peak."""
    current_full_scale_a: float | None = Field(default=None, ge=0.01, le=1e8)
    """Primary peak at which currents clip. Null: 50 times the nominal peak."""


class FrontEndSettings(SettingsGroup):
    """What happens to samples before the estimator."""

    enabled: bool = True
    """False hands samples to the estimator untouched, whatever else stands here."""
    vt_ratio: Ratio = 1
    """Scales JSON samples, and records that state no ratio, to primary. Never sampled values."""
    ct_ratio: Ratio = 1
    """The same for currents."""
    vt_polarity: Literal["normal", "reversed"] = "normal"
    """Reversed changes the sign of all voltages."""
    ct_polarity: Literal["normal", "reversed"] = "normal"
    """Reversed changes the sign of all currents."""
    samples_per_cycle: WholeNumber | None = Field(default=None, ge=4, le=308)
    """Decimation, by a whole factor, keeps at least this many. Null: 80 for adaptive, otherwise 12."""
    anti_alias_cutoff_hz: float | None = Field(default=None, ge=60, le=7000)
    """Corner of a third-order Butterworth filter. Null: 0.3 of the decimated rate, or no filter."""
    multiplexer_skew_s: float = Field(default=0, ge=0, le=1e-3)
    """For study: each channel is sampled this much later than the one before."""
    adc: AdcSettings | None = None
    """For study: quantisation and clipping. Null: none."""

    @property
    def factors(self) -> tuple[float, float]:
        """What the relay multiplies voltages and currents by, without the sign."""
        return (factor_of(self.vt_ratio), factor_of(self.ct_ratio)) if self.enabled else (1, 1)


class EstimatorSettings(SettingsGroup):
    """How R and L are estimated."""

    method: Method = "adaptive"
    """Adaptive, or one of the paper's four methods."""
    window_cycles: float = Field(default=0.5, ge=0.1, le=2)
    """Window of `averaged` and `least_squares`."""
    harmonics: list[Annotated[WholeNumber, Field(ge=2, le=25)]] = Field(
        default=[3, 5], min_length=1, max_length=MAX_HARMONICS
    )
    """Orders that `harmonic` rejects."""
    frequency_correction: bool = True
    """Undoes the trapezoidal rule's low reading of L at the power frequency."""
    min_determinant_pu: float = Field(default=0.02, ge=0, le=0.9)
    """Least determinant that is trusted, as a share of a pure sinusoid's of the same size."""
