"""Microcode that both searches share: start-up, limits, debounce and the working wiring."""

from ....hdl.microcode.language import Registers, mul, note
from ....hdl.station import life
from ....hdl.station.mailbox import WIRING, log
from ....hdl.station.report import report_bus, report_expected, report_weather
from ....hdl.station.sensors import Counts
from ....hdl.station.settings import DEBOUNCE, MAX_CURRENT, MAX_VOLTAGE, TUNED, limit_is_lowered
from ....spec.mailbox import Event
from ....spec.notes import Note, Purpose
from ....spec.parameters import ONE
from ....spec.station import State
from ....spec.wiring import Close
from .constants import P
from .goal import Goal, pack, reset_goal, set_goal
from .meter import RUNS, Meter, Reading, is_locked, learn_load, measure, probe_runs
from .self_test import test_sensors


class Watch(Registers):
    strings: int  # the working wiring is RUNS[0:strings]
    trial_start: int
    trial_stop: int
    strikes: int = 0
    over: int = 0
    planned_sun: int = 0
    planned_warmth: int = 0
    tested_load: int = ONE


def start() -> None:
    life.power_up()
    Meter.resistance = P.nominal_load
    reset_goal()
    nominal = pack(P.series, 0)
    limited = limit_is_lowered()
    Watch.strings = 0 if P.station.falls_open or limited else nominal
    show_wiring()
    life.stand_by()
    Watch.strings = 0 if P.starts_open or limited else nominal
    adopt()
    check_sensors()
    restore()


def check_sensors() -> int:
    Watch.tested_load = Meter.load
    return test_sensors(Watch.strings)


def look() -> None:
    """Reads the working wiring, and holds it to the limits."""
    Meter.purpose = Purpose.WATCH
    measure()
    follow_load()
    was_over = Watch.over
    # One input that sticks looks like a new load.
    if abs(Meter.load - Watch.tested_load) > Watch.tested_load >> 3 or (
        Reading.saturated and not was_over
    ):
        check_sensors()
        restore()
    if P.station.has_port:
        report_bus(Counts.current, Counts.voltage)
        report_weather(Meter.sun, Meter.warmth)
    Watch.over = (
        Reading.saturated != 0
        or Reading.current > TUNED[MAX_CURRENT]
        or Reading.voltage > TUNED[MAX_VOLTAGE]
    )
    if Watch.over and was_over:
        set_goal(Goal.derating - (Goal.derating >> 3))
    elif plan_is_stale():
        reset_goal()


def report_current(current: int) -> None:
    report_expected(current, mul(current, Meter.resistance))


def rest(asleep: int) -> None:
    if life.rest(State.SLEEPING if asleep else State.WORKING):
        Watch.planned_sun = 0


def follow_load() -> None:
    if learn_load():
        Watch.planned_sun = 0
        reset_goal()


def alarmed(shortfall: int) -> int:
    if shortfall:
        Watch.strikes += 1
        if Watch.strikes < TUNED[DEBOUNCE]:
            return 0
        log(Event.ALARM << 24)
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
    adopt()


def adopt() -> None:
    """Makes known that the working wiring has changed."""
    note(Note.ADOPT, Watch.strings)
    log(Watch.strings << 8 | Event.WIRING << 24)
    show_wiring()


def show_wiring() -> None:
    life.clear_wiring()
    for index in range(Watch.strings):
        run = RUNS[index]
        if not (P.station.has_port and is_locked(run)):
            closed = Close.P
            for cell in range(run & 255, run >> 8):
                WIRING[cell] = closed | Close.T
                closed = 0
            WIRING[run >> 8] = closed | Close.N


def restore() -> None:
    Meter.purpose = Purpose.WATCH
    probe_runs(0, Watch.strings)
    note(Note.STEADY, 0)
