"""The AD7949: its serial frames, and bursts of them summed for each channel."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..spec import adc
from ..spec.adc import Channel
from ..spec.timing import Timing


class AdcPins(wiring.PureInterface):
    cnv: Signal
    sck: Signal
    din: Signal
    sdo: Signal


ADC = wiring.Signature({"cnv": Out(1), "sck": Out(1), "din": Out(1), "sdo": In(1)})


class Ad7949(wiring.Component):
    """Converts, then reads and writes, without the busy indicator, for as long as `run` is high.

    `channel` is taken as each conversion ends. `done` marks the last cycle of a frame, when `code`
    is the result for the channel taken two frames before, and `run` decides on another frame.
    """

    pins: AdcPins
    run: Signal
    channel: Signal
    done: Signal
    code: Signal

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        super().__init__(
            {
                "pins": Out(ADC),
                "run": In(1),
                "channel": In(3),
                "done": Out(1),
                "code": Out(adc.BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pins, timing = self.pins, self._timing
        wait = Signal(range(timing.convert_cycles))
        edges_left = Signal(range(2 * adc.BITS + 1))
        config = Signal(adc.BITS)
        active = Signal()
        m.d.comb += pins.din.eq(config[-1])

        with m.If(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        with m.Elif(pins.cnv):
            m.d.sync += [
                pins.cnv.eq(0),
                config.eq(adc.config_word(0) | self.channel << 7),
                edges_left.eq(2 * adc.BITS),
                wait.eq(timing.sck_half_cycles - 1),
            ]
        with m.Elif(edges_left != 0):
            m.d.sync += [
                pins.sck.eq(~pins.sck),
                edges_left.eq(edges_left - 1),
                wait.eq(timing.sck_half_cycles - 1),
            ]
            with m.If(pins.sck):
                m.d.sync += config.eq(Cat(Const(0), config[:-1]))
            with m.Else():
                m.d.sync += self.code.eq(Cat(pins.sdo, self.code[:-1]))
        with m.Else():
            m.d.comb += self.done.eq(active)
            m.d.sync += [active.eq(self.run), pins.cnv.eq(self.run)]
            with m.If(self.run):
                m.d.sync += wait.eq(timing.convert_cycles - 1)
        return m


class Acquisition(wiring.Component):
    """Sums `averages` samples of each channel, which take turns so that all see the same light.

    A burst starts once `request` and `settled` are both high, and `request` must stay high until
    the cycle of `done`. Its results hold from the next cycle until the next burst. The first
    frames are dropped: they carry conversions that were set up before the burst.
    """

    pins: AdcPins
    request: Signal
    settled: Signal
    done: Signal
    sums: data.View
    scatter: Signal
    """The range of the current samples."""
    saturated: Signal
    """One bit for each channel."""

    def __init__(self, timing: Timing, *, averages: int) -> None:
        if averages < 1:
            raise ValueError(f"a burst needs at least one sample a channel, not {averages}")
        self._timing = timing
        self._frames = adc.burst_frames(averages)
        sum_bits = (averages * adc.FULL_SCALE).bit_length()
        super().__init__(
            {
                "pins": Out(ADC),
                "request": In(1),
                "settled": In(1),
                "done": Out(1),
                "sums": Out(data.ArrayLayout(sum_bits, len(Channel))),
                "scatter": Out(adc.BITS),
                "saturated": Out(len(Channel)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.adc = converter = Ad7949(self._timing)
        wiring.connect(m, wiring.flipped(self.pins), converter.pins)
        code = converter.code
        busy = Signal()
        frame = Signal(range(self._frames))
        lowest = Signal(adc.BITS)
        highest = Signal(adc.BITS)
        m.d.comb += [
            # Both modulo four channels.
            converter.channel.eq((frame + adc.PIPELINE_FRAMES - adc.LEAD_FRAMES)[:2]),
            self.done.eq(converter.done & (frame == self._frames - 1)),
            converter.run.eq(busy & ~self.done),
            self.scatter.eq(highest - lowest),
        ]
        returned = (frame - adc.LEAD_FRAMES)[:2]

        with m.If(~busy & self.request & self.settled):
            m.d.sync += [
                busy.eq(1),
                frame.eq(0),
                self.sums.as_value().eq(0),
                self.saturated.eq(0),
                lowest.eq(adc.FULL_SCALE),
                highest.eq(0),
            ]
        with m.Elif(converter.done):
            m.d.sync += [frame.eq(frame + 1), busy.eq(~self.done)]
            with m.If(frame >= adc.LEAD_FRAMES):
                # The sums rotate past one adder, and are back in place after each turn.
                oldest, *others = (self.sums[channel] for channel in range(len(Channel)))
                m.d.sync += [
                    self.sums.as_value().eq(Cat(*others, oldest + code)),
                    self.saturated.eq(Cat(self.saturated[1:], self.saturated[0] | code.all())),
                ]
                with m.If((returned == Channel.CURRENT) & (code < lowest)):
                    m.d.sync += lowest.eq(code)
                with m.If((returned == Channel.CURRENT) & (code > highest)):
                    m.d.sync += highest.eq(code)
        return m
