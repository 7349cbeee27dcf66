"""Times the rest between two readings, and restarts a microprogram that never comes to rest."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

IDLE_BITS = 26


class Watchdog(wiring.Component):
    """`rested` ends a rest of `idle_cycles`. `bite` pulses after `limit_cycles` without one.

    The limit is rounded up to a power of two. An upset can only make either come early, or
    put it off once.
    """

    resting: Signal
    idle_cycles: Signal
    rested: Signal
    bite: Signal

    def __init__(self, *, limit_cycles: int) -> None:
        if limit_cycles < 2:
            raise ValueError(f"a watchdog needs two cycles or more, not {limit_cycles}")
        self._limit_bit = (limit_cycles - 1).bit_length()
        super().__init__(
            {"resting": In(1), "idle_cycles": In(IDLE_BITS), "rested": Out(1), "bite": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cycles = Signal(max(self._limit_bit + 1, IDLE_BITS))
        was_resting, long_enough = Signal(), Signal()
        m.d.sync += [
            was_resting.eq(self.resting & ~self.rested),
            long_enough.eq(was_resting & (cycles >= self.idle_cycles)),
            self.bite.eq(~was_resting & cycles[self._limit_bit :].any() & ~self.bite),
            cycles.eq(cycles + 1),
        ]
        m.d.comb += self.rested.eq(was_resting & long_enough)
        with m.If(self.bite | self.rested | (self.resting & ~was_resting)):
            m.d.sync += cycles.eq(0)
        return m
