"""Gives registers, tables and labels their addresses."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...spec.parameters import WORD_MAX, Parameters
from .isa import TABLE_ALIGN_BITS, Op, Program
from .language import Table


class Constant(NamedTuple):
    value: int


@dataclass(frozen=True)
class Global:
    owner: type | None
    name: str


@dataclass(frozen=True)
class Local:
    routine: "Routine"
    slot: int


class Label:
    pass


Register = Constant | Global | Local
Instruction = tuple[Op, Register, Register | int, Register | Label | int]
ZERO = Constant(0)
RESULT = Global(None, "result")


@dataclass(eq=False)
class Routine:
    """One compiled function. Slot 0 of its frame is the way back; its arguments follow."""

    entry: Label = field(default_factory=Label)
    code: list[Instruction | Label] = field(default_factory=list)
    slots: int = 0
    callees: list["Routine"] = field(default_factory=list)
    base: int = 0


class Linker:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.routines: dict[Hashable, Routine] = {}
        """Callees come before their callers."""
        self.first_values: dict[Global, int] = {}
        self._table_bases: dict[Table, int] = {}
        self._scratch_words = 0

    def table_base(self, table: Table) -> int:
        """As an instruction holds it, without the low bits."""
        if table not in self._table_bases:
            self._table_bases[table] = self._scratch_words
            self._scratch_words += table.words(self.parameters)
            self._scratch_words += -self._scratch_words % (1 << TABLE_ALIGN_BITS)
        return self._table_bases[table] >> TABLE_ALIGN_BITS

    def link(self, main: Routine) -> Program:
        # Nothing recurses, so a frame only has to lie above those of the routines that it calls.
        for routine in self.routines.values():
            routine.base = max((c.base + c.slots for c in routine.callees), default=0)
        values = [0] * (main.base + main.slots)

        # Set by code, not by the bitstream, so that a reset restores them.
        code: list[Instruction | Label] = [
            (Op.ADD, Constant(value), ZERO, name) for name, value in self.first_values.items()
        ]
        for routine in reversed(self.routines.values()):
            code += [routine.entry, *routine.code]
        labels: dict[Label, int] = {}
        instructions: list[Instruction] = []
        for item in code:
            if isinstance(item, Label):
                labels[item] = len(instructions)
            else:
                instructions.append(item)

        shared: dict[Constant | Global, int] = {}

        def number(operand: Register | Label | int) -> int:
            if isinstance(operand, int):
                return operand
            if isinstance(operand, Label):
                return labels[operand]
            if isinstance(operand, Local):
                return operand.routine.base + operand.slot
            if operand not in shared:
                value = operand.value if isinstance(operand, Constant) else 0
                if not -WORD_MAX - 1 <= value <= WORD_MAX:
                    raise OverflowError(f"the constant {value} does not fit a word")
                shared[operand] = len(values)
                values.append(value)
            return shared[operand]

        rom = tuple((op, number(a), number(b), number(c)) for op, a, b, c in instructions)
        return Program(rom, tuple(values), max(self._scratch_words, 2))
