"""Settings of the sampled-value stream."""

from typing import Annotated, Literal

from pydantic import Field

from relay_core.config import PARALLEL_CHANNEL, used_channels
from schemas.settings.base import WHOLE, SettingsGroup, WholeNumber

MAX_CHANNELS = 180  # as many as fit in an Ethernet frame
MAX_NAME_LENGTH = 129
FREE_COUNTER_WRAP = 65536  # of an smpCnt that uses all its 16 bits

AppId = Annotated[int, Field(ge=0, le=0xFFFF), WHOLE]
Revision = Annotated[int, Field(ge=0, le=0xFFFF_FFFF), WHOLE]
VisibleName = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH, pattern=r"^[ -~]*$")]
Position = Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE]
ValueType = Literal["int32", "float32"]


class ChannelPositions(SettingsGroup):
    """Each channel's place in the stream's data set, from 1. The defaults are those of 9-2LE."""

    va: Position = 5
    vb: Position = 6
    vc: Position = 7
    ia: Position = 1
    ib: Position = 2
    ic: Position = 3
    in_parallel: Position | None = None
    """A parallel line's residual current, for mutual compensation."""


class StreamSettings(SettingsGroup):
    """Which sampled values feed the relay, and how they are laid out."""

    source: Literal["websocket", "ethernet"] = "websocket"
    """Ethernet subscribes on the service's interfaces, and needs sv_id."""
    sv_id: VisibleName | None = None
    """The svID to accept. Without it, the first that comes."""
    app_id: AppId | None = None
    """The APPID to accept, in decimal. Without it, the first that comes."""
    conf_rev: Revision | None = None
    """The confRev to expect. Without it, the first that comes. Another one blocks the relay."""
    channel_count: Position = 8
    """Values in the data set, not counting qualities. Another number blocks the relay."""
    value_type: ValueType = Field(
        default="int32", description="int32 values are counts. float32 values are primary amperes and volts."
    )
    quality_words: bool = Field(default=True, description="Whether each value is followed by its quality.")
    channels: ChannelPositions = Field(default_factory=ChannelPositions)
    amperes_per_count: float = Field(default=0.001, ge=1e-9, le=1000)
    """Primary current for one count of an int32."""
    volts_per_count: float = Field(default=0.01, ge=1e-9, le=1000)
    """Primary voltage for one count of an int32."""
    counter_wrap: WholeNumber | None = Field(default=None, ge=16, le=FREE_COUNTER_WRAP)
    """The count at which smpCnt returns to 0, if not once a second: 65536 for one that runs to 65535."""

    @property
    def bytes_per_channel(self) -> int:
        return 8 if self.quality_words else 4

    @property
    def scales(self) -> list[float]:
        """Volts or amperes for a 1 on the wire, from va to in_parallel."""
        if self.value_type == "float32":
            return [1.0] * 7
        return [self.volts_per_count] * 3 + [self.amperes_per_count] * 4

    def layout_faults(self, phases: int) -> list[tuple[str, str]]:
        """Each channel in use that has no place of its own, and why."""
        faults = []
        taken: dict[int, str] = {}
        for name, position in self.channels:
            if position is None or name not in (*used_channels(phases), PARALLEL_CHANNEL):
                continue
            if position > self.channel_count:
                faults.append((name, f"Position {position} is beyond channel_count, {self.channel_count}"))
            elif taken.setdefault(position, name) != name:
                faults.append((name, f"Position {position} is already that of {taken[position]}"))
        return faults
