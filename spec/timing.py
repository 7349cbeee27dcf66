"""A design's waits, in cycles of the board's clock."""

import math
from dataclasses import dataclass

from . import adc
from .design import Design

CLOCK_HZ = 12_000_000
PATROL_SHARE = 0.0008
"""The share of the time that the default patrol may keep the panel off its working wiring."""


def address_bits(cells: int) -> int:
    return (cells - 1).bit_length()


def packet_bits(cells: int) -> int:
    """Start, address, N, P, T and parity."""
    return address_bits(cells) + 5


@dataclass(frozen=True)
class Timing:
    clock_hz: int
    link_half_cycles: int
    dead_cycles: int
    settle_cycles: int
    convert_cycles: int
    sck_half_cycles: int
    burst_cycles: int
    idle_cycles: int
    """The rest between two looks at the working wiring. One look and one rest are a tick."""
    start_ticks: int
    retry_ticks: int
    patrol_ticks: int

    @property
    def frame_cycles(self) -> int:
        return self.convert_cycles + (2 * adc.BITS + 1) * self.sck_half_cycles

    @property
    def tick_s(self) -> float:
        return (self.idle_cycles + self.burst_cycles) / self.clock_hz

    @classmethod
    def of(cls, design: Design, clock_hz: int = CLOCK_HZ) -> "Timing":
        def cycles(seconds: float) -> int:
            return max(1, math.ceil(seconds * clock_hz - 1e-6))

        control = design.control
        link_half = cycles(0.5 / control.link_hz)
        settle = cycles(control.settle_s)
        dead = cycles(control.dead_time_s)
        convert = cycles(adc.CONVERSION_S) + 1
        # The readout lasts 29 half periods, which must also cover the acquisition time.
        sck_half = cycles(adc.ACQUISITION_S / (2 * adc.BITS))
        frame = convert + (2 * adc.BITS + 1) * sck_half
        burst = adc.burst_frames(design.sensing.averages) * frame
        idle = cycles(control.watch_s)

        def ticks(seconds: float) -> int:
            return max(1, math.ceil(seconds * clock_hz / (idle + burst)))

        # A patrol probes each cell once, and each known fault (up to a tenth of them) again.
        packet = 2 * link_half * packet_bits(design.cells)
        probe = settle + dead + burst + 6 * packet + 8 * design.cells + 600
        patrol_s = (1.5 * design.cells + 20) * probe / clock_hz / PATROL_SHARE
        if control.search == "row-column":
            patrol_s = control.retry_s
        return cls(
            clock_hz=clock_hz,
            link_half_cycles=link_half,
            dead_cycles=dead,
            settle_cycles=settle,
            convert_cycles=convert,
            sck_half_cycles=sck_half,
            burst_cycles=burst,
            idle_cycles=idle,
            start_ticks=math.ceil(adc.REFERENCE_START_S / control.watch_s),
            retry_ticks=ticks(control.retry_s),
            patrol_ticks=ticks(control.patrol_s or patrol_s),
        )
