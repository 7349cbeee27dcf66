"""The register file: two copies, one for each operand, with a parity bit for each word."""

from amaranth import Module, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ...spec.parameters import WORD_BITS
from .isa import Program
from .word import WORD


class RegisterFile(wiring.Component):
    """`a` and `b`, and whether they are damaged, follow their addresses by a cycle. They include a
    write in the cycle of the address. A write goes to both copies, and to a constant only with
    `mending`.
    """

    a_address: Signal
    a: Signal
    a_damaged: Signal
    b_address: Signal
    b: Signal
    b_damaged: Signal
    write: Signal
    mending: Signal
    write_address: Signal
    write_data: Signal

    def __init__(self, program: Program) -> None:
        self._program = program
        address = In(program.register_bits)
        super().__init__(
            {
                "a_address": address,
                "a": Out(WORD),
                "a_damaged": Out(1),
                "b_address": address,
                "b": Out(WORD),
                "b_damaged": Out(1),
                "write": In(1),
                "mending": In(1),
                "write_address": address,
                "write_data": In(WORD),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = 1 << self._program.register_bits
        words = [value % (1 << WORD_BITS) for value in self._program.registers]
        write = Signal()
        m.d.comb += write.eq(
            self.write & (self.mending | (self.write_address < self._program.variables))
        )
        # There is no time left for the parity, so it follows its word a cycle later. A reset must
        # not come between them.
        wrote = Signal(reset_less=True)
        written_address = Signal.like(self.write_address, reset_less=True)
        written = Signal(WORD_BITS, reset_less=True)
        m.d.sync += [
            wrote.eq(write),
            written_address.eq(self.write_address),
            written.eq(self.write_data),
        ]

        for side, address, value, damaged in (
            ("a", self.a_address, self.a, self.a_damaged),
            ("b", self.b_address, self.b, self.b_damaged),
        ):
            copy = memory.Memory(shape=WORD_BITS, depth=depth, init=words)
            parities = memory.Memory(shape=1, depth=depth, init=[w.bit_count() % 2 for w in words])
            m.submodules[f"copy_{side}"], m.submodules[f"parities_{side}"] = copy, parities
            found = []
            for ram, enable, write_address, write_data in (
                (copy, write, self.write_address, self.write_data),
                (parities, wrote, written_address, written.xor()),
            ):
                write_port = ram.write_port()
                read_port = ram.read_port(transparent_for=[write_port])
                m.d.comb += [
                    write_port.en.eq(enable),
                    write_port.addr.eq(write_address),
                    write_port.data.eq(write_data),
                    read_port.addr.eq(address),
                ]
                found.append(read_port.data)
            word, parity = found
            same_address = Signal(reset_less=True, name=f"{side}_is_newest")
            m.d.sync += same_address.eq(address == self.write_address)
            m.d.comb += [
                value.eq(word),
                damaged.eq((word.xor() ^ parity) & ~(wrote & same_address)),
            ]
        return m
