"""Finds the registers whose values a routine still needs after a call."""

from collections.abc import Hashable, Sequence

from .isa import Op

_Instruction = tuple[Op, Hashable, Hashable, Hashable]


def needed_after_calls(code: Sequence[_Instruction | Hashable]) -> set[Hashable]:
    """`code` holds instructions, as tuples, and the labels between them."""
    position = {item: index for index, item in enumerate(code) if type(item) is not tuple}
    live: list[set[Hashable]] = [set() for _ in range(len(code) + 1)]
    needed: set[Hashable] = set()
    changed = True
    while changed:
        changed = False
        for index in reversed(range(len(code))):
            item, before = code[index], live[index + 1]
            if type(item) is tuple:
                op, a, b, c = item
                if op == Op.CALL:
                    needed |= before
                elif op == Op.RETURN:
                    before = {a}
                elif c in position:
                    always = op == Op.IF_EQ and a == b
                    before = (set() if always else before) | live[position[c]] | {a, b}
                else:
                    before = before - {c} | {a, b}
            changed |= before != live[index]
            live[index] = before
    return needed
