"""The whole controller of a strings network."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.adc import Channel
from ...spec.notes import Note
from ...spec.parameters import Parameters
from ..adc import ADC, Acquisition, AdcPins
from ..link import LINK, LinkPins
from ..microcode.compiler import compile_program
from ..microcode.isa import Port, Program
from ..microcode.sequencer import NOTE, Sequencer
from . import adaptive, row_column
from .switch_control import SwitchControl


class StatusPins(wiring.PureInterface):
    heartbeat: Signal
    """Toggles every 64 looks at the working wiring."""
    searching: Signal
    fault: Signal
    """At least one cell or switch is believed bad."""
    refused: Signal
    """The switch control has refused a wiring, which only a fault in the logic can cause."""


STATUS = wiring.Signature({name: Out(1) for name in ("heartbeat", "searching", "fault", "refused")})


def program_for(parameters: Parameters) -> Program:
    return compile_program(adaptive.main if parameters.adaptive else row_column.main, parameters)


class Controller(wiring.Component):
    """The sequencer senses, predicts, diagnoses and plans; fixed logic guards the pins.

    `idle_cycles` and `patrol_ticks` are the two long waits. Left undriven they are the design's.
    """

    adc: AdcPins
    link: LinkPins
    status: StatusPins
    notes: stream.Interface
    idle_cycles: Signal
    patrol_ticks: Signal

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        timing = parameters.timing
        super().__init__(
            {
                "adc": Out(ADC),
                "link": Out(LINK),
                "status": Out(STATUS),
                "notes": Out(stream.Signature(NOTE, always_ready=True)),
                "idle_cycles": In(26, init=timing.idle_cycles),  # pyright: ignore[reportCallIssue]
                "patrol_ticks": In(28, init=timing.patrol_ticks),  # pyright: ignore[reportCallIssue]
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self._parameters
        m.submodules.switches = switches = SwitchControl(p.timing, cells=p.cells)
        m.submodules.acquisition = acquisition = Acquisition(p.timing, averages=p.averages)
        m.submodules.sequencer = sequencer = Sequencer(program_for(p))
        wiring.connect(m, switches.link, wiring.flipped(self.link))
        wiring.connect(m, acquisition.pins, wiring.flipped(self.adc))
        wiring.connect(m, sequencer.notes, wiring.flipped(self.notes))
        m.d.comb += [
            acquisition.settled.eq(switches.settled),
            self.status.refused.eq(switches.refused),
        ]

        readable = {Port[channel.name]: acquisition.sums[int(channel)] for channel in Channel} | {
            Port.SCATTER: acquisition.scatter,
            Port.SATURATED: acquisition.saturated,
            Port.PATROL_TICKS: self.patrol_ticks,
        }
        with m.Switch(sequencer.read_port):
            for port, value in readable.items():
                with m.Case(port):
                    m.d.comb += sequencer.read_data.eq(value)

        writes, run = sequencer.writes, switches.runs.payload
        value = writes.payload.value
        close = Signal(3)
        idled = Signal.like(self.idle_cycles, init=0)
        m.d.sync += idled.eq(0)
        m.d.comb += [
            run.first.eq(value[:8]),
            run.last.eq(value[8:16]),
            run.close.eq(close),
            run.end.eq(writes.payload.port == Port.APPLY),
            writes.ready.eq(1),
        ]
        with m.If(writes.valid), m.Switch(writes.payload.port):
            with m.Case(Port.CLOSE):
                m.d.sync += close.eq(value[:3])
            with m.Case(Port.RUN, Port.APPLY):
                m.d.comb += [switches.runs.valid.eq(1), writes.ready.eq(switches.runs.ready)]
            with m.Case(Port.CONVERT):
                m.d.comb += [acquisition.request.eq(1), writes.ready.eq(acquisition.done)]
            with m.Case(Port.IDLE):
                m.d.comb += writes.ready.eq(idled >= self.idle_cycles)
                with m.If(~writes.ready):
                    m.d.sync += idled.eq(idled + 1)
            with m.Case(Port.FAULTS):
                m.d.sync += self.status.fault.eq(value[:9].any())

        looks = Signal(7)
        m.d.comb += self.status.heartbeat.eq(looks[-1])
        with m.If(self.notes.valid), m.Switch(self.notes.payload.kind):
            with m.Case(Note.IDLE):
                m.d.sync += looks.eq(looks + 1)
            with m.Case(Note.ALARM):
                m.d.sync += self.status.searching.eq(1)
            with m.Case(Note.STEADY):
                m.d.sync += self.status.searching.eq(0)
        return m
