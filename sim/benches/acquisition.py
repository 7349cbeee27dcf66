"""The ADC interface against the pin-level AD7949. The job is the averages and the period."""

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer

from ...golden.controller.acquisition import reduce_burst
from ...spec import adc
from ..simulator import take_job
from .common import Dut, power_up
from .layout import pack_codes


@cocotb.test()
async def bursts_wait_for_settling_and_sum_as_the_golden_model_does(dut: Dut) -> None:
    averages, period_ps = take_job()
    dut.request.value = dut.settled.value = 0
    await power_up(dut, period_ps)
    rng = np.random.default_rng(1)
    shape = (adc.burst_frames(averages), len(adc.Channel))
    bursts = [rng.integers(adc.FULL_SCALE, size=shape) for _ in adc.Channel]
    for channel, codes in enumerate(bursts):
        codes[adc.LEAD_FRAMES + 4 + channel, channel] = adc.FULL_SCALE
        codes[: adc.LEAD_FRAMES] = adc.FULL_SCALE
    for codes in [*bursts, np.full(shape, adc.FULL_SCALE), np.zeros(shape, dtype=np.int64)]:
        dut.codes.value = pack_codes(codes)
        before = dut.burst.value
        dut.request.value, dut.settled.value = 1, 0
        await Timer(10, "us")
        assert dut.burst.value == before, "it sampled before the wiring had settled"
        await FallingEdge(dut.clk)
        dut.settled.value = 1
        while not dut.done.value:
            await RisingEdge(dut.done)
            await FallingEdge(dut.clk)
        dut.request.value = 0
        await ClockCycles(dut.clk, 2, rising=False)

        width = len(dut.sums) // len(adc.Channel)
        sums = (
            int(dut.sums.value) >> width * channel & (1 << width) - 1 for channel in adc.Channel
        )
        found = (tuple(sums), int(dut.scatter.value), int(dut.saturated.value))
        assert found == reduce_burst(codes)[:3]
    assert dut.errors.value == 0, "it broke the ADC's timing"
