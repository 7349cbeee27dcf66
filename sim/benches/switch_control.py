"""The switch control with a node for each cell. The job is the number of cells."""

import random
from itertools import pairwise

import cocotb
from cocotb.triggers import FallingEdge, ReadOnly, RisingEdge

from ...spec.wiring import Close, Run, Switches
from ..replay import hash_link
from ..simulator import take_job
from .common import Dut, power_up, reset


def pins(dut: Dut) -> Switches:
    return Switches(int(dut.n.value), int(dut.p.value), int(dut.t.value))


async def apply(dut: Dut, runs: list[Run], close: Close = Close.ALL) -> None:
    for payload in [*(first | last << 8 | close << 16 for first, last in runs), 1 << 19]:
        dut.runs_payload.value = int(payload)
        dut.runs_valid.value = 1
        taken = False
        while not taken:
            await ReadOnly()
            taken = dut.runs_ready.value
            await FallingEdge(dut.clk)
    dut.runs_valid.value = 0
    if not dut.settled.value:
        await RisingEdge(dut.settled)
    await FallingEdge(dut.clk)


def random_wiring(cells: int) -> list[Run]:
    cuts = sorted({0, cells, *random.choices(range(cells), k=random.randrange(cells))})
    return [(a, b - 1) for a, b in pairwise(cuts) if random.random() < 0.8]


async def start(dut: Dut) -> int:
    dut.runs_valid.value = dut.runs_payload.value = 0
    await power_up(dut)
    return take_job()


@cocotb.test()
async def only_changes_are_sent_and_every_state_is_legal(dut: Dut) -> None:
    cells = await start(dut)
    for _ in range(25):
        before, link_hash = pins(dut), int(dut.link_hash.value)
        runs, close = random_wiring(cells), Close(random.choice([7, 7, 7, 1, 2, 3]))
        await apply(dut, runs, close)
        assert pins(dut) == Switches.of(runs, close)
        assert int(dut.link_hash.value) == hash_link(link_hash, before, pins(dut), cells)
    assert (dut.unsafe_states.value, dut.errors.value, dut.refused.value) == (0, 0, 0)


@cocotb.test()
async def a_wiring_with_a_bad_run_is_not_sent(dut: Dut) -> None:
    cells = await start(dut)
    bad_wirings = [[(0, 1), (1, 1)], [(1, 1), (0, 0)], [(1, 0)]]
    for bad in bad_wirings + [[(0, cells)]] * (cells < 256):
        await apply(dut, [(0, cells - 1)])
        await apply(dut, bad)
        assert pins(dut).strings() == ((0, cells - 1),)
        assert dut.refused.value
        await apply(dut, [(1, 1)])
        assert pins(dut) == Switches.of([(1, 1)])


@cocotb.test()
async def reset_opens_every_switch_and_forgets_what_was_sent(dut: Dut) -> None:
    cells = await start(dut)
    for _ in range(2):
        await apply(dut, [(0, cells - 1)])
        assert pins(dut) == Switches.of([(0, cells - 1)])
        await reset(dut)
        assert pins(dut) == Switches()


@cocotb.test()
async def an_upset_phase_opens_every_switch(dut: Dut) -> None:
    cells = await start(dut)
    for bit in range(4):
        await apply(dut, [(0, cells - 1)])
        assert pins(dut) == Switches.of([(0, cells - 1)])
        dut.control.phase.value = int(dut.control.phase.value) ^ 1 << bit
        await RisingEdge(dut.settled)
        await FallingEdge(dut.clk)
        assert pins(dut) == Switches()
        await apply(dut, [(1, 1)])  # may be the tail of a wiring that the upset cut in two
        assert pins(dut) == Switches()
