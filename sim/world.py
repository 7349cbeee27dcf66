"""Plays a scenario: turns the switch pins into ADC codes, and moves from step to step.

Both engines run against this one world, so they meet the same physics and the same noise.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..golden.cell import Floats
from ..golden.controller.pins import Codes, Inputs, Outputs
from ..golden.panel import Panel, panel_for
from ..spec.adc import AdcFault
from ..spec.design import Design
from ..spec.notes import Note
from ..spec.parameters import Parameters
from ..spec.scenario import ADC_FAULTS, Scenario, Step
from ..spec.station import SENSOR_TROUBLE, TRIPS
from .ledger import Ledger
from .results import RunResult
from .rig import rig_for

_MAX_ROUNDS = 12
"""A step without a duration gives up on a quiet round after this many."""
_STANDING_PATROLS = 4
"""It ends as well if the controller stands by for this many of its hurried patrol periods."""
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
        self._ledger = Ledger(design.layout, timing.settle_cycles / timing.clock_hz)
        self._rig = rig_for(design, parameters)
        self._levels_lsb: Floats | None = None
        self._noise = np.random.default_rng([scenario.seed, 1])
        self._start_cycle: int | None = None
        self._index = 0
        self._step_start_s = 0.0
        self._ramp_from_w_m2 = scenario.steps[0].irradiance_w_m2
        self._panel = panel_for(design, scenario.steps[0], scenario.seed)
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

    def burst(self, cycle: int, outputs: Outputs) -> Inputs:
        """For the burst that starts now. Raises ScenarioOver after the last step."""
        self._unsafe_states += not self._design.layout.is_legal(outputs.switches)
        timing = self._p.timing
        if self._start_cycle is None:
            return Inputs(np.zeros((timing.burst_frames, self._rig.columns), dtype=np.int64))
        time_s = self._seconds(cycle)
        if self._step.duration_s is None:
            self._hurry_step(time_s)
        self._pass_durations(time_s)
        if time.monotonic() - self._told_at > _PROGRESS_WALL_S:
            self._tell_progress(time_s)
        levels_lsb, power_w = self._read(time_s, outputs)
        self._ledger.reading(time_s, outputs, power_w)

        noise = self._noise.standard_normal((timing.burst_frames, 1))
        inputs = Inputs(
            self._codes(levels_lsb, noise),
            ADC_FAULTS.get(self._step.adc, AdcFault.NONE),
            self._step.trip,
            self._rig.own_inputs(self._panel, outputs),
        )
        frame_s = timing.frame.cycles / timing.clock_hz
        # A step that ends in mid-burst changes the rest of the burst.
        while self._end_s < time_s + timing.burst_frames * frame_s and not self._is_last:
            edge_s = self._end_s
            self._next_step(edge_s)
            frame = int((edge_s - time_s) / frame_s) + 1
            inputs.codes[frame:] = self._codes(self._read(edge_s, outputs)[0], noise[frame:])
        return inputs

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
        ledger, debounce = self._ledger, self._p.station.debounce
        if ledger.trouble & (SENSOR_TROUBLE | TRIPS):
            ledger.quiet = ledger.troubled_ticks >= _STANDING_PATROLS * (debounce + 3)
        if self._irradiance_w_m2(time_s) != self._step.irradiance_w_m2:
            ledger.quiet, ledger.rounds, self._ticks = False, 0, 0
        elif self._ticks <= debounce:
            ledger.quiet = False  # the controller has not yet had the time to react
        elif ledger.quiet or ledger.rounds >= _MAX_ROUNDS or self._ticks >= self._rig.watch_ticks:
            self._next_step(time_s)
        else:
            # Long enough for an alarm to come first, as it would in the field.
            self.patrol_ticks = min(debounce + 3, self._p.timing.patrol_ticks)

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
        panel, outputs = self._panel_at(time_s), self._ledger.working
        result = self._ledger.close_step(time_s)
        result.irradiance_w_m2 = self._ramp_from_w_m2 = panel.step.irradiance_w_m2
        operation = self._rig.operate(panel, outputs, time_s)
        result.bus_voltage_v, result.bus_current_a, result.load_power_w = operation
        result.fixed_power_w = panel.load_power_w(self._design.layout.nominal)
        result.best_switches = panel.best()
        result.best_power_w = panel.load_power_w(result.best_switches)
        self._rig.conclude(result, panel, outputs)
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
            self._panel = panel_for(self._design, step, self._scenario.seed)
        return self._panel

    def _read(self, time_s: float, outputs: Outputs) -> tuple[Floats, float]:
        """What the ADC's inputs read without noise, and the load's power."""
        panel = self._panel_at(time_s)
        operation = self._rig.operate(panel, outputs, time_s)
        if panel.step.adc != "frozen" or self._levels_lsb is None:
            self._levels_lsb = self._rig.levels_lsb(panel, outputs, operation)
        return self._levels_lsb, operation.load_w

    def _codes(self, levels_lsb: Floats, noise: Floats) -> Codes:
        step, full_scale = self._step, self._p.front_end.converter.full_scale
        codes = levels_lsb + noise * (step.noise_lsb * (step.adc != "frozen"))
        for channel, fraction in step.adc_stuck:
            codes[:, channel] = fraction * full_scale
        return np.rint(codes).clip(0, full_scale).astype(np.int64)
