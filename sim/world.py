"""Plays a scenario: turns the switch pins into ADC codes, and moves from step to step.

Both engines run against this one world, so they meet the same physics and the same noise.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..golden.best import best_wiring
from ..golden.controller.pins import Codes
from ..golden.panel import Panel
from ..spec import adc
from ..spec.design import Design
from ..spec.notes import Note
from ..spec.parameters import Parameters
from ..spec.scenario import Scenario, Step
from ..spec.wiring import Switches
from .ledger import Ledger
from .results import RunResult

_MAX_ROUNDS = 12
_MAX_TICKS = 400
"""A step without a duration gives up on a quiet round after this many, or `_MAX_ROUNDS`."""
_PROGRESS_WALL_S = 5

OnStep = Callable[[int, float], None]
"""Gets a step's number and the device time spent in it: as it opens, and now and then after."""


def ignore_steps(number: int, elapsed_s: float) -> None:
    pass


class ScenarioOver(Exception):
    pass


class World:
    def __init__(
        self,
        design: Design,
        parameters: Parameters,
        scenario: Scenario,
        on_step: OnStep = ignore_steps,
    ) -> None:
        self._design = design
        self._p = parameters
        self._scenario = scenario
        self._on_step = on_step
        timing = parameters.timing
        self._ledger = Ledger(design.cells, timing.settle_cycles / timing.clock_hz)
        self._frames = adc.burst_frames(parameters.averages)
        self._noise = np.random.default_rng([scenario.seed, 1])
        self._start_cycle: int | None = None
        self._index = 0
        self._step_start_s = 0.0
        self._ramp_from_w_m2 = scenario.steps[0].irradiance_w_m2
        self._panel = Panel(design, scenario.steps[0], scenario.seed)
        self._told_at = 0.0
        self._ticks = 0
        self._unsafe_states = 0
        self.patrol_ticks = timing.patrol_ticks

    def note(self, cycle: int, kind: Note, value: int) -> None:
        if kind == Note.READY:
            self._start_cycle = cycle
            self._open_step(0.0)
        if self._start_cycle is not None:
            self._ticks += kind == Note.IDLE
            self._ledger.note(self._seconds(cycle), kind, value)

    def burst(self, cycle: int, pins: Switches) -> Codes:
        """The codes of the burst that starts now. Raises ScenarioOver after the last step."""
        self._unsafe_states += not pins.is_legal(self._design.cells)
        if self._start_cycle is None:
            return np.zeros((self._frames, len(adc.Channel)), dtype=np.int64)
        time_s = self._seconds(cycle)
        if self._step.duration_s is None:
            self._hurry_step(time_s)
        self._pass_durations(time_s)
        if time.monotonic() - self._told_at > _PROGRESS_WALL_S:
            self._tell_progress(time_s)
        panel = self._panel_at(time_s)
        self._ledger.reading(time_s, pins, panel.load_power_w(pins))

        noise = self._noise.standard_normal((self._frames, 1))
        levels = self._levels_lsb(panel, pins) + noise * self._step.noise_lsb
        frame_s = self._p.timing.frame_cycles / self._p.timing.clock_hz
        # A step that ends in mid-burst changes the rest of the burst.
        while self._end_s < time_s + self._frames * frame_s and not self._is_last:
            edge_s = self._end_s
            self._next_step(edge_s)
            frame = int((edge_s - time_s) / frame_s) + 1
            levels[frame:] = self._levels_lsb(self._panel_at(edge_s), pins)
            levels[frame:] += noise[frame:] * self._step.noise_lsb
        return np.rint(levels).clip(0, adc.FULL_SCALE).astype(np.int64)

    def result(self, engine: str) -> RunResult:
        ledger = self._ledger
        return RunResult(engine, ledger.steps, ledger.power_trace, self._unsafe_states)

    @property
    def _step(self) -> Step:
        return self._scenario.steps[self._index]

    @property
    def _is_last(self) -> bool:
        return self._index == len(self._scenario.steps) - 1

    @property
    def _end_s(self) -> float:
        return self._step_start_s + (self._step.duration_s or np.inf)

    def _seconds(self, cycle: int) -> float:
        return (cycle - (self._start_cycle or 0)) / self._p.timing.clock_hz

    def _hurry_step(self, time_s: float) -> None:
        """Once the light is still, brings each patrol forward until one finds nothing to change."""
        ledger = self._ledger
        if self._irradiance_w_m2(time_s) != self._step.irradiance_w_m2:
            ledger.quiet, ledger.rounds, self._ticks = False, 0, 0
        elif self._ticks <= self._p.debounce:
            ledger.quiet = False  # the controller has not yet had the time to react
        elif ledger.quiet or ledger.rounds >= _MAX_ROUNDS or self._ticks >= _MAX_TICKS:
            self._next_step(time_s)
        else:
            # Long enough for an alarm to come first, as it would in the field.
            self.patrol_ticks = min(self._p.debounce + 3, self._p.timing.patrol_ticks)

    def _pass_durations(self, time_s: float) -> None:
        while self._end_s <= time_s:
            self._next_step(self._end_s)

    def _open_step(self, time_s: float) -> None:
        self._step_start_s, self._ticks = time_s, 0
        self.patrol_ticks = self._p.timing.patrol_ticks
        self._ledger.open_step(self._step.name, time_s)
        self._tell_progress(time_s)

    def _tell_progress(self, time_s: float) -> None:
        self._told_at = time.monotonic()
        self._on_step(self._index + 1, time_s - self._step_start_s)

    def _next_step(self, time_s: float) -> None:
        panel, pins = self._panel_at(time_s), self._ledger.working
        result = self._ledger.close_step(time_s)
        result.irradiance_w_m2 = self._ramp_from_w_m2 = panel.step.irradiance_w_m2
        result.bus_current_a = panel.load_current_a(pins)
        result.bus_voltage_v = result.bus_current_a * panel.bus_ohm
        result.load_power_w = panel.load_power_w(pins)
        result.fixed_power_w = panel.load_power_w(Switches.of(self._design.nominal_wiring))
        result.best_wiring = best_wiring(panel)
        result.best_power_w = panel.load_power_w(Switches.of(result.best_wiring))
        if self._is_last:
            raise ScenarioOver
        self._index += 1
        self._open_step(time_s)

    def _irradiance_w_m2(self, time_s: float) -> float:
        step = self._step
        reach_w_m2 = step.ramp_w_m2_per_s * (time_s - self._step_start_s)
        change_w_m2 = step.irradiance_w_m2 - self._ramp_from_w_m2
        if not step.ramp_w_m2_per_s or reach_w_m2 >= abs(change_w_m2):
            return step.irradiance_w_m2
        return self._ramp_from_w_m2 + (reach_w_m2 if change_w_m2 > 0 else -reach_w_m2)

    def _panel_at(self, time_s: float) -> Panel:
        step, irradiance_w_m2 = self._step, self._irradiance_w_m2(time_s)
        if irradiance_w_m2 != step.irradiance_w_m2:
            step = replace(step, irradiance_w_m2=irradiance_w_m2)
        if step != self._panel.step:
            self._panel = Panel(self._design, step, self._scenario.seed)
        return self._panel

    def _levels_lsb(self, panel: Panel, pins: Switches) -> np.ndarray:
        step, front_end = panel.step, self._p.front_end
        current_a = panel.load_current_a(pins)
        reference_w_m2 = step.irradiance_w_m2 * step.reference_light * self._p.has_reference
        reference_w_m2 *= 1 + step.reference_error_percent / 100
        temperature_c = step.temperature_c + step.temperature_error_c
        return np.array(
            [
                current_a / front_end.current_lsb_a,
                current_a * panel.bus_ohm / front_end.voltage_lsb_v,
                reference_w_m2 * adc.REFERENCE_V_PER_W_M2 / adc.LSB_V,
                (adc.THERMOMETER_V_AT_0_C + temperature_c * adc.THERMOMETER_V_PER_K) / adc.LSB_V,
            ]
        )
