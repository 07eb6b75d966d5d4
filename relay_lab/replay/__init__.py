"""Runs a recorded file through a relay."""

from relay_lab.replay.run import Replay, replay

__all__ = ["Replay", "replay"]
