"""The three wires to the switch nodes: the serialiser at one end, a node at each cell.

A packet is a start bit (1), the address from its top bit, the N, P and T gate levels, and a bit
that makes the parity of address and levels even. Nodes sample `data` as `clock` rises.
"""

from amaranth import Cat, ClockDomain, ClockSignal, Const, Module, ResetSignal, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

CLOSED = data.StructLayout({"n": 1, "p": 1, "t": 1})
"""One node's switches; 1 is closed, whatever the gate's polarity."""


class LinkPins(wiring.PureInterface):
    clock: Signal
    data: Signal
    reset: Signal


P_ACTIVE_LOW = 0b010
"""Of the N, P and T gates, counted from bit 0, only P closes its switch when low."""

_HIGH_AT_RESET = Out(1, init=1)  # pyright: ignore[reportCallIssue]
LINK = wiring.Signature({"clock": Out(1), "data": Out(1), "reset": _HIGH_AT_RESET})


def packet_layout(address_bits: int) -> data.StructLayout:
    return data.StructLayout({"address": address_bits, "closed": CLOSED})


def check_address_bits(address_bits: int) -> None:
    if not 1 <= address_bits <= 8:
        raise ValueError(f"an address has 1 to 8 bits (2 to 256 cells), not {address_bits}")


class SwitchNode(wiring.Component):
    """One cell's deserialiser, address decoder and gate latches (Mahto 2016, §4.4).

    It needs no clock but the link's. All three gates change together as the packet's last bit
    is clocked in, unless the parity is wrong. Reset opens all three at once, with no clock.
    A gate closes its switch when high, unless its bit of `active_low` is set.
    """

    link: LinkPins
    address: Signal
    n_gate: Signal
    p_gate: Signal
    t_gate: Signal

    def __init__(self, *, address_bits: int, active_low: int = P_ACTIVE_LOW) -> None:
        check_address_bits(address_bits)
        gates = {
            name: Out(1, init=active_low >> bit & 1)  # pyright: ignore[reportCallIssue]
            for bit, name in enumerate(("n_gate", "p_gate", "t_gate"))
        }
        super().__init__({"link": In(LINK), "address": In(address_bits), **gates})
        # The start bit reaching the top marks the end of the packet, so there is no counter.
        self.received = Signal(address_bits + 4, name="received")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.link = ClockDomain(async_reset=True, local=True)
        m.d.comb += [
            ClockSignal("link").eq(self.link.clock),
            ResetSignal("link").eq(self.link.reset),
        ]
        received = self.received
        levels, address, complete = received[:3], received[3:-1], received[-1]
        with m.If(complete):
            m.d.link += received.eq(0)
            with m.If((address == self.address) & (received[:-1].xor() == self.link.data)):
                m.d.link += Cat(self.t_gate, self.p_gate, self.n_gate).eq(levels)
        with m.Else():
            m.d.link += received.eq(Cat(self.link.data, received[:-1]))
        return m


class Serialiser(wiring.Component):
    """Sends one packet at a time. `packets.ready` returns after the node has taken the last one.

    The clock rests low, and the data changes only as it falls. All three pins are registered.
    """

    packets: stream.Interface
    open_all: Signal
    link: LinkPins

    def __init__(self, *, address_bits: int, half_period_cycles: int) -> None:
        check_address_bits(address_bits)
        if half_period_cycles < 1:
            raise ValueError(f"half a period is at least one clock, not {half_period_cycles}")
        self._half_period_cycles = half_period_cycles
        super().__init__(
            {
                "packets": In(stream.Signature(packet_layout(address_bits))),
                "open_all": In(1),
                "link": Out(LINK),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        closed = self.packets.payload.closed
        body = Cat(closed.t, ~closed.p, closed.n, self.packets.payload.address)
        pending = Signal(len(body) + 1)
        bits_left = Signal(range(len(body) + 3))
        wait = Signal(range(self._half_period_cycles + 1))

        m.d.sync += self.link.reset.eq(self.open_all)
        m.d.comb += self.packets.ready.eq(bits_left == 0)
        with m.If(self.packets.ready):
            with m.If(self.packets.valid):
                m.d.sync += [
                    Cat(pending, self.link.data).eq(Cat(body.xor(), body, Const(1))),
                    bits_left.eq(len(body) + 2),
                    wait.eq(self._half_period_cycles - 1),
                ]
        with m.Elif(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        with m.Else():
            m.d.sync += [
                self.link.clock.eq(~self.link.clock),
                wait.eq(self._half_period_cycles - 1),
            ]
            with m.If(self.link.clock):
                m.d.sync += [
                    Cat(pending, self.link.data).eq(Cat(Const(0), pending)),
                    bits_left.eq(bits_left - 1),
                ]
        return m
