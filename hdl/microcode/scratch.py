"""The sequencer's memory for per-cell state."""

from amaranth import Module, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ...spec.parameters import WORD_BITS

ADDRESS_BITS = 14
HOST = wiring.Signature(
    {
        "valid": Out(1),
        "write": Out(1),
        "address": Out(ADDRESS_BITS),
        "write_data": Out(WORD_BITS),
        "ready": In(1),
        "read_data": In(WORD_BITS),
    }
)


class HostAccess(wiring.PureInterface):
    """A request holds still until `ready`, which lasts one cycle and brings `read_data`."""

    valid: Signal
    write: Signal
    address: Signal
    write_data: Signal
    ready: Signal
    read_data: Signal


class Scratch(wiring.Component):
    """One port. `read_data` follows `address` by a cycle, and is undefined after a write.

    A platform with a larger RAM than its block RAMs offers it as `get_scratch(scratch)`.
    """

    address: Signal
    write: Signal
    write_data: Signal
    read_data: Signal

    def __init__(self, *, words: int) -> None:
        self.words = words
        super().__init__(
            {
                "address": In(range(words)),
                "write": In(1),
                "write_data": In(WORD_BITS),
                "read_data": Out(WORD_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        if get_scratch := getattr(platform, "get_scratch", None):
            return get_scratch(self)
        m = Module()
        # Such RAMs start with rubbish, so this one does too: no program may count on zeros.
        rubbish = [0x9E3779B9 * (word + 1) % (1 << WORD_BITS) for word in range(self.words)]
        m.submodules.ram = ram = memory.Memory(shape=WORD_BITS, depth=self.words, init=rubbish)
        read_port, write_port = ram.read_port(), ram.write_port()
        m.d.comb += [
            read_port.addr.eq(self.address),
            read_port.en.eq(~self.write),
            self.read_data.eq(read_port.data),
            write_port.addr.eq(self.address),
            write_port.en.eq(self.write),
            write_port.data.eq(self.write_data),
        ]
        return m
