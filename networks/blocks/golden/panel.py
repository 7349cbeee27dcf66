"""The physics of the blocks network."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....golden.bypass.curves import (
    Sampled,
    bypassed,
    cells_in_series,
    diode_of,
    in_parallel,
    in_series,
    open_circuit,
)
from ....golden.cell import Floats
from ....golden.circuit import BUS, GROUND, Circuit, Diode
from ....golden.mesh import Branch, branch_currents_a
from ....golden.panel import Operation, Panel
from ....spec.design import Design
from ....spec.scenario import Step
from ....spec.wiring import Switches
from ..spec.layout import Blocks, MatrixSwitch, Wiring
from ..spec.options import BlocksOptions
from .best import best_wiring

_NO_LOAD_OHM = 1e6
_SHARP_DIODE = (1e-6, 2e-4)
"""In SPICE this stands for a switch that closes when reversed. It drops about 3 mV."""


class BlockState(NamedTuple):
    voltage_v: float
    current_a: float


class BlocksPanel(Panel):
    def __init__(self, design: Design, step: Step, seed: int) -> None:
        super().__init__(design, step, seed)
        layout, options = design.layout, design.options
        assert isinstance(layout, Blocks) and isinstance(options, BlocksOptions)
        self.layout, self.bypass = layout, options.bypass
        self.cut = [not step.open.isdisjoint(layout.cells_of(k)) for k in range(layout.parts)]
        """For each block, whether it has an open cell."""
        self.blocks = [self._block(block) for block in range(layout.parts)]
        self._arrays: dict[Wiring, Sampled | None] = {}
        self._states: dict[Switches, list[BlockState]] = {}

    def string(self, blocks: tuple[int, ...]) -> Sampled:
        """Each T is two transistors back to back, so a string has two for each block."""
        switches_ohm = 2 * len(blocks) * self.design.switch_resistance_ohm
        return in_series([self.blocks[block] for block in blocks], switches_ohm)

    def conducts(self, block: int) -> bool:
        return self.bypass is not None or not self.cut[block]

    def array(self, wiring: Wiring) -> Sampled | None:
        """None if no string can carry current."""
        if wiring not in self._arrays:
            whole = [self.string(blocks) for blocks in wiring if all(map(self.conducts, blocks))]
            self._arrays[wiring] = in_parallel(whole) if whole else None
        return self._arrays[wiring]

    def best(self) -> Switches:
        return self.layout.wired(best_wiring(self))

    def peak(self, commanded: Switches) -> Operation:
        closed = self.conducting(commanded)
        if not self.layout.is_legal(closed):
            return super().peak(commanded)
        array = self.array(self.layout.strings(closed))
        return array.peak() if array else Operation(0.0, 0.0, 0.0)

    def current_into_a(self, commanded: Switches, bus_ohm: float) -> float:
        closed = self.conducting(commanded)
        if not self.layout.is_legal(closed):
            return max(float(self._mesh_currents_a(closed, bus_ohm)[-1]), 0.0)
        array = self.array(self.layout.strings(closed))
        return max(array.load_current_a(bus_ohm), 0.0) if array else 0.0

    def curve(self, commanded: Switches, points: int = 120) -> tuple[Floats, Floats]:
        closed = self.conducting(commanded)
        if not self.layout.is_legal(closed):
            loads_ohm = (
                np.geomspace(1e-2, 1e3, points // 3) * self.matched_ohm() * self.layout.series
            )
            currents_a = np.array([self.current_into_a(commanded, load) for load in loads_ohm])
            return currents_a * loads_ohm, currents_a
        array = self.array(self.layout.strings(closed))
        if array is None:
            return np.zeros(points), np.zeros(points)
        voltages_v = np.linspace(0, max(array.voltage_v(0.0), 0), points)
        return voltages_v, np.maximum(array.current_a(voltages_v), 0)

    def block_states(self, commanded: Switches) -> list[BlockState]:
        """Each block's terminals, with its bypass, where the load settles."""
        if commanded not in self._states:
            closed, (bus_v, bus_a, _) = self.conducting(commanded), self.operation(commanded)
            if self.layout.is_legal(closed):
                currents_a = self._legal_currents_a(closed, bus_v)
            else:
                currents_a = self._mesh_currents_a(closed, bus_v / bus_a if bus_a else _NO_LOAD_OHM)
            self._states[commanded] = [
                BlockState(float(block.voltage_v(current_a)), float(current_a))
                for block, current_a in zip(self.blocks, currents_a, strict=False)
            ]
        return self._states[commanded]

    def circuit(self, closed: Switches) -> Circuit:
        cells = []
        for block in range(self.layout.parts):
            joints = [f"joint{cell + 1}" for cell in self.layout.cells_of(block)[:-1]]
            nodes = [f"top{block + 1}", *joints, f"bottom{block + 1}"]
            cells += pairwise(nodes)
        switches = {}
        for switch in self.layout.closed(closed):
            name, (one, other) = switch.name.replace("-", "_"), _ends(switch)
            if name.startswith("T"):
                switches |= {f"{name}a": (one, f"mid{name}"), f"{name}b": (f"mid{name}", other)}
            else:
                switches[name] = (one, other)
        if self.bypass is None:
            return Circuit(cells, switches)
        law = (*_SHARP_DIODE, self.bypass.resistance_ohm * (self.bypass.kind == "smart"))
        if self.bypass.kind == "diode":
            law = diode_of(self.bypass, self.design.cell.photocurrent_a)
        blocks = range(1, self.layout.parts + 1)
        return Circuit(cells, switches, tuple(Diode(f"bottom{k}", f"top{k}", *law) for k in blocks))

    def _block(self, block: int) -> Sampled:
        cell, cells = self.design.cell, self.layout.cells_of(block)
        limit_a = self.layout.parts * (float(self.photocurrents_a.max()) + cell.photocurrent_a)
        curve = open_circuit(limit_a)
        if not self.cut[block]:
            sources_a = self.photocurrents_a[cells][self.alive[cells]]
            curve = cells_in_series(cell, self.junction, sources_a, limit_a)
        return bypassed(curve, self.bypass, cell.photocurrent_a)

    def _switch_ohm(self, switch: MatrixSwitch) -> float:
        one_ohm = self.design.switch_resistance_ohm
        if switch.bottom == switch.top:
            return one_ohm + self.design.sensing.shunt_ohm
        return one_ohm * ((switch.bottom is not None) + (switch.top is not None))

    def _legal_currents_a(self, closed: Switches, bus_v: float) -> Floats:
        currents_a = np.zeros(self.layout.parts)
        for blocks in self.layout.strings(closed):
            currents_a[list(blocks)] = self.string(blocks).current_a(bus_v)
        for switch in self.layout.closed(closed):
            if switch.top is not None and switch.top == switch.bottom:
                currents_a[switch.top] = self.blocks[switch.top].load_current_a(
                    self._switch_ohm(switch)
                )
        return currents_a

    def _mesh_currents_a(self, closed: Switches, bus_ohm: float) -> Floats:
        """The blocks' come first, and the load's last."""
        blocks = [
            Branch(f"bottom{k}", f"top{k}", block)  # pyright: ignore[reportArgumentType]
            for k, block in enumerate(self.blocks, 1)
        ]
        switches = [
            Branch(*_ends(switch), self.resistor(self._switch_ohm(switch)))
            for switch in self.layout.closed(closed)
        ]
        load = Branch(BUS, GROUND, self.resistor(bus_ohm))
        return branch_currents_a([*blocks, *switches, load], self.limit_a)


def _ends(switch: MatrixSwitch) -> tuple[str, str]:
    return (
        BUS if switch.bottom is None else f"bottom{switch.bottom + 1}",
        GROUND if switch.top is None else f"top{switch.top + 1}",
    )


PANEL = BlocksPanel
