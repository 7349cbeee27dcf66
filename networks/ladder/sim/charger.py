"""A ladder's charger, battery and light sensors, around the controller's pins."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ....golden.cell import Floats
from ....golden.controller.pins import Outputs
from ....golden.panel import Operation, Panel
from ....sim.results import StepResult
from ....sim.rig import Rig
from ....sim.simulator import bench_source
from ....spec import adc
from ....spec.design import Design
from ..golden.charger import charger_for
from ..golden.panel import LadderPanel
from ..spec.layout import options_of
from ..spec.parameters import ChargerParameters, ChargerPins, Input

if TYPE_CHECKING:
    from ....hdl.shell import Shell


class ChargerRig(Rig):
    """The converter is averaged over its period, settles at once, and passes no current back."""

    def __init__(self, design: Design, parameters: ChargerParameters) -> None:
        super().__init__(design, parameters)
        self._p = parameters
        self._charger = charger_for(design)
        self._options = options_of(design)
        self._given_v: float | None = None
        self._battery_v = design.load.battery_v or 0.0
        self._charge_a = self._time_s = 0.0

    @property
    def columns(self) -> int:
        return max(Input) + 1

    def describe(self) -> str:
        design, options = self.design, self._options
        store = f"a {design.load.battery_v:g} V battery"
        if farads := options.charger.capacitance_f:
            store = f"a {farads:g} F supercapacitor"
        return (
            f"{design.cells} cells, nominally {design.series} groups of {design.parallel} in "
            f"series, charging {store}. Policy: {options.policy}. Tracks: {options.track}."
        )

    def operate(self, panel: Panel, outputs: Outputs, time_s: float) -> Operation:
        assert isinstance(panel, LadderPanel)
        if farads := self._options.charger.capacitance_f:
            self._battery_v += self._charge_a * max(time_s - self._time_s, 0) / farads
        given_v = panel.step.battery_v
        if given_v is not None and given_v != self._given_v:
            self._battery_v = self._given_v = given_v
        panel.set_battery(self._battery_v)

        pins, period = ChargerPins.of(outputs.own), self._p.pwm.period
        input_v = np.inf
        if pins.buck_cycles:
            input_v = self._battery_v * (period - pins.boost_cycles) / pins.buck_cycles
        bus_v, bus_a = panel.meeting(outputs.switches, input_v, self.design.sensing.shunt_ohm)
        self._time_s, self._charge_a = time_s, 0.0
        if bus_a:
            self._charge_a = float(self._charger.output_a(input_v, bus_a, self._battery_v))
        return Operation(bus_v, bus_a, self._charge_a * self._battery_v)

    def levels_lsb(self, panel: Panel, outputs: Outputs, operation: Operation) -> Floats:
        p, step, first = self._p, panel.step, 2 * ChargerPins.of(outputs.own).pair
        full_lsb = step.irradiance_w_m2 * adc.REFERENCE_V_PER_W_M2 / p.front_end.converter.lsb_v
        light = dict(step.light)
        return np.array(
            [
                *super().levels_lsb(panel, outputs, operation),
                self._battery_v / p.battery_lsb_v,
                self._charge_a / p.charge_lsb_a,
                *(full_lsb * light.get(min(c, p.cells - 1), 1.0) for c in (first, first + 1)),
            ]
        )

    def conclude(self, result: StepResult, panel: Panel, outputs: Outputs) -> None:
        pins, period = ChargerPins.of(outputs.own), self._p.pwm.period
        tracked_w = panel.load_power_w(outputs.switches)
        if tracked_w > result.best_power_w and self.design.layout.is_legal(outputs.switches):
            # The search for the best lumps each group, and may miss by a hair.
            result.best_power_w, result.best_switches = tracked_w, outputs.switches
        result.own |= {
            "battery_v": self._battery_v,
            "charge_current_a": self._charge_a,
            "buck_duty": pins.buck_cycles / period,
            "boost_duty": pins.boost_cycles / period,
            "tracked_power_w": tracked_w,
        }

    def published(self) -> Design | None:
        if self._options.policy == "balanced":
            return None
        return replace(self.design, options=replace(self._options, policy="balanced"))

    def bench_files(self, controller: "Shell") -> dict[str, str]:
        dead_ns = self._options.charger.pwm_dead_time_s * 1e9
        values = f"localparam PWM_PERIOD = {self._p.pwm.period}, PWM_DEAD_NS = {dead_ns:.0f};\n"
        return {"own.vh": values + bench_source("charger.vh", __package__)}
