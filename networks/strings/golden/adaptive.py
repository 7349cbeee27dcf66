"""The adaptive controller: when to locate, sweep, retry and replan."""

from ....golden.controller.fixed import clamp, div, mul
from ....golden.controller.station import Station
from ....spec.notes import Fault, Note, Purpose
from ....spec.parameters import LARGE, ONE
from ..spec.parameters import StringsParameters
from ..spec.runs import Run, Wiring
from .examiner import Examiner, Outcome
from .locator import Locator
from .meter import Reading
from .patrol import Patrol
from .planner import Planner
from .supervisor import Supervisor
from .weather import read_weather


class Adaptive(Supervisor):
    def __init__(self, parameters: StringsParameters, station: Station) -> None:
        super().__init__(parameters, station)
        meter, beliefs, pins = self.meter, self.beliefs, self.pins
        self._planner = Planner(parameters, pins, meter, beliefs, self.goal)
        self._examiner = examiner = Examiner(parameters, meter, beliefs, self.goal)
        self._locator = Locator(parameters, meter, beliefs, self._planner, examiner)
        self._patrol = Patrol(parameters, pins, meter, beliefs, examiner)
        self._trim = ONE
        """What a sweep left unexplained, so that it raises no further alarm."""
        self._since_patrol = LARGE
        self._since_retry = 0
        self._retry_wait = station.settings.retry_ticks
        self._changes_seen = 0
        self._unclear = False
        self._blind_and_awake = False
        self._calm = False

    def tick(self, reading: Reading, over: bool) -> bool:
        meter = self.meter
        self._since_patrol += 1
        self._since_retry += 1
        dusk = (
            len(self.wiring) * self.station.settings.night_sun * self.p.photocurrent
            + reading.current_margin
        )
        asleep = not meter.reference_lit and reading.current <= dusk
        # With no reference to confirm it, nightfall may be a fault that took all the power.
        if asleep and self._blind_and_awake:
            self._since_patrol = LARGE
        self._blind_and_awake = not asleep and not meter.reference_lit

        if over or asleep:
            self.strikes = 0
            if over:
                self._recover()
            else:
                self.report_expected(0)
        elif self.p.has_reference or self._since_patrol < LARGE:
            # Without a reference, only the first patrol tells what to expect.
            self._watch(reading)
        if not self.strikes:
            self._run_timers(asleep)
        return asleep

    def _watch(self, reading: Reading) -> None:
        meter = self.meter
        expected = self._expected()
        self.report_expected(expected)
        shortfall = meter.shortfall(reading, expected)
        if self.alarmed(shortfall):
            self._recover(shortfall)
        elif not shortfall:
            error = abs(reading.current - expected)
            clear_error = error - reading.current_margin
            # A sudden step in steady light, too small for an alarm, brings the patrol forward.
            stepped = self._calm and clear_error > expected >> 7
            if stepped and meter.reference_lit and not self.plan_is_stale():
                self._since_patrol = LARGE
            self._calm = clear_error < expected >> 9
            if reading.strong and error < expected >> 3:
                drift = mul(meter.sun, div(reading.current, expected) - ONE)
                # Without a reference the array is the light meter, and must keep up with ramps.
                meter.believe_sun(meter.sun + (drift >> (4 if meter.reference_lit else 1)))
            if self.plan_is_stale():
                self._recover()

    def _run_timers(self, asleep: bool) -> None:
        if self.beliefs.changes != self._changes_seen:
            self._changes_seen = self.beliefs.changes
            self._since_retry, self._retry_wait = 0, self.station.settings.retry_ticks
        retry_due = self._since_retry >= self._retry_wait and not asleep
        if retry_due:
            self._since_retry, self._retry_wait = 0, min(2 * self._retry_wait, LARGE)
        if self.station.patrol_is_due(self._since_patrol) or (retry_due and self._unclear):
            self._since_patrol = self._since_retry = 0
            self.pins.note(Note.ROUND)
            if self._sweep(Purpose.PATROL):
                self._recover(swept=True)
            else:
                self.restore()
            self.pins.note(Note.ROUND_END, int(not self._unclear))
        elif retry_due and any(self.beliefs.faults):
            self._unclear = self._patrol.revisit(Purpose.RETRY) != Outcome.CLEAR
            if self.beliefs.changes != self._changes_seen:
                self._recover()
            else:
                self.restore()

    def _expected(self) -> int:
        return mul(self._planner.expect(self.wiring), self._trim)

    def _recover(self, shortfall: int = 0, swept: bool = False) -> None:
        """Locates one fault at a time and replans, until a plan reads as predicted."""
        suspect, self._calm = self.wiring, False
        for _ in range(self.p.cells + 2):
            if shortfall:
                self.pins.note(Note.ALARM)
                if not self._explain(suspect, shortfall):
                    if swept:
                        break
                    swept = True
                    if not self._sweep(Purpose.SEARCH):
                        break
            suspect, shortfall = self._rewire()
            if not shortfall:
                break
        reading = self.restore()
        if shortfall:
            expected = self._planner.expect(self.wiring)
            unexplained = self.meter.shortfall(reading, expected)
            self._trim = min(ONE - unexplained, 2 * ONE)

    def _explain(self, suspect: Wiring, shortfall: int) -> bool:
        """Too little current points to a new fault, too much to an old one that has healed."""
        changes = self.beliefs.changes
        if shortfall > 0:
            self._locator.locate(suspect, shortfall)
        else:
            self._patrol.revisit(Purpose.RETRY)
        return self.beliefs.changes != changes

    def _sweep(self, purpose: Purpose) -> bool:
        """Checks every belief, then takes the sun from the working wiring. False in the dark."""
        meter, patrol = self.meter, self._patrol
        outcome = patrol.sweep(purpose) if self.check_sensors() else Outcome.DARK
        self._unclear = outcome == Outcome.UNCLEAR
        if outcome == Outcome.DARK:
            return False
        self._prune()
        self._trim = ONE
        meter.purpose = Purpose.TRIAL
        if not self.p.station.has_thermometer:
            before = meter.warmth
            read_weather(self.p, meter, self.goal)
            patrol.level = ONE
            # The cells were judged at the wrong temperature.
            self._unclear |= abs(meter.warmth - before) > ONE // 8
        # With every switch open, a changed load would never show.
        if not self.wiring:
            self.follow_load(meter.probe_cell(self._examiner.witness))
        reading = meter.probe(self.wiring)
        slack = ONE + ONE // 8
        if not self.wiring or meter.shortfall(reading, self._expected()):
            meter.believe_sun(mul(meter.sun, patrol.level))
            slack = ONE + ONE // 16 + min(6 * patrol.level_blur, ONE)
        if reading.strong and not reading.saturated and self.wiring:
            low, high = div(meter.sun, slack), mul(meter.sun, slack)
            for _ in range(4):
                wanted = mul(meter.sun, div(reading.current, self._expected()))
                meter.believe_sun(clamp(wanted, low, high))
        return True

    def _prune(self) -> None:
        """Drops the strings that the beliefs now rule out."""
        kept: list[Run] = []
        for first, last in self.wiring:
            touches = kept and kept[-1][1] == first - 1
            if self.beliefs.allows((first, last)) and not (
                touches and self.beliefs.has(first - 1, Fault.T_CLOSED)
            ):
                kept.append((first, last))
        if len(kept) < len(self.wiring):
            self._adopt(tuple(kept))

    def _adopt(self, wiring: Wiring) -> None:
        self._trim = ONE
        self.adopt(wiring)

    def _rewire(self) -> tuple[Wiring, int]:
        """Tries the planned wiring against the working one, and keeps the better as measured.

        Returns the last wiring read, and its shortfall.
        """
        meter, goal = self.meter, self.goal
        self._prune()
        self.mark_plan()
        meter.mark_light()
        trial = self._planner.improve(self.wiring)
        meter.purpose = Purpose.TRIAL
        before = meter.probe(self.wiring)
        if trial is None:
            return self.wiring, meter.shortfall(before, self._expected())
        after = meter.probe(trial)
        if not meter.steady:
            self.forget_plan()
        elif goal.cost(after.current, goal.limit) <= goal.cost(before.current, goal.limit):
            self._adopt(trial)
        return trial, meter.shortfall(after, self._planner.expect(trial))
