"""Takes the panel from one wiring to the next without passing through an illegal state."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, enum, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.design import MAX_CELLS, MIN_CELLS
from ...spec.timing import Timing, address_bits
from ..link import CLOSED, LINK, LinkPins, Serialiser

RUN = data.StructLayout({"first": 8, "last": 8, "close": CLOSED, "end": 1})
"""One string and the kinds of switch to close in it; or, with `end`, the end of a wiring."""


class RunExpander(wiring.Component):
    """Turns runs into each cell's switches, one cell a cycle and every cell once a wiring.

    Its cursor only moves forward, so whatever comes in, the strings that go out are disjoint.
    A run that overlaps an earlier one or leaves the panel is dropped, with a pulse of `bad_run`.
    """

    runs: stream.Interface
    enable: Signal
    cell: Signal
    closed: data.View
    valid: Signal
    bad_run: Signal

    def __init__(self, *, cells: int) -> None:
        self._cells = cells
        super().__init__(
            {
                "runs": In(stream.Signature(RUN)),
                "enable": In(1),
                "cell": Out(range(cells + 1)),
                "closed": Out(CLOSED),
                "valid": Out(1),
                "bad_run": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        run, cell = self.runs.payload, self.cell
        inside = Signal()
        at_first, at_last = cell == run.first, cell == run.last
        with m.If(self.enable & self.runs.valid):
            with m.If(run.end & (cell == self._cells)):
                m.d.comb += self.runs.ready.eq(1)
                m.d.sync += cell.eq(0)
            with m.Elif(run.end):
                m.d.comb += self.valid.eq(1)
            with m.Elif(
                (~inside & (run.first < cell)) | (run.last < run.first) | (run.last >= self._cells)
            ):
                m.d.comb += [self.runs.ready.eq(1), self.bad_run.eq(1)]
            with m.Else():
                joins = (inside | at_first) & ~at_last
                m.d.sync += inside.eq(joins)
                m.d.comb += [
                    self.valid.eq(1),
                    self.closed.p.eq(run.close.p & at_first),
                    self.closed.t.eq(run.close.t & joins),
                    self.closed.n.eq(run.close.n & at_last),
                    self.runs.ready.eq(at_last),
                ]
        with m.If(self.valid):
            m.d.sync += cell.eq(cell + 1)
        return m


class _Phase(enum.Enum, shape=4):
    """Any two codes differ in two bits or more, so one upset gives none of them."""

    RESET = 0b0000
    LOAD = 0b0011
    OPEN = 0b0101
    DEAD_TIME = 0b0110
    CLOSE = 0b1001
    SETTLE = 0b1010


class SwitchControl(wiring.Component):
    """Sends a wiring's changes to the nodes: all the opening, a dead time, all the closing.

    Every state on the way is part of the old wiring or part of the new one. `settled` is low
    from a wiring's end until the settling time after its last packet. A wiring with a bad run is
    not sent at all, and sets `refused` for good. Reset, or an unknown phase, opens every switch.
    """

    runs: stream.Interface
    settled: Signal
    refused: Signal
    link: LinkPins

    def __init__(self, timing: Timing, *, cells: int) -> None:
        if not MIN_CELLS <= cells <= MAX_CELLS:
            raise ValueError(f"a panel has {MIN_CELLS} to {MAX_CELLS} cells, not {cells}")
        self._timing = timing
        self._cells = cells
        super().__init__(
            {
                "runs": In(stream.Signature(RUN)),
                "settled": Out(1),
                "refused": Out(1),
                "link": Out(LINK),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timing, cells = self._timing, self._cells
        m.submodules.expander = expander = RunExpander(cells=cells)
        m.submodules.serialiser = serialiser = Serialiser(
            address_bits=address_bits(cells), half_period_cycles=timing.link_half_cycles
        )
        wiring.connect(m, wiring.flipped(self.runs), expander.runs)
        wiring.connect(m, serialiser.link, wiring.flipped(self.link))
        packets = serialiser.packets

        # Each word holds a node's wanted switches, then the ones that it was last sent.
        m.submodules.nodes = nodes = memory.Memory(shape=6, depth=cells, init=[])
        read, write = nodes.read_port(), nodes.write_port(granularity=3)
        wanted, sent = read.data[:3], read.data[3:]

        phase = Signal(_Phase, attrs={"fsm_encoding": "none"})
        cell = Signal(range(cells + 1))
        fetched = Signal()
        moved = Signal()
        spoilt = Signal()  # the wiring being loaded is not to be sent
        wait = Signal(range(max(timing.dead_cycles, timing.settle_cycles) + 1))
        m.d.comb += [read.addr.eq(cell), write.addr.eq(cell), packets.payload.address.eq(cell)]
        m.d.comb += read.en.eq(write.en == 0)
        m.d.sync += fetched.eq(0)
        with m.If(wait != 0):
            m.d.sync += wait.eq(wait - 1)

        def send_changes(switches: Value, then: _Phase, cycles: int) -> None:
            m.d.comb += [packets.payload.closed.eq(switches), write.data[3:].eq(switches)]
            with m.If(cell == cells):
                with m.If(packets.ready):
                    m.d.sync += [cell.eq(0), phase.eq(then), wait.eq(cycles)]
            with m.Elif(fetched & ((switches == sent) | packets.ready)):
                m.d.sync += cell.eq(cell + 1)
                with m.If(switches != sent):
                    m.d.comb += [packets.valid.eq(1), write.en.eq(0b10)]
                    m.d.sync += moved.eq(1)
            with m.Else():
                m.d.sync += fetched.eq(1)

        with m.Switch(phase):
            with m.Case(_Phase.RESET):
                m.d.comb += [serialiser.open_all.eq(1), write.en.eq(0b11 * (cell < cells))]
                with m.If(cell < cells):
                    m.d.sync += [cell.eq(cell + 1), wait.eq(timing.settle_cycles)]
                with m.Elif((wait == 0) & packets.ready):
                    m.d.sync += [cell.eq(0), phase.eq(_Phase.DEAD_TIME)]
                    m.d.sync += wait.eq(timing.dead_cycles)
            with m.Case(_Phase.LOAD):
                m.d.comb += [
                    self.settled.eq(1),
                    expander.enable.eq(1),
                    write.addr.eq(expander.cell),
                    write.data.eq(expander.closed),
                    write.en.eq(Cat(expander.valid)),
                ]
                with m.If(expander.bad_run):
                    m.d.sync += [spoilt.eq(1), self.refused.eq(1)]
                with m.If(self.runs.valid & self.runs.ready & self.runs.payload.end):
                    m.d.sync += [spoilt.eq(0), moved.eq(0)]
                    with m.If(~spoilt):
                        m.d.sync += phase.eq(_Phase.OPEN)
            with m.Case(_Phase.OPEN):
                send_changes(sent & wanted, _Phase.DEAD_TIME, timing.dead_cycles)
            with m.Case(_Phase.DEAD_TIME), m.If(wait == 0):
                m.d.sync += phase.eq(_Phase.CLOSE)
            with m.Case(_Phase.CLOSE):
                send_changes(wanted, _Phase.SETTLE, timing.settle_cycles)
            with m.Case(_Phase.SETTLE), m.If((wait == 0) | ~moved):
                m.d.sync += phase.eq(_Phase.LOAD)
            with m.Default():
                m.d.sync += [phase.eq(_Phase.RESET), cell.eq(0), spoilt.eq(1)]
        return m
