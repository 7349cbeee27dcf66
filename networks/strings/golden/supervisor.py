"""The watch that both searches keep: start-up, limits, debounce, and knowing when to replan."""

from abc import ABC, abstractmethod
from typing import NoReturn

from ....golden.controller.fixed import mul
from ....golden.controller.station import Station
from ....spec.mailbox import Event
from ....spec.notes import Note, Purpose
from ....spec.parameters import ONE
from ....spec.station import State
from ..spec.parameters import StringsParameters
from ..spec.runs import Wiring
from .beliefs import Beliefs
from .goal import Goal
from .meter import Meter, Reading
from .self_test import check_sensors


class Supervisor(ABC):
    def __init__(self, parameters: StringsParameters, station: Station) -> None:
        self.p = parameters
        self.station = station
        self.pins = pins = station.pins
        self.meter = Meter(parameters, station)
        self.beliefs = Beliefs(parameters.cells, station)
        self.goal = Goal(parameters, pins, self.meter, self.beliefs)
        self.wiring: Wiring = ()
        self.strikes = 0
        self._was_over = False
        self._tested_load = ONE
        self._planned_for = (0, 0)

    def run(self) -> NoReturn:
        p = self.p
        nominal = self.goal.pack(p.series)
        limited = self.station.limit_is_lowered
        self.station.stand_by(
            self.meter.switches(() if p.station.falls_open or limited else nominal)
        )
        self.adopt(() if p.starts_open or limited else nominal)
        self.check_sensors()
        self.restore()
        while True:
            self.meter.purpose = Purpose.WATCH
            reading = self.meter.read()
            self.follow_load(reading)
            # One input that sticks looks like a new load.
            moved = abs(self.meter.load - self._tested_load) > self._tested_load >> 3
            if moved or (reading.saturated and not self._was_over):
                self.check_sensors()
                reading = self.restore()
            if self.p.station.has_port:
                self.station.report.bus(reading.current_counts, reading.voltage_counts)
                self.station.report.weather(self.meter.sun, self.meter.warmth)
            over = self.goal.exceeded(reading)
            if over and self._was_over:
                self.goal.derating -= self.goal.derating >> 3
            elif self.plan_is_stale():
                self.goal.derating = ONE
            self._was_over = over
            asleep = self.tick(reading, over)
            if self.station.rest(State.SLEEPING if asleep else State.WORKING):
                self.forget_plan()

    @abstractmethod
    def tick(self, reading: Reading, over: bool) -> bool:
        """Acts on one reading of the working wiring, and leaves it in place. True at night."""

    def check_sensors(self) -> bool:
        self._tested_load = self.meter.load
        return check_sensors(self.meter, self.wiring, self.p.cells)

    def report_expected(self, current: int) -> None:
        self.station.report.expected(current, mul(current, self.meter.resistance))

    def follow_load(self, reading: Reading) -> None:
        if self.meter.learn_load(reading):
            self.forget_plan()
            self.goal.derating = ONE

    def alarmed(self, shortfall: int) -> bool:
        self.strikes = self.strikes + 1 if shortfall else 0
        if self.strikes < self.station.settings.debounce:
            return False
        self.strikes = 0
        self.station.report.log(Event.ALARM)
        return True

    def adopt(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.pins.note(Note.ADOPT, len(wiring))
        self.station.report.log(Event.WIRING, len(wiring))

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
