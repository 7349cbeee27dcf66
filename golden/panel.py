"""The plant: a whole panel in one step of a scenario, solved for any switch state."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..spec.design import Design
from ..spec.networks import part_of
from ..spec.scenario import Step
from ..spec.wiring import Switches
from .cell import Floats, junction_at, photocurrent_a
from .circuit import Circuit
from .string import String


class Operation(NamedTuple):
    bus_v: float
    bus_a: float
    load_w: float


class Panel(ABC):
    """A network's subclass says how its switches join the cells."""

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
        self.limit_a = float(self.photocurrents_a.sum()) + design.cell.photocurrent_a
        dead = sum(1 << cell for cell in step.dead_nodes)
        self.never_closed = Switches(*(stuck | dead for stuck in step.stuck_open))
        self._operations: dict[Switches, Operation] = {}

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

    @abstractmethod
    def current_into_a(self, commanded: Switches, bus_ohm: float) -> float: ...

    @abstractmethod
    def curve(self, commanded: Switches, points: int = 120) -> tuple[Floats, Floats]:
        """Voltages and currents at the terminals, from short circuit to open circuit."""

    @abstractmethod
    def best(self) -> Switches:
        """The legal wiring that gives the load most power."""

    @abstractmethod
    def circuit(self, closed: Switches) -> Circuit:
        """For the SPICE export, which adds the cells' faults itself."""

    def operation(self, commanded: Switches) -> Operation:
        """Where the load settles, if it tracks perfectly."""
        if commanded not in self._operations:
            self._operations[commanded] = self.settle(commanded)
        return self._operations[commanded]

    def settle(self, commanded: Switches) -> Operation:
        if self.design.load.kind != "resistor":
            return self.peak(commanded)
        current_a = self.current_into_a(commanded, self.bus_ohm)
        # The shunt's share is not the load's.
        return Operation(current_a * self.bus_ohm, current_a, current_a**2 * self.load_ohm)

    def load_current_a(self, commanded: Switches) -> float:
        return self.operation(commanded).bus_a

    def load_power_w(self, commanded: Switches) -> float:
        return self.operation(commanded).load_w

    def peak_power_w(self, commanded: Switches) -> float:
        return self.peak(commanded).load_w

    def peak(self, commanded: Switches) -> Operation:
        """The highest of the curve's peaks, at the terminals."""
        voltages_v, currents_a = self.curve(commanded)
        powers_w = voltages_v * currents_a
        top = int(powers_w.argmax())
        if powers_w[top] <= 0:
            return Operation(0.0, 0.0, 0.0)
        log_loads = np.log(np.maximum(voltages_v, 1e-12) / np.maximum(currents_a, 1e-12))

        def into(log_load: float) -> Operation:
            load_ohm = float(np.exp(log_load))
            current_a = self.current_into_a(commanded, load_ohm)
            return Operation(current_a * load_ohm, current_a, current_a**2 * load_ohm)

        peaks = [Operation(*(float(values[top]) for values in (voltages_v, currents_a, powers_w)))]
        for i in range(1, len(powers_w) - 1):
            if powers_w[i] >= max(powers_w[i - 1], powers_w[i + 1], 0.9 * powers_w[top]):
                bounds = sorted((log_loads[i - 1], log_loads[i + 1]))
                found = minimize_scalar(lambda x: -into(x).load_w, bounds=bounds, method="bounded")
                peaks.append(into(found.x))  # pyright: ignore[reportAttributeAccessIssue]
        return max(peaks, key=lambda peak: peak.load_w)

    def matched_ohm(self) -> float:
        source_a = self.design.cell.photocurrent_a
        return float(self.junction.voltage_v(np.array(source_a))) / source_a

    def series(self, first: int, last: int, switches: int) -> String:
        sources_a = self.photocurrents_a[first : last + 1][self.alive[first : last + 1]]
        resistance_ohm = (
            len(sources_a) * self.design.cell.series_resistance_ohm
            + switches * self.design.switch_resistance_ohm
        )
        return String(self.junction, sources_a, resistance_ohm, self.limit_a)

    def resistor(self, resistance_ohm: float) -> String:
        return String(self.junction, np.empty(0), max(resistance_ohm, 1e-7), self.limit_a)


def panel_for(design: Design, step: Step, seed: int) -> Panel:
    return part_of("golden", design.network, "panel.PANEL")(design, step, seed)
