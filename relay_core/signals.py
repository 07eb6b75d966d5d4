"""A relay's binary signals, one bit each."""

from enum import IntFlag, auto


class Signal(IntFlag):
    START = auto()
    TRIP = auto()
    TARGET = auto()  # latched by a trip until an operator clears it
    ZONE_1_START = auto()
    ZONE_2_START = auto()
    ZONE_3_START = auto()
    ZONE_4_START = auto()
    ZONE_5_START = auto()
    ZONE_1_TRIP = auto()
    ZONE_2_TRIP = auto()
    ZONE_3_TRIP = auto()
    ZONE_4_TRIP = auto()
    ZONE_5_TRIP = auto()
    PHASE_A = auto()
    PHASE_B = auto()
    PHASE_C = auto()
    EARTH = auto()
    FORWARD = auto()
    REVERSE = auto()
    SWITCH_ONTO_FAULT = auto()
    BREAKER_OPEN = auto()
    CLIPPING = auto()
    FUSE_FAILURE = auto()
    POWER_SWING = auto()
    LOAD_ENCROACHMENT = auto()
    OPEN_POLE = auto()
    DEAD_LINE = auto()
    DATA_BLOCK = auto()
    EXTERNAL_BLOCK = auto()
    SETTINGS_BLOCK = auto()
