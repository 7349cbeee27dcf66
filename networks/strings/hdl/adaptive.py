"""Microcode: the adaptive controller's main loop. When to locate, sweep, retry and replan."""

from ....hdl.microcode.language import Registers, div, mul, note
from ....hdl.station.beliefs import Beliefs
from ....hdl.station.mailbox import FAULTS
from ....hdl.station.settings import NIGHT_SUN, RETRY_TICKS, TUNED, patrol_is_due
from ....spec.notes import Fault, Note, Purpose
from ....spec.parameters import LARGE, ONE
from .beliefs import cut_after
from .constants import P
from .examiner import DARK, UNCLEAR, Exam
from .goal import Goal, cost_of
from .locator import locate
from .meter import (
    ALONE,
    RUNS,
    Meter,
    Reading,
    believe_sun,
    mark_light,
    probe,
    probe_runs,
    shortfall_from,
)
from .patrol import Patrol, revisit, sweep
from .planner import clear_memo, expect, plan
from .supervisor import (
    Watch,
    adopt,
    adopt_trial,
    alarmed,
    check_sensors,
    follow_load,
    look,
    mark_plan,
    plan_is_stale,
    report_current,
    rest,
    restore,
    start,
)
from .weather import read_weather


class Care(Registers):
    trim: int = ONE  # what a sweep left unexplained, so that it raises no further alarm
    since_patrol: int = LARGE
    since_retry: int = 0
    retry_wait: int
    changes_seen: int = 0
    unclear: int = 0
    blind_and_awake: int = 0
    calm: int = 0  # the last reading agreed closely with its prediction
    # The wiring that last read wrong.
    suspect_start: int
    suspect_stop: int


def main() -> None:
    clear_memo()
    start()
    Care.retry_wait = TUNED[RETRY_TICKS]
    while True:
        look()
        Care.since_patrol += 1
        Care.since_retry += 1
        dusk = Watch.strings * (TUNED[NIGHT_SUN] * P.photocurrent) + Reading.current_margin
        asleep = not Meter.reference_lit and Reading.current <= dusk
        if asleep and Care.blind_and_awake:
            Care.since_patrol = LARGE  # nightfall, or a fault that took all the power?
        Care.blind_and_awake = not asleep and not Meter.reference_lit

        if Watch.over:
            Watch.strikes = 0
            recover(0, 0)
        elif asleep:
            Watch.strikes = 0
            report_current(0)
        elif P.has_reference or Care.since_patrol < LARGE:
            compare()  # without a reference, only the first patrol tells what to expect
        if not Watch.strikes:
            run_timers(asleep)
        rest(asleep)


def expect_working() -> int:
    return mul(expect(0, Watch.strings), Care.trim)


def compare() -> None:
    expected = expect_working()
    report_current(expected)
    shortfall = shortfall_from(expected)
    if alarmed(shortfall):
        recover(shortfall, 0)
    elif not shortfall:
        follow_drift(expected)
        if plan_is_stale():
            recover(0, 0)


def follow_drift(expected: int) -> None:
    error = abs(Reading.current - expected)
    beyond_noise = error - Reading.current_margin
    if Care.calm and beyond_noise > expected >> 7 and Meter.reference_lit and not plan_is_stale():
        Care.since_patrol = LARGE  # too sudden for drift, though too small for an alarm
    Care.calm = beyond_noise < expected >> 9
    if Reading.strong and error < expected >> 3:
        drift = mul(Meter.sun, div(Reading.current, expected) - ONE)
        believe_sun(Meter.sun + mul(drift, ONE // 16 if Meter.reference_lit else ONE // 2))


def run_timers(asleep: int) -> None:
    if Care.changes_seen != Beliefs.changes:
        Care.changes_seen = Beliefs.changes
        Care.since_retry = 0
        Care.retry_wait = TUNED[RETRY_TICKS]
    retry_due = not asleep and Care.since_retry >= Care.retry_wait
    if retry_due:
        Care.since_retry = 0
        Care.retry_wait = min(Care.retry_wait * 2, LARGE)

    if patrol_is_due(Care.since_patrol) or (retry_due and Care.unclear):
        Care.since_patrol = 0
        Care.since_retry = 0
        note(Note.ROUND, 0)
        if sweep_and_calibrate(Purpose.PATROL):
            recover(0, 1)
        else:
            restore()
        note(Note.ROUND_END, not Care.unclear)
    elif retry_due and Beliefs.faulty_cells:
        Care.unclear = revisit(Purpose.RETRY, 0)
        if Care.changes_seen == Beliefs.changes:
            restore()
        else:
            recover(0, 0)


def recover(shortfall: int, swept: int) -> None:
    """Locates one fault at a time and replans, until a plan reads as predicted."""
    Care.calm = 0
    Care.suspect_start = 0
    Care.suspect_stop = Watch.strings
    for _ in range(P.cells + 2):
        if shortfall:
            note(Note.ALARM, 0)
            changes = Beliefs.changes
            if shortfall > 0:
                locate(Care.suspect_start, Care.suspect_stop, shortfall)
            else:
                revisit(Purpose.RETRY, 0)  # too much current: an old fault may have healed
            if changes == Beliefs.changes:
                if swept or not sweep_and_calibrate(Purpose.SEARCH):
                    break
                swept = 1
        shortfall = rewire()
        if not shortfall:
            break
    restore()
    if shortfall:
        Care.trim = min(ONE - shortfall_from(expect(0, Watch.strings)), 2 * ONE)


def sweep_and_calibrate(purpose: int) -> int:
    """Checks every belief, then takes the sun from the working wiring. False in the dark."""
    outcome = DARK
    if check_sensors():
        outcome = sweep(purpose)
    Care.unclear = outcome == UNCLEAR
    if outcome == DARK:
        return 0
    prune()
    Care.trim = ONE
    Meter.purpose = Purpose.TRIAL
    if not P.station.has_thermometer:
        before = Meter.warmth
        read_weather()
        Patrol.level = ONE
        if abs(Meter.warmth - before) > ONE // 8:
            Care.unclear = 1  # the cells were judged at the wrong temperature
    if not Watch.strings:
        probe(Exam.witness * ALONE)  # with every switch open, a changed load would never show
        follow_load()
    probe_runs(0, Watch.strings)
    slack = ONE + ONE // 8
    if not Watch.strings or shortfall_from(expect_working()):
        believe_sun(mul(Meter.sun, Patrol.level))
        slack = min(Patrol.level_blur * 6, ONE) + (ONE + ONE // 16)
    if Watch.strings and Reading.strong and not Reading.saturated:
        low = div(Meter.sun, slack)
        high = mul(Meter.sun, slack)
        for _ in range(4):
            ratio = div(Reading.current, expect_working())
            believe_sun(min(max(mul(Meter.sun, ratio), low), high))
    return 1


def prune() -> None:
    """Drops the working strings that the beliefs now rule out."""
    kept = 0
    too_close = -1
    for index in range(Watch.strings):
        run = RUNS[index]
        first = run & 255
        last = run >> 8
        if first != too_close and allowed(first, last):
            RUNS[kept] = run
            kept += 1
            if FAULTS[last] & Fault.T_CLOSED:
                too_close = last + 1
    if kept < Watch.strings:
        Watch.strings = kept
        Care.trim = ONE
        adopt()


def allowed(first: int, last: int) -> int:
    if FAULTS[first] & Fault.P_OPEN or FAULTS[last] & Fault.N_OPEN:
        return 0
    shared = Fault.SHORT
    for cell in range(first, last + 1):
        faults = FAULTS[cell]
        shared &= faults
        if faults and (
            faults & Fault.OPEN
            or (cell < last and cut_after(cell))
            or (cell > first and cut_after(cell - 1))
        ):
            return 0
    return not shared


def rewire() -> int:
    """Keeps the better of the planned and the working wiring, as measured. Returns a shortfall."""
    prune()
    mark_plan()
    mark_light()
    promising = plan()
    Meter.purpose = Purpose.TRIAL
    probe_runs(0, Watch.strings)
    if not promising:
        Care.suspect_start = 0
        Care.suspect_stop = Watch.strings
        return shortfall_from(expect_working())
    cost_before = cost_of(Reading.current, Goal.limit)
    Care.suspect_start = Watch.trial_start
    Care.suspect_stop = Watch.trial_stop
    probe_runs(Watch.trial_start, Watch.trial_stop)
    if not Meter.steady:
        Watch.planned_sun = 0
    elif cost_of(Reading.current, Goal.limit) <= cost_before:
        Care.trim = ONE
        adopt_trial()
    return shortfall_from(expect(Watch.trial_start, Watch.trial_stop))
