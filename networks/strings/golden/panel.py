"""The physics of the strings network."""

import numpy as np

from ....golden.cell import Floats
from ....golden.circuit import BUS, GROUND, Circuit
from ....golden.mesh import Branch, branch_currents_a
from ....golden.panel import Panel
from ....golden.string import String, root
from ....spec.design import Design
from ....spec.scenario import Step
from ....spec.wiring import Switches, set_bits
from ..spec.runs import Run, Wiring, runs_of, switches_of
from .best import best_wiring


class StringsPanel(Panel):
    def __init__(self, design: Design, step: Step, seed: int) -> None:
        super().__init__(design, step, seed)
        self._strings: dict[Run, String] = {}

    def best(self) -> Switches:
        return switches_of(best_wiring(self))

    def circuit(self, closed: Switches) -> Circuit:
        switches = {f"P{i + 1}": (f"top{i + 1}", BUS) for i in set_bits(closed.p)}
        switches |= {f"N{i + 1}": (f"bottom{i + 1}", GROUND) for i in set_bits(closed.n)}
        switches |= {f"T{i + 1}": (f"bottom{i + 1}", f"top{i + 2}") for i in set_bits(closed.t)}
        cells = range(1, self.design.cells + 1)
        return Circuit([(f"top{i}", f"bottom{i}") for i in cells], switches)

    def current_into_a(self, commanded: Switches, bus_ohm: float) -> float:
        closed = self.conducting(commanded)
        if not self.design.layout.is_legal(closed):
            branches = [Branch("bus", "ground", self.resistor(bus_ohm)), *self._branches(closed)]
            return max(float(branch_currents_a(branches, self.limit_a)[0]), 0.0)
        strings = self._whole_strings(runs_of(closed))
        if len(strings) == 1:
            return strings[0].load_current_a(bus_ohm)
        top_v = max((string.voltage_v(0.0) for string in strings), default=0.0)
        bus_v = root(lambda v: sum(s.current_a(v) for s in strings) - v / bus_ohm, 0.0, top_v)
        return bus_v / bus_ohm

    def curve(self, commanded: Switches, points: int = 120) -> tuple[Floats, Floats]:
        closed = self.conducting(commanded)
        if not self.design.layout.is_legal(closed):
            loads_ohm = np.geomspace(1e-4, 1e4, points) * self.matched_ohm()
            currents_a = np.array([self.current_into_a(commanded, load) for load in loads_ohm])
            return currents_a * loads_ohm, currents_a
        strings = self._whole_strings(runs_of(closed))
        top_v = max((string.voltage_v(0.0) for string in strings), default=0.0)
        open_v = root(lambda v: sum(string.current_a(v) for string in strings), 0.0, top_v)
        voltages_v = np.linspace(0, open_v, points)
        currents_a = [sum(string.current_a(v) for string in strings) for v in voltages_v]
        return voltages_v, np.maximum(np.array(currents_a, dtype=float), 0)

    def _whole_strings(self, wiring: Wiring) -> list[String]:
        whole = [run for run in wiring if not any(run[0] <= c <= run[1] for c in self.step.open)]
        for first, last in whole:
            if (first, last) not in self._strings:
                self._strings[first, last] = self.series(first, last, switches=last - first + 2)
        return [self._strings[run] for run in whole]

    def _branches(self, closed: Switches) -> list[Branch]:
        switch = self.resistor(self.design.switch_resistance_ohm)
        branches = [Branch(("top", cell), "bus", switch) for cell in set_bits(closed.p)]
        branches += [Branch("ground", ("bottom", cell), switch) for cell in set_bits(closed.n)]
        untapped = closed.t & ~closed.n & ~(closed.p >> 1)
        first = 0
        for last in range(self.design.cells):
            if untapped >> last & 1:
                continue
            if not any(first <= cell <= last for cell in self.step.open):
                cells = self.series(first, last, switches=last - first)
                branches.append(Branch(("bottom", last), ("top", first), cells))
            if closed.t >> last & 1:
                branches.append(Branch(("top", last + 1), ("bottom", last), switch))
            first = last + 1
        return branches


PANEL = StringsPanel
