"""Microcode that both searches share: start-up, limits, debounce and the working wiring."""

from ...spec.notes import Note, Purpose
from ...spec.parameters import ONE
from ..microcode.isa import Port
from ..microcode.language import P, Registers, note, write
from .beliefs import FAULTS, LIGHT
from .goal import Goal, pack, reset_goal, set_goal
from .meter import RUNS, Meter, Reading, learn_load, measure, probe_runs


class Watch(Registers):
    strings: int  # the working wiring is RUNS[0:strings]
    trial_start: int
    trial_stop: int
    strikes: int = 0
    over: int = 0
    planned_sun: int = 0
    planned_warmth: int = 0


def start() -> None:
    # The first burst turns the ADC's reference on.
    write(Port.CONVERT, 0)
    for _ in range(P.timing.start_ticks):
        write(Port.IDLE, 0)
    for cell in range(P.cells):
        FAULTS[cell] = 0
        LIGHT[cell] = ONE
    Meter.resistance = P.nominal_load
    reset_goal()
    note(Note.READY, 0)
    Watch.strings = 0 if P.starts_open else pack(P.series, 0)
    note(Note.ADOPT, Watch.strings)
    restore()


def look() -> None:
    """Reads the working wiring, and holds it to the limits."""
    Meter.purpose = Purpose.WATCH
    measure()
    follow_load()
    was_over = Watch.over
    Watch.over = (
        Reading.saturated != 0 or Reading.current > P.max_current or Reading.voltage > P.max_voltage
    )
    if Watch.over and was_over:
        set_goal(Goal.derating - (Goal.derating >> 3))
    elif plan_is_stale():
        reset_goal()


def rest() -> None:
    note(Note.IDLE, 0)
    write(Port.IDLE, 0)


def follow_load() -> None:
    if learn_load():
        Watch.planned_sun = 0
        reset_goal()


def alarmed(shortfall: int) -> int:
    if shortfall:
        Watch.strikes += 1
        if Watch.strikes < P.debounce:
            return 0
    Watch.strikes = 0
    return shortfall


def mark_plan() -> None:
    Watch.planned_sun = Meter.sun
    Watch.planned_warmth = Meter.warmth


def plan_is_stale() -> int:
    return (
        abs(Meter.sun - Watch.planned_sun) > Watch.planned_sun >> 6
        or abs(Meter.warmth - Watch.planned_warmth) > ONE // 32
    )


def try_shape(series: int, parallel: int) -> None:
    """Puts a uniform array on trial. The caller has checked that there are cells for it."""
    pack(series, P.cells)
    Watch.trial_start = P.cells
    Watch.trial_stop = P.cells + parallel


def trial_differs() -> int:
    if Watch.trial_stop - Watch.trial_start != Watch.strings:
        return 1
    for index in range(Watch.strings):
        if RUNS[index] != RUNS[Watch.trial_start + index]:
            return 1
    return 0


def adopt_trial() -> None:
    Watch.strings = Watch.trial_stop - Watch.trial_start
    for index in range(Watch.strings):
        RUNS[index] = RUNS[Watch.trial_start + index]
    note(Note.ADOPT, Watch.strings)


def restore() -> None:
    Meter.purpose = Purpose.WATCH
    probe_runs(0, Watch.strings)
    note(Note.STEADY, 0)
