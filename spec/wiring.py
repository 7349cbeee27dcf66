"""Wirings and switch states of the strings network.

Cells count from 0 here, and from 1 in everything that a user reads or writes.
"""

from collections.abc import Iterable, Sequence
from enum import IntFlag
from typing import NamedTuple

Run = tuple[int, int]
"""The first and the last cell of one string."""

Wiring = tuple[Run, ...]
"""Strings in parallel, in the order of the chain."""


class Close(IntFlag):
    """The kinds of switch that a run closes. A working string closes all three."""

    N = 1
    P = 2
    T = 4
    ALL = 7


class Switches(NamedTuple):
    """The closed switches; bit i stands for cell i.

    N joins a cell's bottom to ground, P its top to the bus, T its bottom to the next cell's top.
    """

    n: int = 0
    p: int = 0
    t: int = 0

    @classmethod
    def of(cls, runs: Iterable[Run], close: Close = Close.ALL) -> "Switches":
        n = p = t = 0
        for first, last in runs:
            n |= 1 << last
            p |= 1 << first
            t |= (1 << last) - (1 << first)
        return cls(n * (Close.N in close), p * (Close.P in close), t * (Close.T in close))

    @classmethod
    def of_nodes(cls, closed: Sequence[int]) -> "Switches":
        """From each node's `Close`."""
        return cls(*(sum((c >> bit & 1) << n for n, c in enumerate(closed)) for bit in range(3)))

    def union(self, other: "Switches") -> "Switches":
        return Switches(self.n | other.n, self.p | other.p, self.t | other.t)

    def is_legal(self, cells: int) -> bool:
        """Whether these are some or all of the switches of a set of disjoint strings."""
        return not (self.t & (self.n | self.p >> 1) or self.t >> (cells - 1))

    def strings(self) -> Wiring:
        """The runs that reach from the bus to ground."""
        runs = []
        for first in set_bits(self.p):
            joined = self.t >> first
            last = first + (~joined & (joined + 1)).bit_length() - 1
            if self.n >> last & 1:
                runs.append((first, last))
        return tuple(runs)


def set_bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]
