"""The whole controller, in closed loop with the physics."""

from functools import partial

import cocotb
from cocotb.triggers import Timer, with_timeout

from ...spec.notes import Note
from ...spec.wiring import Switches
from ..replay import Converted, Noted, Trace
from ..simulator import hand_back, take_job
from ..world import ScenarioOver, World
from .common import Dut
from .layout import NOTE_KIND_BITS, NOTE_SLOTS, STEP_MARK, pack_codes

_IDLE_CYCLES = 16
"""The rest between looks is cut to this, and the time left out is added to the device's clock."""


@cocotb.test()
async def closed_loop(dut: Dut) -> None:
    design, parameters, scenario = take_job()
    world = World(design, parameters, scenario, partial(print, STEP_MARK, flush=True))
    trace: Trace = []
    skipped_cycles = notes_read = 0
    # Icarus gives variables their first values at time 0, which must pass before any write.
    await Timer(1, "ns")
    dut.idle_cycles.value = _IDLE_CYCLES
    while True:
        await with_timeout(dut.burst.value_change, 10, "sec")
        note_count = int(dut.note_count.value)
        assert note_count - notes_read <= NOTE_SLOTS, "the ring of notes overflowed"
        for index in range(notes_read, note_count):
            word = int(dut.notes[index % NOTE_SLOTS].value)
            kind = Note(word & (1 << NOTE_KIND_BITS) - 1)
            value = (word >> NOTE_KIND_BITS & 0xFFFFFFFF ^ 1 << 31) - (1 << 31)
            trace.append(Noted(kind, value))
            world.note((word >> NOTE_KIND_BITS + 32) + skipped_cycles, kind, value)
            if kind == Note.IDLE:
                skipped_cycles += parameters.timing.idle_cycles - _IDLE_CYCLES
        notes_read = note_count

        switches = Switches(int(dut.n.value), int(dut.p.value), int(dut.t.value))
        try:
            codes = world.burst(int(dut.cycle.value) + skipped_cycles, switches)
        except ScenarioOver:
            break
        dut.codes.value = pack_codes(codes)
        dut.patrol_ticks.value = world.patrol_ticks
        trace.append(Converted(switches, int(dut.link_hash.value), codes, world.patrol_ticks))

    result = world.result("rtl")
    result.unsafe_states = int(dut.unsafe_states.value)
    result.pin_errors = int(dut.pin_errors.value)
    hand_back((result, trace))
