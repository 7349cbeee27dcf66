"""The datapath's word: signed, with 16 fraction bits."""

from functools import reduce
from operator import or_

from amaranth import Mux, Value, signed

from ...spec.parameters import WORD_BITS

WORD = signed(WORD_BITS)


def one_of(*choices: tuple[Value, Value | int]) -> Value:
    """Each choice is a condition and a value. At most one condition holds; zero if none does."""
    return reduce(or_, (Mux(chosen, value, 0) for chosen, value in choices))
