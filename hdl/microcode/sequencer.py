"""Steps through a microprogram in ROM, on one shared datapath."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.notes import Note
from .arithmetic import WORD, Divider, Multiplier, SquareRoot
from .isa import TABLE_ALIGN_BITS, Op, Port, Program
from .scratch import HOST, HostAccess, Scratch

WRITE = data.StructLayout({"port": Port, "value": WORD})
NOTE = data.StructLayout({"kind": range(len(Note)), "value": WORD})


def _filled(words: int) -> int:
    return words + -words % 256


class Sequencer(wiring.Component):
    """Three stages: fetch, read the registers, execute.

    An instruction takes one cycle, and a taken branch, a load or a product two. `read_data`
    must follow `read_port` within the cycle. A write waits for `ready`; a note waits for nothing.
    """

    read_port: Signal
    read_data: Signal
    writes: stream.Interface
    notes: stream.Interface
    host: HostAccess
    restart: Signal
    """Starts the program again from its top, whatever the state."""
    upset: Signal
    """Pulses when the sequencer has found damage, and is restarting by itself."""

    def __init__(self, program: Program) -> None:
        self._program = program
        super().__init__(
            {
                "read_port": Out(Port),
                "read_data": In(WORD),
                "writes": Out(stream.Signature(WRITE)),
                "notes": Out(stream.Signature(NOTE, always_ready=True)),
                "host": In(HOST),
                "restart": In(1),
                "upset": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, layout = self._program, self._program.layout
        words: list[Any] = [
            dict(zip(("op", "a", "b", "c"), i, strict=True)) for i in program.instructions
        ]
        # Both are filled out to whole block RAMs, so that no word in one is undefined.
        m.submodules.rom = rom = memory.Memory(shape=layout, depth=_filled(len(words)), init=words)
        m.submodules.registers = registers = memory.Memory(
            shape=WORD, depth=_filled(len(program.registers)), init=program.registers
        )
        fetch, store = rom.read_port(), registers.write_port()
        read_a, read_b = (registers.read_port(transparent_for=[store]) for _ in range(2))

        fetched = data.View(layout, fetch.data)
        fetched_address = Signal(len(fetch.addr), init=(1 << len(fetch.addr)) - 1)  # wraps to 0
        fetched_valid = Signal()
        current = data.View(layout, Signal(layout.size, name="current"))
        valid = Signal()
        started = Signal()  # the instruction is past its first cycle
        waiting = Signal()
        jumps = Signal()

        target = Mux(current.op == Op.RETURN, read_a.data, current.c)
        m.d.comb += [
            fetch.addr.eq(Mux(jumps, target, fetched_address + 1)),
            read_a.addr.eq(fetched.a),
            read_b.addr.eq(fetched.b),
            *(port.en.eq(~waiting) for port in (fetch, read_a, read_b)),
        ]
        m.d.sync += started.eq(waiting)
        with m.If(~waiting):
            m.d.sync += [
                fetched_address.eq(fetch.addr),
                fetched_valid.eq(1),
                current.eq(fetched),
                valid.eq(fetched_valid & ~jumps),
            ]
        with m.If(self.restart):
            m.d.sync += [s.eq(s.init) for s in (fetched_address, fetched_valid, valid, started)]

        m.submodules.multiplier = multiplier = Multiplier()
        m.submodules.divider = divider = Divider()
        m.submodules.square_root = square_root = SquareRoot()
        m.submodules.scratch = scratch = Scratch(words=program.scratch_words)
        a, b = read_a.data, read_b.data
        difference = Signal(WORD.width + 1)
        less = difference[-1]
        table = Mux(current.op == Op.STORE, current.c, current.b)
        m.d.comb += [
            difference.eq(a - b),
            *(port.eq(a) for port in (multiplier.a, divider.a, square_root.a)),
            self.read_port.eq(current.b),
            *(port.eq(b) for port in (multiplier.b, divider.b, scratch.write_data)),
            scratch.address.eq(a + (table << TABLE_ALIGN_BITS)),
            self.writes.payload.port.eq(current.c),
            self.writes.payload.value.eq(a),
            self.notes.payload.kind.eq(current.c),
            self.notes.payload.value.eq(a),
            store.addr.eq(Mux(current.op == Op.CALL, current.a, current.c)),
        ]

        # Each result, and the condition on which it is ready.
        results = {
            Op.ADD: (a + b, 1),
            Op.SUB: (difference, 1),
            Op.AND: (a & b, 1),
            Op.OR: (a | b, 1),
            Op.MIN: (Mux(less, a, b), 1),
            Op.MAX: (Mux(less, b, a), 1),
            Op.LOAD: (scratch.read_data, started),
            Op.READ: (self.read_data, 1),
            Op.MUL: (multiplier.fixed, started),
            Op.IMUL: (multiplier.integer, started),
            Op.DIV: (divider.result, started & divider.done),
            Op.SQRT: (square_root.result, started & square_root.done),
            Op.CALL: (fetched_address, 1),
        }
        branches = {
            Op.IF_EQ: a == b,
            Op.IF_NE: a != b,
            Op.IF_LT: less,
            Op.IF_GE: ~less,
            Op.IF_NONE: ~(a & b).any(),
            Op.IF_ANY: (a & b).any(),
            Op.CALL: 1,
            Op.RETURN: 1,
        }
        with m.Switch(current.op):
            for op, (result, ready) in results.items():
                with m.Case(op):
                    m.d.comb += [
                        store.data.eq(result),  # modulo a word
                        store.en.eq(valid & ready),
                        waiting.eq(valid & ~store.en),
                    ]
            with m.Case(Op.WRITE):
                m.d.comb += [self.writes.valid.eq(valid), waiting.eq(valid & ~self.writes.ready)]
        with m.Switch(current.op):
            for op, taken in branches.items():
                with m.Case(op):
                    m.d.comb += jumps.eq(valid & taken)
        m.d.comb += [
            divider.start.eq(valid & ~started & (current.op == Op.DIV)),
            square_root.start.eq(valid & ~started & (current.op == Op.SQRT)),
            scratch.write.eq(valid & (current.op == Op.STORE)),
            self.notes.valid.eq(valid & (current.op == Op.NOTE)),
        ]
        with m.If(self.notes.valid):
            m.d.comb += [
                scratch.write.eq(1),
                scratch.address.eq(current.c),
                scratch.write_data.eq(a),
            ]
        host = self.host
        in_use = valid & ~started & current.op.as_value().matches(Op.LOAD, Op.STORE, Op.NOTE)
        m.d.comb += host.read_data.eq(scratch.read_data)
        m.d.sync += host.ready.eq(0)
        with m.If(host.valid & ~host.ready & ~in_use):
            m.d.sync += host.ready.eq(1)
            m.d.comb += [
                scratch.write.eq(host.write),
                scratch.address.eq(host.address),
                scratch.write_data.eq(host.write_data),
            ]
        return m
