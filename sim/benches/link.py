"""Plays each set of wires in the job to the nodes, and hands back when their switches were closed."""

import cocotb
from cocotb.triggers import Timer

from ..simulator import hand_back, take_job
from .common import Dut


@cocotb.test()
async def play(dut: Dut) -> None:
    await Timer(1, "ns")
    steps, answers = len(dut.clocks), []
    for number, wires in enumerate(take_job()):
        dut.clocks.value, dut.datas.value, dut.resets.value = wires
        dut.asked.value = 1 - number % 2
        await dut.played.value_change
        answers.append([_levels(int(gate.value), steps) for gate in dut.changes])
    hand_back(answers)


def _levels(changes: int, steps: int) -> int:
    """Bit s is set if an odd number of changes came by step s."""
    for power in range(steps.bit_length()):
        changes = (changes ^ changes << (1 << power)) & (1 << steps) - 1
    return changes
