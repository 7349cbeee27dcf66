"""Compiles the expressions and conditions of one microprogram function."""

import ast
import builtins
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, NoReturn

from ...spec.parameters import FRACTION_BITS
from . import language
from .isa import TABLE_ALIGN_BITS, Op
from .language import Registers, Table
from .linker import RESULT, ZERO, Constant, Global, Label, Linker, Local, Register, Routine

Function = Callable[..., object]

_OPERATORS = {
    ast.Add: Op.ADD,
    ast.Sub: Op.SUB,
    ast.BitAnd: Op.AND,
    ast.BitOr: Op.OR,
    ast.Mult: Op.IMUL,
}
_BINARY: dict[object, Op] = {language.mul: Op.MUL, language.div: Op.DIV, min: Op.MIN, max: Op.MAX}
_OUTPUTS: dict[object, Op] = {language.write: Op.WRITE, language.note: Op.NOTE}
# The branch taken if the comparison holds, the one if it does not, and whether to swap the sides.
_COMPARISONS = {
    ast.Eq: (Op.IF_EQ, Op.IF_NE, False),
    ast.NotEq: (Op.IF_NE, Op.IF_EQ, False),
    ast.Lt: (Op.IF_LT, Op.IF_GE, False),
    ast.GtE: (Op.IF_GE, Op.IF_LT, False),
    ast.Gt: (Op.IF_LT, Op.IF_GE, True),
    ast.LtE: (Op.IF_GE, Op.IF_LT, True),
}


class Expressions:
    def __init__(
        self, function: Function, linker: Linker, routine_of: Callable[[Function], Routine]
    ) -> None:
        self._function = function
        self._linker = linker
        self._routine_of = routine_of
        self._names = {**vars(builtins), **function.__globals__, "P": linker.parameters}
        tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
        assert isinstance(tree, ast.FunctionDef)
        self.body = tree.body
        self.routine = Routine(arguments=len(tree.args.args))
        variables = [argument.arg for argument in tree.args.args] + [
            node.id
            for node in ast.walk(tree)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        ]
        self._locals = {
            name: Local(self.routine, slot) for slot, name in enumerate(dict.fromkeys(variables), 1)
        }
        self.free_slot = self.routine.slots = len(self._locals) + 1

    def refuse(self, node: ast.expr | ast.stmt) -> NoReturn:
        code = self._function.__code__
        line = code.co_firstlineno + node.lineno - 1
        raise SyntaxError(f"{code.co_filename}:{line}: no microcode for `{ast.unparse(node)}`")

    def emit(self, op: Op, a: Register, b: Register | int, c: Register | Label | int) -> None:
        self.routine.code.append((op, a, b, c))

    def jump(self, label: Label) -> None:
        self.emit(Op.IF_EQ, ZERO, ZERO, label)

    def place(self, label: Label) -> None:
        self.routine.code.append(label)

    def temporary(self) -> Local:
        self.free_slot += 1
        self.routine.slots = max(self.routine.slots, self.free_slot)
        return Local(self.routine, self.free_slot - 1)

    def constant(self, node: ast.expr) -> int | None:
        for part in ast.walk(node):
            if isinstance(part, ast.Call) or (
                isinstance(part, ast.Name)
                and (part.id in self._locals or _is_storage(self._names.get(part.id)))
            ):
                return None
        return int(self._evaluate(node))

    def element(self, node: ast.Subscript) -> tuple[ast.expr, int]:
        """The index, and the base as an instruction holds it."""
        table = self._evaluate(node.value)
        if not isinstance(table, Table):
            self.refuse(node)
        constant = self.constant(node.slice)
        base, rest = divmod(self._linker.table_base(table) + (constant or 0), 1 << TABLE_ALIGN_BITS)
        if constant is not None:
            return ast.Constant(rest), base
        return ast.BinOp(node.slice, ast.Add(), ast.Constant(rest)) if rest else node.slice, base

    def variable(self, node: ast.expr) -> Register | None:
        if isinstance(node, ast.Name):
            return self._locals.get(node.id)
        if not isinstance(node, ast.Attribute):
            return None
        owner = self._evaluate(node.value)
        if node.attr not in inspect.get_annotations(owner):
            self.refuse(node)
        name = Global(owner, node.attr)
        if hasattr(owner, node.attr):
            self._linker.first_values[name] = int(getattr(owner, node.attr))
        return name

    def value(self, node: ast.expr, into: Register | None = None) -> Register:
        """The register that holds the value: `into` if given, which is written last of all."""
        constant = self.constant(node)
        found = self.variable(node) if constant is None else Constant(constant)
        if found is not None:
            if into is not None and into != found:
                self.emit(Op.ADD, found, ZERO, into)
            return found if into is None else into
        into = self.temporary() if into is None else into
        free_slot = self.free_slot
        self._compute(node, into)
        self.free_slot = free_slot
        return into

    def values(self, nodes: list[ast.expr]) -> list[Register]:
        """From left to right. A global is copied if a later call might change it."""
        return [
            self.value(node, self.temporary())
            if isinstance(node, ast.Attribute) and self._calls_routine(nodes[index + 1 :])
            else self.value(node)
            for index, node in enumerate(nodes)
        ]

    def branch(self, node: ast.expr, when: bool, label: Label) -> None:
        """Goes to `label` if the truth of `node` equals `when`."""
        free_slot = self.free_slot
        constant = self.constant(node)
        match node:
            case _ if constant is not None:
                if bool(constant) == when:
                    self.jump(label)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                self.branch(operand, not when, label)
            case ast.BoolOp(op=op, values=[*firsts, final]):
                decisive, beyond = isinstance(op, ast.Or), Label()
                for operand in firsts:
                    self.branch(operand, decisive, label if decisive == when else beyond)
                self.branch(final, when, label)
                self.place(beyond)
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
                holds, fails, swap = _COMPARISONS[type(op)]
                a, b = self.values([left, right])[:: -1 if swap else 1]
                self.emit(holds if when else fails, a, b, label)
            case ast.Compare():
                self.refuse(node)
            case ast.BinOp(left=left, op=ast.BitAnd(), right=right):
                a, b = self.values([left, right])
                self.emit(Op.IF_ANY if when else Op.IF_NONE, a, b, label)
            case _:
                truth = self.value(node, RESULT if isinstance(node, ast.Call) else None)
                self.emit(Op.IF_NE if when else Op.IF_EQ, truth, ZERO, label)
        self.free_slot = free_slot

    def call(self, node: ast.Call, into: Register | None) -> None:
        function, arguments = self._evaluate(node.func), node.args
        if node.keywords:
            self.refuse(node)
        if function in _OUTPUTS:
            number = self._required_constant(arguments[0])
            self.emit(_OUTPUTS[function], self.value(arguments[1]), ZERO, number)
        elif function is language.restart:
            self.jump(self._linker.top)
        elif _is_routine(function):
            self._call_routine(function, node, into)
        elif into is None:
            self.refuse(node)
        elif function in _BINARY:
            total, *rest = self.values(arguments)
            for operand in rest[:-1]:
                partial = self.temporary()
                self.emit(_BINARY[function], total, operand, partial)
                total = partial
            self.emit(_BINARY[function], total, rest[-1], into)
        elif function is abs:
            operand, negated = self.value(arguments[0]), self.temporary()
            self.emit(Op.SUB, ZERO, operand, negated)
            self.emit(Op.MAX, operand, negated, into)
        elif function is language.sqrt:
            self.emit(Op.SQRT, self.value(arguments[0]), ZERO, into)
        elif function is language.read:
            self.emit(Op.READ, ZERO, self._required_constant(arguments[0]), into)
        else:
            self.refuse(node)

    def _compute(self, node: ast.expr, into: Register) -> None:
        match node:
            case ast.BinOp(left=left, op=ast.RShift(), right=right):
                factor = Constant(1 << FRACTION_BITS - self._required_constant(right))
                self.emit(Op.MUL, self.value(left), factor, into)
            case ast.BinOp(left=left, op=ast.LShift(), right=right):
                factor = Constant(1 << self._required_constant(right))
                self.emit(Op.IMUL, self.value(left), factor, into)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                a, b = self.values([left, right])
                self.emit(_OPERATORS[type(op)], a, b, into)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                self.emit(Op.SUB, ZERO, self.value(operand), into)
            case ast.Subscript():
                index, base = self.element(node)
                self.emit(Op.LOAD, self.value(index), base, into)
            case ast.Call():
                self.call(node, into)
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                self._choose(test, body, otherwise, into)
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                self._choose(node, ast.Constant(1), ast.Constant(0), into)
            case _:
                self.refuse(node)

    def _choose(self, test: ast.expr, body: ast.expr, otherwise: ast.expr, into: Register) -> None:
        if (constant := self.constant(test)) is not None:
            self.value(body if constant else otherwise, into)
            return
        other, end = Label(), Label()
        self.branch(test, False, other)
        self.value(body, into)
        self.jump(end)
        self.place(other)
        self.value(otherwise, into)
        self.place(end)

    def _call_routine(self, function: Function, node: ast.Call, into: Register | None) -> None:
        if len(node.args) != function.__code__.co_argcount:
            self.refuse(node)
        callee = self._routine_of(function)
        self.routine.callees.append(callee)
        slots = [Local(callee, slot) for slot in range(1, len(node.args) + 1)]
        if self._calls_routine(node.args[1:]):
            # That call's frame may overlap the callee's, so the arguments wait in this one.
            for register, slot in zip(self.values(node.args), slots, strict=True):
                self.emit(Op.ADD, register, ZERO, slot)
        else:
            for argument, slot in zip(node.args, slots, strict=True):
                self.value(argument, slot)
        self.emit(Op.CALL, Local(callee, 0), ZERO, callee.entry)
        if into is not None and into != RESULT:
            self.emit(Op.ADD, RESULT, ZERO, into)

    def _calls_routine(self, nodes: list[ast.expr]) -> bool:
        return any(
            isinstance(part, ast.Call) and _is_routine(self._evaluate(part.func))
            for node in nodes
            for part in ast.walk(node)
        )

    def _required_constant(self, node: ast.expr) -> int:
        constant = self.constant(node)
        return self.refuse(node) if constant is None else constant

    def _evaluate(self, node: ast.expr) -> Any:  # noqa: ANN401
        return eval(ast.unparse(node), self._names)


def _is_storage(thing: object) -> bool:
    return isinstance(thing, Table) or (isinstance(thing, type) and issubclass(thing, Registers))


def _is_routine(thing: object) -> bool:
    return inspect.isfunction(thing) and thing.__module__ != language.__name__
