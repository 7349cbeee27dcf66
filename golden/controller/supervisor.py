"""The watch that both searches keep: start-up, limits, debounce, and knowing when to replan."""

from abc import ABC, abstractmethod
from typing import NoReturn

from ...spec.notes import Note, Purpose
from ...spec.parameters import ONE, Parameters
from ...spec.wiring import Wiring
from .beliefs import Beliefs
from .goal import Goal
from .meter import Meter, Reading
from .pins import Pins


class Supervisor(ABC):
    def __init__(self, parameters: Parameters, pins: Pins) -> None:
        self.p = parameters
        self.pins = pins
        self.meter = Meter(parameters, pins)
        self.beliefs = Beliefs(parameters.cells, pins)
        self.goal = Goal(parameters, pins, self.meter, self.beliefs)
        self.wiring: Wiring = ()
        self.strikes = 0
        self._was_over = False
        self._planned_for = (0, 0)

    def run(self) -> NoReturn:
        # The first burst turns the ADC's reference on.
        self.pins.convert()
        for _ in range(self.p.timing.start_ticks):
            self.pins.idle()
        self.pins.note(Note.READY)
        self.adopt(() if self.p.starts_open else self.goal.pack(self.p.series))
        self.restore()
        while True:
            self.meter.purpose = Purpose.WATCH
            reading = self.meter.read()
            self.follow_load(reading)
            over = self.goal.exceeded(reading)
            if over and self._was_over:
                self.goal.derating -= self.goal.derating >> 3
            elif self.plan_is_stale():
                self.goal.derating = ONE
            self._was_over = over
            self.tick(reading, over)
            self.pins.note(Note.IDLE)
            self.pins.idle()

    @abstractmethod
    def tick(self, reading: Reading, over: bool) -> None:
        """Acts on one reading of the working wiring, and leaves the working wiring in place."""

    def follow_load(self, reading: Reading) -> None:
        if self.meter.learn_load(reading):
            self.forget_plan()
            self.goal.derating = ONE

    def alarmed(self, shortfall: int) -> bool:
        self.strikes = self.strikes + 1 if shortfall else 0
        if self.strikes < self.p.debounce:
            return False
        self.strikes = 0
        return True

    def adopt(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.pins.note(Note.ADOPT, len(wiring))

    def restore(self) -> Reading:
        self.meter.purpose = Purpose.WATCH
        reading = self.meter.probe(self.wiring)
        self.pins.note(Note.STEADY)
        return reading

    def mark_plan(self) -> None:
        self._planned_for = (self.meter.sun, self.meter.warmth)

    def forget_plan(self) -> None:
        self._planned_for = (0, 0)

    def plan_is_stale(self) -> bool:
        """The light has moved by 1.6 % or the temperature by 2 K."""
        sun, warmth = self._planned_for
        return abs(self.meter.sun - sun) > sun >> 6 or abs(self.meter.warmth - warmth) > ONE // 32
