"""The plant: a whole panel in one step of a scenario, solved for any switch state."""

import numpy as np
from scipy.optimize import minimize_scalar

from ..spec.design import Design
from ..spec.scenario import Step
from ..spec.wiring import Run, Switches, Wiring, set_bits
from .cell import Floats, junction_at, photocurrent_a
from .mesh import Branch, branch_currents_a
from .string import String, root


class Panel:
    def __init__(self, design: Design, step: Step, seed: int) -> None:
        self.design = design
        self.step = step
        self.junction = junction_at(design.cell, step.temperature_c)
        # Drawn from the seed alone, so that a cell keeps its luck from step to step.
        luck = np.random.default_rng([seed, 0]).uniform(-1, 1, design.cells)
        share = 1 + luck * step.cell_spread_percent / 100
        for cell, light in step.light:
            share[cell] *= light
        self.photocurrents_a = share * photocurrent_a(
            design.cell, step.irradiance_w_m2, step.temperature_c
        )
        self.alive = np.array([cell not in step.short for cell in range(design.cells)])
        self._limit_a = float(self.photocurrents_a.sum()) + design.cell.photocurrent_a
        dead = sum(1 << cell for cell in step.dead_nodes)
        self.never_closed = Switches(*(stuck | dead for stuck in step.stuck_open))
        self._strings: dict[Run, String] = {}
        self._load_currents_a: dict[Switches, float] = {}

    @property
    def load_ohm(self) -> float:
        return self.step.load_ohm or self.design.load_ohm

    @property
    def bus_ohm(self) -> float:
        return self.load_ohm + self.design.sensing.shunt_ohm

    def conducting(self, commanded: Switches) -> Switches:
        """The switches that are closed in fact, faults included."""
        kinds = zip(commanded, self.never_closed, self.step.stuck_closed, strict=True)
        return Switches(*(asked & ~never | always for asked, never, always in kinds))

    def load_current_a(self, commanded: Switches) -> float:
        if commanded not in self._load_currents_a:
            self._load_currents_a[commanded] = self.current_into_a(commanded, self.bus_ohm)
        return self._load_currents_a[commanded]

    def load_power_w(self, commanded: Switches) -> float:
        """The power in the load resistor, without the shunt."""
        return self.load_current_a(commanded) ** 2 * self.load_ohm

    def current_into_a(self, commanded: Switches, bus_ohm: float) -> float:
        closed = self.conducting(commanded)
        if not closed.is_legal(self.design.cells):
            branches = [Branch("bus", "ground", self._resistor(bus_ohm)), *self._branches(closed)]
            return max(float(branch_currents_a(branches, self._limit_a)[0]), 0.0)
        strings = self._whole_strings(closed.strings())
        if len(strings) == 1:
            return strings[0].load_current_a(bus_ohm)
        top_v = max((string.voltage_v(0.0) for string in strings), default=0.0)
        bus_v = root(lambda v: sum(s.current_a(v) for s in strings) - v / bus_ohm, 0.0, top_v)
        return bus_v / bus_ohm

    def curve(self, commanded: Switches, points: int = 120) -> tuple[Floats, Floats]:
        """Voltages and currents at the terminals, from short circuit to open circuit."""
        closed = self.conducting(commanded)
        if not closed.is_legal(self.design.cells):
            loads_ohm = np.geomspace(1e-4, 1e4, points) * self._matched_ohm()
            currents_a = np.array([self.current_into_a(commanded, load) for load in loads_ohm])
            return currents_a * loads_ohm, currents_a
        strings = self._whole_strings(closed.strings())
        open_v = self.current_into_a(commanded, 1e12) * 1e12
        voltages_v = np.linspace(0, open_v, points)
        currents_a = [sum(string.current_a(v) for string in strings) for v in voltages_v]
        return voltages_v, np.maximum(np.array(currents_a, dtype=float), 0)

    def peak_power_w(self, commanded: Switches) -> float:
        """The highest of the curve's peaks, at the terminals."""
        voltages_v, currents_a = self.curve(commanded)
        powers_w = voltages_v * currents_a
        best_w = float(powers_w.max())
        if best_w <= 0:
            return 0.0
        log_loads = np.log(np.maximum(voltages_v, 1e-12) / np.maximum(currents_a, 1e-12))

        def loss_w(log_load: float) -> float:
            load_ohm = np.exp(log_load)
            return -(self.current_into_a(commanded, load_ohm) ** 2) * load_ohm

        for i in range(1, len(powers_w) - 1):
            if powers_w[i] >= max(powers_w[i - 1], powers_w[i + 1], 0.9 * best_w):
                bounds = sorted((log_loads[i - 1], log_loads[i + 1]))
                peak = minimize_scalar(loss_w, bounds=bounds, method="bounded")
                best_w = max(best_w, -float(peak.fun))  # pyright: ignore[reportAttributeAccessIssue]
        return best_w

    def _matched_ohm(self) -> float:
        source_a = self.design.cell.photocurrent_a
        return float(self.junction.voltage_v(np.array(source_a))) / source_a

    def _whole_strings(self, wiring: Wiring) -> list[String]:
        whole = [run for run in wiring if not any(run[0] <= c <= run[1] for c in self.step.open)]
        for first, last in whole:
            if (first, last) not in self._strings:
                self._strings[first, last] = self._series(first, last, switches=last - first + 2)
        return [self._strings[run] for run in whole]

    def _series(self, first: int, last: int, switches: int) -> String:
        sources_a = self.photocurrents_a[first : last + 1][self.alive[first : last + 1]]
        resistance_ohm = (
            len(sources_a) * self.design.cell.series_resistance_ohm
            + switches * self.design.switch_resistance_ohm
        )
        return String(self.junction, sources_a, resistance_ohm, self._limit_a)

    def _resistor(self, resistance_ohm: float) -> String:
        return String(self.junction, np.empty(0), max(resistance_ohm, 1e-7), self._limit_a)

    def _branches(self, closed: Switches) -> list[Branch]:
        switch = self._resistor(self.design.switch_resistance_ohm)
        branches = [Branch(("top", cell), "bus", switch) for cell in set_bits(closed.p)]
        branches += [Branch("ground", ("bottom", cell), switch) for cell in set_bits(closed.n)]
        untapped = closed.t & ~closed.n & ~(closed.p >> 1)
        first = 0
        for last in range(self.design.cells):
            if untapped >> last & 1:
                continue
            if not any(first <= cell <= last for cell in self.step.open):
                cells = self._series(first, last, switches=last - first)
                branches.append(Branch(("bottom", last), ("top", first), cells))
            if closed.t >> last & 1:
                branches.append(Branch(("top", last + 1), ("bottom", last), switch))
            first = last + 1
        return branches
