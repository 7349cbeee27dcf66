"""Compiles a microprogram, and all that it calls, into the sequencer's ROM."""

import ast

from ...spec.mailbox import NOTE_WORDS
from .expressions import Expressions, Function
from .isa import Op, Program
from .linker import RESULT, ZERO, Constant, Label, Linker, Local, Routine


def compile_program(main: Function, parameters: object, reserved_words: int = 0) -> Program:
    """`main` takes no arguments and never returns. `parameters` is what it knows as `P`.

    The first `reserved_words` of the scratch are left to the notes and to tables with a `base`.
    """
    linker = Linker(parameters, max(reserved_words, NOTE_WORDS))
    under_way: set[Function] = set()

    def routine_of(function: Function) -> Routine:
        if function not in linker.routines:
            if function in under_way:
                raise SyntaxError(f"{function.__name__} recurses; frames are static")
            under_way.add(function)
            statements = _Statements(Expressions(function, linker, routine_of))
            linker.routines[function] = statements.compile()
        return linker.routines[function]

    routine_of(main)
    return linker.link()


class _Statements:
    def __init__(self, expressions: Expressions) -> None:
        self._e = expressions
        self._loops: list[tuple[Label, Label]] = []
        """Where `continue` and `break` go."""
        self._exit = Label()

    def compile(self) -> Routine:
        self._block(self._e.body)
        if not isinstance(self._e.body[-1], ast.Return) or self._e.body[-1].value is None:
            self._e.place(self._exit)
            self._statement(ast.Return(None))
        return self._e.routine

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            free_slot = self._e.free_slot
            self._statement(statement)
            self._e.free_slot = free_slot

    def _statement(self, node: ast.stmt) -> None:
        e = self._e
        match node:
            case ast.Expr(value=ast.Constant()) | ast.Pass():
                pass
            case ast.Expr(value=ast.Call() as call):
                e.call(call, None)
            case ast.Assign(targets=[target], value=value):
                self._assign(target, value)
            case ast.AugAssign(target=target, op=op, value=value):
                self._assign(target, ast.copy_location(ast.BinOp(target, op, value), node))
            case ast.Return(value=value):
                if value is not None:
                    e.value(value, RESULT)
                e.emit(Op.RETURN, Local(e.routine, 0), ZERO, 0)
            case ast.If(test=test, body=body, orelse=otherwise):
                self._if(test, body, otherwise)
            case ast.While(test=test, body=body, orelse=[]):
                top, again, end = Label(), Label(), Label()
                if not e.constant(test):
                    e.jump(again)
                self._loop_body(body, top, again, end)
                e.branch(test, True, top)
                e.place(end)
            case ast.For(iter=ast.Call(func=ast.Name(id="range"), args=bounds), orelse=[]):
                self._for(node, bounds)
            case _ if label := self._jump_target(node):
                e.jump(label)
            case _:
                e.refuse(node)

    def _jump_target(self, node: ast.stmt) -> Label | None:
        """For a statement that does nothing but go elsewhere."""
        match node:
            case ast.Continue() | ast.Break():
                return self._loops[-1][isinstance(node, ast.Break)]
            case ast.Return(value=None):
                return self._exit
        return None

    def _assign(self, target: ast.expr, value: ast.expr) -> None:
        e = self._e
        if isinstance(target, ast.Subscript):
            index, base = e.element(target)
            word, offset = e.values([value, index])
            e.emit(Op.STORE, offset, word, base)
        else:
            e.value(value, e.variable(target) or e.refuse(target))

    def _if(self, test: ast.expr, body: list[ast.stmt], otherwise: list[ast.stmt]) -> None:
        e = self._e
        if (constant := e.constant(test)) is not None:
            self._block(body if constant else otherwise)
        elif len(body) == 1 and (target := self._jump_target(body[0])):
            e.branch(test, True, target)
            self._block(otherwise)
        else:
            other, end = Label(), Label()
            e.branch(test, False, other)
            self._block(body)
            if otherwise and not isinstance(body[-1], ast.Return):
                e.jump(end)
            e.place(other)
            self._block(otherwise)
            e.place(end)

    def _for(self, node: ast.For, bounds: list[ast.expr]) -> None:
        e = self._e
        start, stop = (ast.Constant(0), bounds[0]) if len(bounds) == 1 else bounds[:2]
        step = (e.constant(bounds[2]) if len(bounds) == 3 else 1) or e.refuse(node)
        counter = e.variable(node.target) or e.refuse(node)
        limit = e.value(stop, e.temporary() if e.constant(stop) is None else None)
        e.value(start, counter)
        low, high = (counter, limit) if step > 0 else (limit, counter)
        top, again, end = Label(), Label(), Label()
        e.emit(Op.IF_GE, low, high, end)
        self._loop_body(node.body, top, again, end)
        e.emit(Op.ADD, counter, Constant(step), counter)
        e.emit(Op.IF_LT, low, high, top)
        e.place(end)

    def _loop_body(self, body: list[ast.stmt], top: Label, again: Label, end: Label) -> None:
        self._e.place(top)
        self._loops.append((again, end))
        self._block(body)
        self._loops.pop()
        self._e.place(again)
