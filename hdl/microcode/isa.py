"""The sequencer's instructions."""

from dataclasses import dataclass

from amaranth.lib import data, enum

from .ports import Port as Port

TABLE_ALIGN_BITS = 5


class Op(enum.Enum, shape=5):
    """`a` and `b` are the values of two registers; `c` is a literal field."""

    # Register c takes the result.
    ADD = 0
    SUB = 1
    AND = 2
    OR = 3
    MIN = 4
    MAX = 5
    LOAD = 6  # scratch[a + (the b field << TABLE_ALIGN_BITS)]
    READ = 7  # the port that the b field names
    MUL = 8  # fixed point, saturating
    IMUL = 9  # integer, the low word
    DIV = 10
    SQRT = 11

    STORE = 12  # scratch[a + (c << TABLE_ALIGN_BITS)] = b
    WRITE = 13  # port c takes a
    NOTE = 14  # a note of kind c and value a; scratch[c] = a

    # These go on at c.
    IF_EQ = 16
    IF_NE = 17
    IF_LT = 18
    IF_GE = 19
    IF_NONE = 20  # a & b == 0
    IF_ANY = 21
    CALL = 22  # the register that the a field names takes the way back
    RETURN = 23  # goes on at a


@dataclass(frozen=True)
class Program:
    instructions: tuple[tuple[Op, int, int, int], ...]
    """Each one's op and its a, b and c fields."""
    registers: tuple[int, ...]
    """Their first values; the constants are among them."""
    scratch_words: int

    @property
    def layout(self) -> data.StructLayout:
        register_bits = max(5, *(max(a, b).bit_length() for _, a, b, _ in self.instructions))
        literal_bits = max(6, *(c.bit_length() for *_, c in self.instructions))
        return data.StructLayout(
            {"op": Op, "a": register_bits, "b": register_bits, "c": literal_bits}
        )
