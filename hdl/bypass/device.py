"""The digital behaviour of the smart bypass (Bauwens 2016). Its charge pump is not gateware."""

import math

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...spec.bypass import HOLD_S, PUMP_S, SENSE_CYCLES

BYPASS = "pvweave_bypass"


class SmartBypass(wiring.Component):
    """Closes `gate` once `reversed` has been high for the pump's time, and holds it for a while.

    Then it opens, to see whether the cells are still reversed. Every input may be asynchronous.
    For devices in parallel, join `tob` to the `tit` of the next, and `tib` to its `tot`; tie the
    two ends high. That chain has no registers, so all gates move together, whatever the clocks.
    """

    reversed: Signal
    """The bypass's source is far enough above its drain to run the pump."""
    tit: Signal
    tib: Signal
    tot: Signal
    tob: Signal
    gate: Signal

    def __init__(self, *, pump_cycles: int, hold_cycles: int) -> None:
        if not 1 <= pump_cycles <= hold_cycles:
            raise ValueError(f"the pump takes 1 to {hold_cycles} cycles, not {pump_cycles}")
        self._pump_cycles, self._hold_cycles = pump_cycles, hold_cycles
        self.ready = Signal()
        """The paper's T_int: this device's supply is charged."""
        self.cycles = Signal(range(hold_cycles))
        """Of pumping; or, once ready, of being closed."""
        inputs = dict.fromkeys(("reversed", "tit", "tib"), In(1))
        super().__init__(inputs | dict.fromkeys(("tot", "tob", "gate"), Out(1)))

    @classmethod
    def clocked_at(cls, clock_hz: int) -> "SmartBypass":
        return cls(pump_cycles=math.ceil(PUMP_S * clock_hz), hold_cycles=round(HOLD_S * clock_hz))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += [
            self.tob.eq(self.ready & self.tit),
            self.tot.eq(self.ready & self.tib),
            self.gate.eq(self.ready & self.tit & self.tib),
        ]
        is_reversed, is_closed = Signal(), Signal()
        m.submodules.sense = FFSynchronizer(
            Cat(self.reversed, self.gate), Cat(is_reversed, is_closed), stages=SENSE_CYCLES
        )

        m.d.sync += self.cycles.eq(0)
        with m.If(~self.ready):
            with m.If(is_reversed & (self.cycles >= self._pump_cycles - 1)):
                m.d.sync += self.ready.eq(1)
            with m.Elif(is_reversed):
                m.d.sync += self.cycles.eq(self.cycles + 1)
        with m.Elif(is_closed & (self.cycles < self._hold_cycles - 1)):
            m.d.sync += self.cycles.eq(self.cycles + 1)
        # Waiting for the others, it stays charged only for as long as the cells are reversed.
        with m.Elif(is_closed | ~is_reversed):
            m.d.sync += self.ready.eq(0)
        return m
