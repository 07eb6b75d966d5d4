"""After a change of settings, holds back what only the new settings would trip on."""

from relay_core.compiling import stage
from relay_core.fast.disturbance import Disturbance
from relay_core.records import Record
from relay_core.tripping.zones import Zones

# A change of 40 % of the nominal voltage, or of the whole nominal current, is a fault and not the settings.
_FAULT_SIZE = 20.0**2


class SettingsHold(Record):
    active: bool
    old_zones: Zones  # unused where more than the zones has changed
    running: int  # verdict bits of zones that had picked up already
    clear_samples: int  # how long nothing must have been held
    quiet_samples: int
    age_samples: int
    held: bool  # a verdict, on this sample
    holding: bool


@stage
def release_when_clear(hold: SettingsHold, busy: bool, disturbance: Disturbance) -> None:
    """The hold ends when nothing has been near a trip for a while, or a new fault comes."""
    held, hold.held = hold.held, False
    hold.age_samples += 1
    hold.quiet_samples = 0 if held or busy else hold.quiet_samples + 1
    fresh = disturbance.active and disturbance.span < hold.age_samples
    fault = fresh and not busy and (not hold.holding or disturbance.size > _FAULT_SIZE)
    hold.active = not (fault or hold.quiet_samples > hold.clear_samples)
    hold.holding = hold.active and (held or hold.holding)
