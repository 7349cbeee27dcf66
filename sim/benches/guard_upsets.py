"""Starts the flips, and hands back their counts. The job is the cycles from one to the next."""

import cocotb
from cocotb.triggers import Timer

from ..simulator import hand_back, take_job
from .common import Dut


@cocotb.test()
async def flip(dut: Dut) -> None:
    await Timer(1, "ns")
    dut.stride.value = take_job()
    await dut.finished.value_change
    hand_back([int(count.value) for count in (dut.flips, dut.noticed, dut.shorts, dut.failures)])
