"""The one divider, which takes square roots as well."""

from math import isqrt

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.parameters import FRACTION_BITS, WORD_BITS
from .word import WORD

_SKIPPED_BITS = 8
"""Few quotients need their top bits, so a division starts below them, and backs up if it must."""
_SHORT_STEPS = (WORD_BITS - _SKIPPED_BITS) // 2
_LONG_STEPS = WORD_BITS // 2
_LOOKED_UP_BITS = 3
"""Of a root."""
_ROOT_BITS = (WORD_BITS + FRACTION_BITS) // 2


class Divider(wiring.Component):
    """Long division, two bits a cycle; or a root, one bit a cycle. Both round down.

    `divide` or `take_root` takes the operands. The results stand from the cycle after the first
    with `finishing`, until the next start, which must wait for them or for `abandon`. While it
    is idle, `hold` keeps `b` in `held`.
    """

    a: Signal
    b: Signal
    divide: Signal
    take_root: Signal
    hold: Signal
    abandon: Signal
    held: Signal
    finishing: Signal
    has_quotient: Signal
    """Neither this nor `has_root` is set if the result is zero because `a` was not positive."""
    quotient: Signal
    saturated: Signal
    has_root: Signal
    root: Signal

    def __init__(self) -> None:
        super().__init__(
            {
                "a": In(WORD),
                "b": In(WORD),
                "divide": In(1),
                "take_root": In(1),
                "hold": In(1),
                "abandon": In(1),
                "held": Out(WORD),
                "finishing": Out(1),
                "has_quotient": Out(1),
                "quotient": Out(WORD_BITS - 1),
                "saturated": Out(1),
                "has_root": Out(1),
                "root": Out(_ROOT_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        a, b = self.a[:-1], self.b[:-1]
        # The remainder is kept inverted, so that a plain adder subtracts from it.
        inverse = Signal(WORD_BITS - 1, reset_less=True)
        # The dividend leaves at the top as the quotient enters at the bottom.
        bits = Signal(WORD_BITS, reset_less=True)
        # For a root this is the trial subtrahend, 4 · root + 1.
        divisor = Signal(WORD_BITS, reset_less=True)
        triple = Signal(WORD_BITS + 1, reset_less=True)
        steps = Signal(range(_ROOT_BITS))
        rooting = Signal()
        backing_up = Signal()
        stepping = Signal()

        brought_down = Cat(~bits[-2:], inverse)
        rests, goes = [], []
        for times, multiple in enumerate((divisor[:-1], divisor[:-1] << 1, triple), 1):
            rest = Signal(len(brought_down) + 1, name=f"less_{times}_times")
            m.d.comb += rest.eq(brought_down + multiple)
            rests.append(rest[: len(inverse)])
            goes.append(~rest[-1] & stepping & (~rooting if times > 1 else 1))
        once, twice, thrice = goes

        first_root, first_rest = _look_up_root(m, a)
        unchanged = Signal.like(inverse)  # the next remainder, if nothing is subtracted
        with m.If(self.divide):
            m.d.comb += unchanged.eq(~Cat(a[_SKIPPED_BITS:], Const(0, _SKIPPED_BITS)))
            m.d.sync += [
                bits.eq(a << WORD_BITS - _SKIPPED_BITS),
                triple.eq(b + (b << 1)),
                backing_up.eq(a[_SKIPPED_BITS:] >= b),
                steps.eq(_SHORT_STEPS),
            ]
        with m.Elif(self.take_root):
            m.d.comb += unchanged.eq(~(first_rest | Const(0, len(inverse))))
            m.d.sync += [
                bits.eq(a << 2 * _LOOKED_UP_BITS),
                divisor.eq(Cat(Const(1, 2), first_root)),
                steps.eq(_ROOT_BITS - _LOOKED_UP_BITS),
            ]
        with m.Elif(backing_up):
            m.d.comb += unchanged.eq(Cat(inverse[_SKIPPED_BITS:], Const(-1, _SKIPPED_BITS)))
            m.d.sync += [
                bits[-2 * _SKIPPED_BITS :].eq(Cat(bits[-_SKIPPED_BITS:], ~inverse[:_SKIPPED_BITS])),
                backing_up.eq(0),
                steps.eq(_LONG_STEPS),
            ]
        with m.Else():
            m.d.comb += unchanged.eq(brought_down[: len(inverse)])
            with m.If(stepping):
                digit = Cat(Mux(twice, thrice, once & ~rooting), twice)
                m.d.sync += [bits.eq(Cat(digit, bits[:-2])), steps.eq(steps - 1)]
                with m.If(rooting):
                    found = Cat(once, divisor[2 : _ROOT_BITS + 1])
                    m.d.sync += divisor.eq(Cat(Const(1, 2), found))
        m.d.sync += inverse.eq(
            Mux(twice, Mux(thrice, rests[2], rests[1]), Mux(once, rests[0], unchanged))
        )

        with m.If(self.divide | self.hold):
            m.d.sync += divisor.eq(self.b)
        with m.If(self.divide | self.take_root):
            positive = ~self.a[-1] & a.any()
            m.d.sync += [
                rooting.eq(self.take_root),
                self.has_quotient.eq(self.divide & positive),
                self.has_root.eq(self.take_root & positive),
            ]
        with m.If(self.abandon):
            m.d.sync += [steps.eq(0), backing_up.eq(0)]
        m.d.comb += [
            stepping.eq((steps != 0) & ~backing_up),
            self.finishing.eq(steps <= 1),
            self.held.eq(divisor),
            self.quotient.eq(bits[:-1]),
            # A quotient of more than 31 bits, or a zero divisor, sets the top bit.
            self.saturated.eq(bits[-1] | divisor[-1]),
            self.root.eq(divisor[2 : _ROOT_BITS + 2]),
        ]
        return m


def _look_up_root(m: Module, radicand: Value) -> tuple[Value, Value]:
    """The top bits of the root, and what they leave of the radicand's top bits."""
    top = radicand[WORD_BITS - 2 * _LOOKED_UP_BITS :]
    root = Signal(_LOOKED_UP_BITS)
    rest = Signal(_LOOKED_UP_BITS + 1)
    with m.Switch(top):
        for square in range(1 << len(top)):
            with m.Case(square):
                m.d.comb += [root.eq(isqrt(square)), rest.eq(square - isqrt(square) ** 2)]
    return root, rest
