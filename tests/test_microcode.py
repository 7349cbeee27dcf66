"""The compiler and the sequencer, against Python running the same source."""

import random

import pytest
from support import case, resized

from pvweave.golden.controller import fixed
from pvweave.golden.parameters import parameters_for
from pvweave.hdl.export import controller_for
from pvweave.hdl.microcode.compiler import compile_program
from pvweave.hdl.microcode.isa import Port
from pvweave.hdl.microcode.language import Registers, Table, div, mul, note, read, sqrt, write
from pvweave.sim.units import run_microprogram
from pvweave.spec.notes import Note
from pvweave.spec.parameters import ONE, WORD_MAX

PARAMETERS = parameters_for(case("thesis8"))
WORDS = Table()


class Shared(Registers):
    total: int = 7


def arithmetic():
    while True:
        a = read(Port.CURRENT)
        b = read(Port.VOLTAGE)
        note(Note.READY, mul(a, b))
        note(Note.READY, div(a, b))
        note(Note.READY, sqrt(a))
        note(Note.READY, a * b)
        note(Note.READY, a >> 3)
        note(Note.READY, min(a, b))
        note(Note.READY, a < b)
        write(Port.IDLE, 0)


def test_arithmetic_matches_the_model_at_the_edges_and_between(simulator):
    rng = random.Random(1)
    edges = [0, 1, -1, 2, ONE, -ONE, ONE // 2, WORD_MAX, -WORD_MAX - 1, 1 << 30]
    rows = [(a, b) for a in edges for b in edges]
    rows += [
        [rng.randint(-WORD_MAX, WORD_MAX) >> rng.randrange(31) for _ in "ab"] for _ in range(300)
    ]
    answers = run_microprogram(arithmetic, PARAMETERS, rows, simulator)
    for (a, b), notes in zip(rows, answers, strict=True):
        wrapped = (a * b + (1 << 31)) % (1 << 32) - (1 << 31)
        expected = [
            fixed.mul(a, b),
            fixed.div(a, b),
            fixed.sqrt(a),
            wrapped,
            a >> 3,
            min(a, b),
            a < b,
        ]
        assert [value for _, value in notes] == expected, (a, b)


def bump(step):
    Shared.total += step
    return step + step


def cap_total():
    if Shared.total < 64:
        return
    Shared.total &= 63


def blend(a, b, c):
    kept = a - b
    return bump(c) * kept + (a if b & 1 else -c)


def exercise(a, b):
    result = Shared.total + bump(a)
    for index in range(8):
        WORDS[index] = index * a - b
    for index in range(7, a & 3, -2):
        if index == 5 and b > 0:
            continue
        elif index == 3 or not a:
            result += blend(index, bump(1), blend(a, b, WORDS[index]))
        else:
            result -= WORDS[index - 1]
        if result > 900:
            break
    while b > 2 and (a != 3 or b >= 6):
        b = b >> 1
        result = max(result, abs(b - a), -40) + (a <= b) + (b << 2 | 1)
    a = blend(b, a, a) - a
    cap_total()
    if bump(b & 1):
        result += 1
    return result + a


def exercise_each_row():
    while True:
        note(Note.READY, exercise(read(Port.CURRENT), read(Port.VOLTAGE)))
        write(Port.IDLE, 0)


def test_compiled_code_does_what_python_would(simulator, monkeypatch):
    rows = [(a, b) for a in range(-4, 6) for b in (-7, 0, 1, 4, 13)]
    answers = run_microprogram(exercise_each_row, PARAMETERS, rows, simulator)
    monkeypatch.setitem(globals(), "WORDS", [0] * 8)
    monkeypatch.setattr(Shared, "total", 7)
    assert [notes[0][1] for notes in answers] == [exercise(a, b) for a, b in rows]


def recursive():
    recursive()


def divides_by_operator():
    Shared.total = Shared.total // 3


def misspells_a_register():
    Shared.totl = 1


def chains_comparisons():
    Shared.total = 0 < Shared.total < 5


@pytest.mark.parametrize(
    "program", [recursive, divides_by_operator, misspells_a_register, chains_comparisons]
)
def test_what_cannot_be_compiled_is_refused(program):
    with pytest.raises(SyntaxError):
        compile_program(program, PARAMETERS)


@pytest.mark.parametrize("shape", [(24, 4), (64, 4)])
def test_the_microcode_keeps_to_its_block_rams(shape):
    program = controller_for(parameters_for(resized(case("panel96"), *shape))).program
    assert len(program.instructions) < 2560
    assert len(program.registers) <= 256
    assert program.scratch_words <= 8192
