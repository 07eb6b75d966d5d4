"""A relay's binary signals, one bit each, and the situation that it sees."""

from enum import IntEnum, IntFlag, auto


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


class Situation(IntEnum):
    """What the power system is doing, as far as the relay can tell. Fault records store the numbers."""

    DATA_DOUBTFUL = 0
    LOAD = 1
    FAULT_AHEAD = 2
    FAULT_BEHIND = 3
    SWING = 4
    POLE_OPEN = 5
    DEAD = 6
    ENERGISING = 7
    VT_FAILED = 8
    UNSETTLED = 9
