"""Gives registers, tables and labels their addresses."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...spec.parameters import WORD_MAX
from .isa import TABLE_ALIGN_BITS, Op, Program
from .language import Table
from .liveness import needed_after_calls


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
    arguments: int = 0
    slots: int = 0
    callees: list["Routine"] = field(default_factory=list)


class Linker:
    def __init__(self, parameters: object, reserved_words: int) -> None:
        self.parameters = parameters
        self.routines: dict[Hashable, Routine] = {}
        """Callees come before their callers."""
        self.first_values: dict[Global, int] = {}
        self._table_bases: dict[Table, int] = {}
        self.top = Label()
        self._reserved_words = self._scratch_words = reserved_words

    def table_base(self, table: Table) -> int:
        words = table.words(self.parameters)
        if table.base:
            base = table.base(self.parameters)
            if not 0 <= base <= self._reserved_words - words:
                raise ValueError(
                    f"a table of {words} words at {base} lies outside the "
                    f"{self._reserved_words} reserved words; raise reserved_words"
                )
            return base
        if table not in self._table_bases:
            self._scratch_words += -self._scratch_words % (1 << TABLE_ALIGN_BITS)
            self._table_bases[table] = self._scratch_words
            self._scratch_words += words
        return self._table_bases[table]

    def link(self) -> Program:
        """The routine compiled last is the main one."""
        places = self._place_locals()
        values = [0] * (max(places.values()) + 1)

        # Set by code, not by the bitstream, so that a reset restores them.
        code: list[Instruction | Label] = [self.top]
        code += [(Op.ADD, Constant(value), ZERO, name) for name, value in self.first_values.items()]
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
                return places[operand]
            if operand not in shared:
                value = operand.value if isinstance(operand, Constant) else 0
                if not -WORD_MAX - 1 <= value <= WORD_MAX:
                    raise OverflowError(f"the constant {value} does not fit a word")
                shared[operand] = len(values)
                values.append(value)
            return shared[operand]

        rom = tuple((op, number(a), number(b), number(c)) for op, a, b, c in instructions)
        return Program(rom, tuple(values), self._scratch_words)

    def _place_locals(self) -> dict[Local, int]:
        """Values that outlive no call share the lowest registers. Nothing recurses, so the others
        only have to lie above those of the routines called."""
        places: dict[Local, int] = {}
        frames: dict[Routine, list[Local]] = {}
        for routine in self.routines.values():
            needed = needed_after_calls(routine.code)
            slots = [Local(routine, slot) for slot in range(routine.slots)]
            frames[routine] = [s for s in slots if s.slot <= routine.arguments or s in needed]
            brief = [slot for slot in slots if slot not in frames[routine]]
            places |= {slot: place for place, slot in enumerate(brief)}
        floor = max(places.values(), default=-1) + 1
        tops: dict[Routine, int] = {}
        for routine, frame in frames.items():
            base = max((tops[callee] for callee in routine.callees), default=floor)
            places |= {slot: place for place, slot in enumerate(frame, base)}
            tops[routine] = base + len(frame)
        return places
