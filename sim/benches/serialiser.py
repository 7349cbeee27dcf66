"""The serialiser's three wires. The job is the width of an address and the half period."""

import random

import cocotb
from cocotb.triggers import FallingEdge

from ...golden.controller.link import Packet
from ..simulator import take_job
from .common import Dut, power_up


@cocotb.test()
async def packets_go_out_as_the_golden_model_writes_them(dut: Dut) -> None:
    address_bits, half_period = take_job()
    dut.packets_valid.value = dut.open_all.value = 0
    await power_up(dut)
    for _ in range(30):
        address, closed = random.getrandbits(address_bits), random.getrandbits(3)
        dut.packets_payload.value = closed << address_bits | address
        dut.packets_valid.value = 1
        await FallingEdge(dut.clk)
        dut.packets_valid.value = 0
        wires = []
        while not dut.packets_ready.value:
            wires.append((int(dut.link_clock.value), int(dut.link_data.value)))
            await FallingEdge(dut.clk)
        packet = Packet(address, *(bool(closed >> bit & 1) for bit in range(3)))
        clock = [0] * half_period + [1] * half_period
        assert wires == [(level, bit) for bit in packet.bits(1 << address_bits) for level in clock]
        assert (dut.link_clock.value, dut.link_reset.value) == (0, 0)
