"""What the controller reports about itself, one note at a time."""

from enum import IntEnum, IntFlag


class Note(IntEnum):
    MEASURE = 0  # a burst of ADC frames follows; the value is its Purpose
    CURRENT = 1
    VOLTAGE = 2
    SUN = 3  # the irradiance that the controller believes in
    WARMTH = 4
    PREDICTED_CURRENT = 5
    PREDICTED_POWER = 6
    SWITCH = 7  # the switches start to move
    IDLE = 8
    READY = 9  # the ADC's reference has started
    ALARM = 10
    STEADY = 11  # the working wiring is back after a search, retry or patrol
    CELL = 12  # a new belief: cell << 16 | Fault
    LIGHT = 13  # and the light of that cell
    ADOPT = 14  # a new working wiring; the value counts its strings
    ROUND = 15  # a patrol and retry round starts
    ROUND_END = 16  # the value is 1 if nothing is left to look into


class Purpose(IntEnum):
    WATCH = 0  # the working wiring
    SEARCH = 1  # locating or classifying a new fault
    PATROL = 2
    RETRY = 3
    TRIAL = 4  # a planned wiring against the working one


class Fault(IntFlag):
    """What the controller believes about one cell and its three switches."""

    SHADED = 1
    OPEN = 2
    SHORT = 4
    UNSURE = 8  # another cause would give the same readings
    P_OPEN = 16
    N_OPEN = 32
    T_OPEN = 64
    P_CLOSED = 128
    N_CLOSED = 256
    T_CLOSED = 512
