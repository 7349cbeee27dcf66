"""The ports that a microprogram reads and writes. There is room for 32."""

from amaranth.lib import enum


class Port(enum.IntEnum, shape=5):
    # Read.
    CURRENT = 0
    VOLTAGE = 1
    REFERENCE = 2
    TEMPERATURE = 3
    SCATTER = 4
    SATURATED = 5
    PATROL_TICKS = 6
    # Written. The sequencer waits until the write has taken effect.
    CLOSE = 8  # the kinds of switch that the following runs close
    RUN = 9  # last << 8 | first
    APPLY = 10
    CONVERT = 11
    IDLE = 12
    FAULTS = 13  # how many cells have a fault
