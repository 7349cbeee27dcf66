"""What the benches of single blocks share."""

from typing import Any

from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

Dut = Any


async def reset(dut: Dut) -> None:
    dut.rst.value = 1
    await ClockCycles(dut.clk, 3, rising=False)
    dut.rst.value = 0


async def power_up(dut: Dut, period_ps: int = 83_334) -> None:
    """Inputs change, and outputs are read, at falling edges of the clock."""
    Clock(dut.clk, period_ps, "ps").start()
    await reset(dut)
