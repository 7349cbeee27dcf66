"""Steps through a microprogram in ROM, on one shared datapath, and recovers from upsets."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.notes import Note
from .datapath import Datapath
from .decoder import decode, is_one_of
from .fetcher import Fetcher
from .isa import SELECTOR_BITS, TABLE_ALIGN_BITS, Op, Program
from .ports import Port
from .registers import RegisterFile
from .rom import Rom
from .scratch import HOST, HostAccess, Scratch
from .word import WORD

WRITE = data.StructLayout({"port": Port, "value": WORD})
NOTE = data.StructLayout({"kind": range(max(Note) + 1), "value": WORD})
CORRECTED = data.StructLayout({"rom": 1, "registers": 1, "scratch": 1})


class Sequencer(wiring.Component):
    """Three stages: fetch, read the registers, execute. `isa` has the timing.

    `read_data` must follow `read_port` within the cycle. A write waits for `ready`, unless a
    restart withdraws it; a note waits for nothing.

    While a write waits, the ROM and the registers are swept and mended. Damage that the program
    meets first stops it before it can store, note or write; one lap of the sweep follows, and then
    a restart.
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
    corrected: data.View
    """Each field pulses when a word of that memory has been mended."""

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
                "corrected": Out(CORRECTED),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, program = Module(), self._program
        m.submodules.rom = rom = Rom(program)
        m.submodules.fetcher = fetcher = Fetcher(program, len(rom.address))
        m.submodules.registers = registers = RegisterFile(program)
        m.submodules.datapath = datapath = Datapath()
        m.submodules.scratch = scratch = Scratch(words=program.scratch_words)
        wiring.connect(m, wiring.flipped(self.host), scratch.host)
        word, do = rom.instruction, datapath.controls
        valid = Signal()  # an instruction executes
        live = Signal()  # and it counts
        writing = Signal()
        noting = Signal()
        stopped = Signal()
        repairing = Signal()
        sweeping = writing | repairing

        # Fetch, and read the registers.
        m.d.comb += [
            rom.address.eq(fetcher.address),
            rom.sweep.eq(sweeping),
            fetcher.instruction.eq(word),
            fetcher.guessed_wrong.eq(datapath.guessed_wrong),
            fetcher.returning.eq(do.returns & valid),
            fetcher.way_back.eq(registers.a),
            fetcher.hold.eq(do.returns | do.write | stopped),
            fetcher.interrupted.eq(sweeping | do.write),
            fetcher.stop.eq(stopped),
            registers.a_address.eq(Mux(sweeping, rom.swept_address, word.a)),
            registers.b_address.eq(Mux(sweeping, rom.swept_address, word.b)),
        ]
        offset = Signal(SELECTOR_BITS, reset_less=True)
        base = Signal(program.register_bits, reset_less=True)
        out = Signal(program.register_bits, reset_less=True)
        m.d.sync += [
            valid.eq(fetcher.issue),
            do.eq(Mux(fetcher.issue, decode(word.op), 0)),
            offset.eq(word.a),
            base.eq(Mux(is_one_of(word.op, [Op.LOAD, Op.LOAD_AT]), word.b, word.c)),
            out.eq(word.c),
        ]

        # Execute.
        m.d.comb += [
            live.eq(valid & ~fetcher.wrong_path & ~stopped),
            datapath.a.eq(registers.a),
            datapath.b.eq(registers.b),
            datapath.literal.eq(fetcher.literal),
            datapath.live.eq(live),
            datapath.abandon.eq(stopped | fetcher.wrong_path),
            datapath.read_data.eq(self.read_data),
            datapath.load_data.eq(scratch.read_data),
            scratch.request.eq(do.scratch),
            scratch.write.eq(do.store & live),
            scratch.cancel.eq(stopped),
            scratch.address.eq(Mux(do.indexed, registers.a, offset) + (base << TABLE_ALIGN_BITS)),
            scratch.write_data.eq(datapath.operand),
        ]
        selector = Signal.like(offset)
        selector_parity = Signal(reset_less=True)
        with m.If(valid):
            m.d.sync += [selector.eq(offset), selector_parity.eq(offset.xor())]
        m.d.sync += [
            noting.eq(do.note & live),
            writing.eq(do.write & live | self.writes.valid & ~self.writes.ready),
        ]
        m.d.comb += [
            self.read_port.eq(selector),
            self.writes.valid.eq(writing & ~stopped),
            self.writes.payload.port.eq(selector),
            self.writes.payload.value.eq(datapath.output),
            self.notes.valid.eq(noting & ~stopped & ~writing),
            self.notes.payload.kind.eq(selector),
            self.notes.payload.value.eq(datapath.output),
        ]

        # Keep a result: this instruction's, a slow one, the divider's, or a mended word.
        slow_out = Signal.like(out)
        divider_out = Signal.like(out)
        dividing = Signal()
        collecting = Signal()
        starts_divider = do.divide | do.take_root
        starts_slow = do.mul | do.imul | do.load | do.read
        m.d.comb += [
            fetcher.joined.eq(
                fetcher.joining
                & datapath.finishing
                & ~(starts_divider | starts_slow | datapath.coming)
            ),
            datapath.collect.eq(fetcher.joined & dividing),
        ]
        m.d.sync += [
            slow_out.eq(out),
            collecting.eq(datapath.collect),
            dividing.eq(starts_divider & live | dividing & ~fetcher.joined & ~stopped),
        ]
        with m.If(starts_divider):
            m.d.sync += divider_out.eq(out)
        destination = Signal.like(out)
        mending = Signal()
        with m.If(sweeping):
            m.d.sync += destination.eq(rom.swept_address)
        with m.Elif(datapath.coming):
            m.d.sync += destination.eq(slow_out)
        with m.Elif(fetcher.joining):
            m.d.sync += destination.eq(divider_out)
        with m.Else():
            m.d.sync += destination.eq(Mux(word.op == Op.CALL, word.a, word.c))
        due = (datapath.arriving | collecting) & ~sweeping | mending & do.passes
        m.d.comb += [
            registers.write_address.eq(destination),
            registers.write_data.eq(datapath.result),
            registers.mending.eq(mending),
            registers.late.eq(datapath.less),
            registers.write_if.eq(
                Mux(live, Cat(do.keep_unless_less, do.keep_if_less), 0) | due.replicate(2)
            ),
        ]

        # The sweep passes a sound copy of a damaged register through the logic.
        a_was_damaged = Signal()
        b_was_damaged = Signal()
        m.d.sync += [
            a_was_damaged.eq(registers.a_damaged),
            b_was_damaged.eq(registers.b_damaged),
            mending.eq(0),
        ]
        with m.If(rom.checking & (a_was_damaged | b_was_damaged)):
            m.d.sync += [s.eq(1) for s in (mending, do.from_logic, do.passes)]
            m.d.sync += [s.eq(a_was_damaged) for s in (do.either, do.subtract)]

        damage = Signal()
        was_repairing = Signal()
        still_repairing = repairing & (self.upset | ~rom.lap_done)
        m.d.comb += [
            damage.eq(
                fetcher.issue & rom.damaged
                | valid & (registers.a_damaged | registers.b_damaged)
                | fetcher.damaged
                # Nothing else moves while a write waits.
                | writing & (valid | fetcher.wrong_path | selector.xor() ^ selector_parity)
            ),
            self.upset.eq(repairing & ~was_repairing),
            rom.new_lap.eq(self.upset),
            self.corrected.rom.eq(rom.corrected),
            self.corrected.registers.eq(mending),
            self.corrected.scratch.eq(scratch.corrected),
        ]
        m.d.sync += [
            repairing.eq(damage | still_repairing),
            was_repairing.eq(repairing),
            stopped.eq(damage | still_repairing | self.restart),
        ]
        return m
