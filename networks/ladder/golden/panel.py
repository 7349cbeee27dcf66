"""The physics of a ladder in any state of its switches, with a bypass diode across each cell."""

from collections import Counter

import numpy as np

from ....golden.cell import Floats
from ....golden.circuit import BUS, GROUND, Circuit, Diode
from ....golden.panel import Operation, Panel
from ....spec.design import Design
from ....spec.scenario import Step
from ....spec.wiring import Switches, set_bits
from ..spec.layout import Ladder, Section, options_of
from ..spec.parameters import MOST_BOOST
from .best import promising_wirings
from .charger import charger_for
from .section import Members, Parts, section_curve

_NOTHING = (np.zeros(2), np.zeros(2))


class LadderPanel(Panel):
    def __init__(self, design: Design, step: Step, seed: int) -> None:
        super().__init__(design, step, seed)
        self.layout = Ladder(design.series, design.parallel)
        drop_v = options_of(design).bypass_drop_v
        self._parts = Parts(design.cell, step.temperature_c, design.switch_resistance_ohm, drop_v)
        self._curves: dict[Switches, tuple[Floats, Floats]] = {}
        self.battery_v = (
            (design.load.battery_v or 0.0) if step.battery_v is None else step.battery_v
        )

    def set_battery(self, voltage_v: float) -> None:
        if voltage_v != self.battery_v:
            self.battery_v = voltage_v
            self._operations.clear()

    def best(self) -> Switches:
        wirings = map(self.layout.joining, promising_wirings(self))
        return max([self.layout.nominal, *wirings], key=self.load_power_w)

    def circuit(self, closed: Switches) -> Circuit:
        cells = [(f"top{i}", f"bottom{i}") for i in range(1, self.design.cells + 1)]
        cells[0], cells[-1] = (BUS, cells[0][1]), (cells[-1][0], GROUND)
        switches = {
            f"{name}{i + 1}": (cells[i][near], cells[i + 1][far])
            for plane, name, near, far in zip(
                closed, ("PB", "PT", "S"), (1, 0, 1), (1, 0, 0), strict=True
            )
            for i in set_bits(plane)
        }
        diodes = tuple(Diode(bottom, top, *self._parts.bypass) for top, bottom in cells)
        return Circuit(cells, switches, diodes)

    def current_into_a(self, commanded: Switches, bus_ohm: float) -> float:
        return self.meeting(commanded, 0.0, bus_ohm)[1]

    def meeting(self, commanded: Switches, held_v: float, ohm: float) -> tuple[float, float]:
        """The bus's voltage and current into `held_v` behind a resistor and an ideal diode."""
        voltages_v, currents_a = self.fine_curve(commanded)
        behind_v = voltages_v - currents_a * ohm
        return (
            float(np.interp(held_v, behind_v, voltages_v)),
            float(np.interp(held_v, behind_v, currents_a)),
        )

    def curve(self, commanded: Switches, points: int = 120) -> tuple[Floats, Floats]:
        fine = self.fine_curve(commanded)
        voltages_v = np.linspace(0, fine[0][-1], points)
        return voltages_v, np.interp(voltages_v, *fine)

    def peak(self, commanded: Switches) -> Operation:
        voltages_v, currents_a = self.fine_curve(commanded)
        return _highest(voltages_v, currents_a, voltages_v * currents_a)

    def settle(self, commanded: Switches) -> Operation:
        if self.design.load.kind == "resistor":
            return super().settle(commanded)
        voltages_v, currents_a = self.fine_curve(commanded)
        return _highest(voltages_v, currents_a, self.worth_w(voltages_v, currents_a))

    def worth_w(self, voltages_v: Floats, currents_a: Floats) -> Floats:
        """What a load that tracks would get at these points, within the design's limits."""
        design = self.design
        allowed = currents_a <= design.limits[0]
        if design.load.kind != "charger":
            return voltages_v * currents_a * allowed
        charger, input_v = charger_for(design), voltages_v - currents_a * design.sensing.shunt_ohm
        output_a = charger.output_a(input_v, currents_a, self.battery_v)
        allowed &= input_v * MOST_BOOST >= self.battery_v
        return np.minimum(output_a, charger.max_charge_a) * self.battery_v * allowed

    def fine_curve(self, commanded: Switches) -> tuple[Floats, Floats]:
        """As `curve`, with points wherever a section bends."""
        if commanded not in self._curves:
            self._curves[commanded] = self._solve(self.conducting(commanded))
        return self._curves[commanded]

    def _solve(self, closed: Switches) -> tuple[Floats, Floats]:
        kinds = Counter(self._members(section, closed) for section in self.layout.sections(closed))
        if not kinds:
            return _NOTHING
        curves = [(section_curve(self._parts, members), n) for members, n in kinds.items()]
        currents_a = np.concatenate([[0, self.limit_a], *(curve[0] for curve, _ in curves)])
        currents_a = np.unique(currents_a.clip(0, self.limit_a))[::-1]
        voltages_v = -currents_a * (kinds.total() - 1) * self.design.switch_resistance_ohm
        for curve, count in curves:
            voltages_v += count * np.interp(currents_a, *curve)
        giving = voltages_v > 0
        if not giving.any():
            return _NOTHING
        short_a = np.interp(0, voltages_v, currents_a)
        return np.r_[0, voltages_v[giving]], np.r_[short_a, currents_a[giving]]

    def _members(self, section: Section, closed: Switches) -> Members:
        first, last = section.first, section.last
        cells = range(first, last + 1)
        return Members(
            tuple(self.photocurrents_a[first : last + 1].tolist()),
            tuple(cell in self.step.open for cell in cells),
            tuple(cell in self.step.short for cell in cells),
            Switches(*(plane >> first & (1 << last - first) - 1 for plane in closed)),
            section.enters_top,
            section.leaves_bottom,
        )


def _highest(voltages_v: Floats, currents_a: Floats, powers_w: Floats) -> Operation:
    top = int(powers_w.argmax())
    if powers_w[top] <= 0:
        return Operation(0.0, 0.0, 0.0)
    return Operation(float(voltages_v[top]), float(currents_a[top]), float(powers_w[top]))


PANEL = LadderPanel
