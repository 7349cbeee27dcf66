"""The packets that take the switch nodes from one state to the next."""

from typing import NamedTuple

from ...spec.timing import Timing, address_bits, packet_bits
from ...spec.wiring import Switches, set_bits


class Packet(NamedTuple):
    """One node's three switches; True is closed."""

    address: int
    n: bool
    p: bool
    t: bool

    def bits(self, cells: int) -> list[int]:
        """As sent: start, address from its top bit, the three gate levels, even parity."""
        body = [self.address >> bit & 1 for bit in reversed(range(address_bits(cells)))]
        body += [int(self.n), int(not self.p), int(self.t)]
        return [1, *body, sum(body) % 2]


def packets(old: Switches, new: Switches) -> list[Packet]:
    """First every node that has a switch to open, then every node that has one to close."""
    return [
        Packet(cell, *(bool(mask >> cell & 1) for mask in state))
        for changed, state in _passes(old, new)
        for cell in set_bits(changed)
    ]


def switching_cycles(old: Switches, new: Switches, cells: int, timing: Timing) -> int:
    """About how long the change takes, settling included."""
    count = sum(changed.bit_count() for changed, _ in _passes(old, new))
    sending = count * (2 * timing.link_half_cycles * packet_bits(cells) + 1)
    return 5 * cells + sending + timing.dead_cycles + (timing.settle_cycles if count else 0)


def _passes(old: Switches, new: Switches) -> list[tuple[int, Switches]]:
    common = Switches(old.n & new.n, old.p & new.p, old.t & new.t)

    def beyond_common(state: Switches) -> int:
        return (state.n ^ common.n) | (state.p ^ common.p) | (state.t ^ common.t)

    return [(beyond_common(old), common), (beyond_common(new), new)]
