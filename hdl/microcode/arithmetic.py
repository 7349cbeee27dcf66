"""The one multiplier, divider and square root. Words are signed, with 16 fraction bits."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.parameters import FRACTION_BITS, WORD_BITS, WORD_MAX

WORD = signed(WORD_BITS)
_HALF = WORD_BITS // 2
_STEPS_PER_CYCLE = 3


class Multiplier(wiring.Component):
    """Both products are those of the previous cycle's operands.

    A platform may offer its registered, unsigned 16 × 16 multiplier as `get_product(x, y, out)`.
    """

    a: Signal
    b: Signal
    fixed: Signal
    integer: Signal

    def __init__(self) -> None:
        super().__init__({"a": In(WORD), "b": In(WORD), "fixed": Out(WORD), "integer": Out(WORD)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low, cross_a, cross_b, high = (
            Signal(WORD_BITS, reset_less=True, name=f"product_{n}") for n in range(4)
        )
        sign_correction = Signal(WORD_BITS, reset_less=True)
        a, b = self.a, self.b
        for product, x, y in (
            (low, a[:_HALF], b[:_HALF]),
            (cross_a, a[_HALF:], b[:_HALF]),
            (cross_b, a[:_HALF], b[_HALF:]),
            (high, a[_HALF:], b[_HALF:]),
        ):
            if get_product := getattr(platform, "get_product", None):
                m.submodules += get_product(x, y, product)
            else:
                m.d.sync += product.eq(x * y)
        m.d.sync += sign_correction.eq(Mux(a[-1], b, 0) + Mux(b[-1], a, 0))  # modulo a word
        upper = Signal(2 * WORD_BITS - _HALF)
        m.d.comb += upper.eq(Cat(low[_HALF:], high - sign_correction) + (cross_a + cross_b))
        sign_bits = upper[WORD_BITS - 1 :]
        fits = sign_bits.all() | ~sign_bits.any()
        m.d.comb += [
            self.integer.eq(Cat(low[:_HALF], upper[:_HALF])),
            self.fixed.eq(Mux(fits, upper[:WORD_BITS], Mux(upper[-1], WORD_MAX + 1, WORD_MAX))),
        ]
        return m


class _Iterative(wiring.Component):
    """`start` takes the operands, which must then hold still until `done`."""

    a: Signal
    b: Signal
    start: Signal
    done: Signal
    result: Signal

    def __init__(self) -> None:
        super().__init__(
            {"a": In(WORD), "b": In(WORD), "start": In(1), "done": Out(1), "result": Out(WORD)}
        )

    def _count(self, m: Module, steps: int) -> None:
        remaining = Signal(range(steps // _STEPS_PER_CYCLE + 1))
        m.d.comb += self.done.eq(remaining == 0)
        with m.If(self.start):
            m.d.sync += remaining.eq(steps // _STEPS_PER_CYCLE)
        with m.Elif(~self.done):
            m.d.sync += remaining.eq(remaining - 1)


def _try_subtract(m: Module, minuend: Value, subtrahend: Value, width: int) -> tuple[Value, Value]:
    """One step of long division: whether it went, and what remains."""
    difference = Signal(max(len(minuend), len(subtrahend)) + 1)
    m.d.comb += difference.eq(minuend - subtrahend)
    went = ~difference[-1]
    return went, Mux(went, difference[:width], minuend[:width])


class Divider(_Iterative):
    """a / b, rounded down and saturated, in 13 cycles. Zero unless `a` is positive."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = WORD_BITS + 1  # a whole number of cycles
        self._count(m, width)
        remainder = Signal(WORD_BITS - 1, reset_less=True)
        # The dividend leaves at the top as the quotient enters at the bottom.
        bits = Signal(width, reset_less=True)
        # Copied, to keep the register file out of the longest path.
        divisor = Signal(WORD_BITS - 1, reset_less=True)
        m.d.sync += divisor.eq(self.b[:-1])
        with m.If(self.start):
            m.d.sync += Cat(bits, remainder).eq(self.a[:-1] << FRACTION_BITS)
        with m.Elif(~self.done):
            rest, shifted = remainder, bits
            for _ in range(_STEPS_PER_CYCLE):
                went, rest = _try_subtract(m, Cat(shifted[-1], rest), divisor, len(remainder))
                shifted = Cat(went, shifted[:-1])
            m.d.sync += [remainder.eq(rest), bits.eq(shifted)]
        # A quotient that needs more than 31 bits, or a zero divisor, sets one of the first two.
        with m.If(~self.a[-1] & self.a.any()):
            m.d.comb += self.result.eq(Mux(bits[-2:].any() | self.b[-1], WORD_MAX, bits[:-2]))
        return m


class SquareRoot(_Iterative):
    """√a, rounded down, in 10 cycles. Zero for a negative `a`."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = (WORD_BITS + FRACTION_BITS) // 2
        self._count(m, width)
        radicand = Signal(WORD_BITS, reset_less=True)
        remainder = Signal(width + 1, reset_less=True)
        root = Signal(width, reset_less=True)
        with m.If(self.start):
            m.d.sync += [radicand.eq(self.a), remainder.eq(0), root.eq(0)]
        with m.Elif(~self.done):
            rest, found, pending = remainder, root, radicand
            for _ in range(_STEPS_PER_CYCLE):
                trial = Cat(Const(1, 2), found)
                went, rest = _try_subtract(m, Cat(pending[-2:], rest), trial, len(remainder))
                found, pending = Cat(went, found[:-1]), Cat(Const(0, 2), pending[:-2])
            m.d.sync += [remainder.eq(rest), root.eq(found), radicand.eq(pending)]
        with m.If(~self.a[-1]):
            m.d.comb += self.result.eq(root)
        return m
