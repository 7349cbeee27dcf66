"""Runs a scenario on the golden controller alone. Its times are estimates; the RTL's are exact."""

import contextlib

from ..golden.controller.link import switching_cycles
from ..golden.controller.pins import Codes
from ..golden.controller.start import run_controller
from ..golden.parameters import parameters_for
from ..spec.design import Design
from ..spec.notes import Note
from ..spec.parameters import Parameters
from ..spec.scenario import Scenario
from ..spec.wiring import Switches
from .results import RunResult
from .world import OnStep, ScenarioOver, World, ignore_steps


def run_golden(design: Design, scenario: Scenario, on_step: OnStep = ignore_steps) -> RunResult:
    parameters = parameters_for(design)
    world = World(design, parameters, scenario, on_step)
    with contextlib.suppress(ScenarioOver):
        run_controller(parameters, _WorldPins(parameters, world))
    return world.result("golden")


class _WorldPins:
    def __init__(self, parameters: Parameters, world: World) -> None:
        self._p = parameters
        self._world = world
        self._cycle = 0
        self._switches = Switches()

    @property
    def patrol_ticks(self) -> int:
        return self._world.patrol_ticks

    def switch(self, target: Switches) -> None:
        self._cycle += switching_cycles(self._switches, target, self._p.cells, self._p.timing)
        self._switches = target

    def convert(self) -> Codes:
        codes = self._world.burst(self._cycle, self._switches)
        self._cycle += self._p.timing.burst_cycles
        return codes

    def idle(self) -> None:
        self._cycle += self._p.timing.idle_cycles

    def note(self, kind: Note, value: int = 0) -> None:
        self._world.note(self._cycle, kind, value)

    def spend(self, cycles: int) -> None:
        self._cycle += cycles
