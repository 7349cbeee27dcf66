"""The best legal wiring for the load: the yardstick for the controller.

At one bus voltage the currents of the strings add, so the wiring with the most current follows
from a recursion along the chain. If it beats the load line there, it settles at a higher voltage;
repeating from that voltage climbs to the optimum in a few rounds.
"""

import numpy as np

from ....golden.cell import Floats
from ....golden.panel import Panel
from ....golden.string import knee_currents_a
from ..spec.runs import Wiring, runs_of, switches_of

_GRID_POINTS = 6000


def best_wiring(panel: Panel) -> Wiring:
    if panel.photocurrents_a.max() <= 0:
        return ()
    strings = _AllStrings(panel)
    best = runs_of(panel.design.layout.nominal)
    best_a = panel.load_current_a(switches_of(best))
    while True:
        bus_v = max(best_a, 1e-9 * panel.photocurrents_a.max()) * panel.bus_ohm
        wiring = _most_current(strings.currents_a(bus_v), panel.step.stuck_closed.t)
        current_a = panel.load_current_a(switches_of(wiring))
        if current_a <= best_a * (1 + 1e-9):
            return best
        best, best_a = wiring, current_a


class _AllStrings:
    """Every string that can be made, from running sums of cell voltages on a grid of currents."""

    def __init__(self, panel: Panel) -> None:
        design = panel.design
        self._cells = design.cells
        knees_a = np.unique(panel.photocurrents_a)
        points = max(_GRID_POINTS // len(knees_a), 40)
        self._grid_a = np.unique(
            np.concatenate(
                [np.linspace(0, knees_a[-1], 1000)]
                + [knee_currents_a(panel.junction, knee, points).clip(0) for knee in knees_a]
            )
        )
        cells_v = panel.junction.voltage_v(panel.photocurrents_a[:, None] - self._grid_a)
        # No string survives a cell this far in reverse, and the sums keep their precision.
        cells_v = cells_v.clip(-1e6) - self._grid_a * design.cell.series_resistance_ohm
        self._switch_v = self._grid_a * design.switch_resistance_ohm
        steps_v = cells_v * panel.alive[:, None] - self._switch_v
        self._sums_v = np.vstack([np.zeros_like(self._grid_a), steps_v.cumsum(0)])
        self._first, self._last = np.array(_possible_runs(panel), dtype=int).reshape(-1, 2).T

    def currents_a(self, bus_v: float) -> Floats:
        """Indexed by last cell and first cell; negative where a string is of no use."""

        def spare_v(index: np.ndarray) -> Floats:
            string_v = self._sums_v[self._last + 1, index] - self._sums_v[self._first, index]
            return string_v - self._switch_v[index] - bus_v

        low = np.zeros_like(self._first)
        high = np.full_like(low, len(self._grid_a) - 1)
        for _ in range(len(self._grid_a).bit_length()):
            middle = (low + high) // 2
            above = spare_v(middle) > 0
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        low_v, high_v = spare_v(low), spare_v(high)
        fraction = low_v / np.maximum(low_v - high_v, 1e-30)
        current_a = self._grid_a[low] + fraction * (self._grid_a[high] - self._grid_a[low])
        table_a = np.full((self._cells, self._cells), -np.inf)
        table_a[self._last, self._first] = np.where(low_v > 0, current_a, -np.inf)
        return table_a


def _possible_runs(panel: Panel) -> list[tuple[int, int]]:
    never, always = panel.never_closed, panel.step.stuck_closed
    # A string through a switch stuck closed only shorts some of its own cells.
    cut_after = (never.t & ~always.t) | always.n | always.p >> 1
    no_start, no_end = never.p & ~always.p, never.n & ~always.n
    runs = []
    for first in range(panel.design.cells):
        for last in range(first, panel.design.cells):
            if last in panel.step.open or no_start >> first & 1:
                break
            if not no_end >> last & 1:
                runs.append((first, last))
            if cut_after >> last & 1:
                break
    return runs


def _most_current(table_a: Floats, stuck_joints: int) -> Wiring:
    cells = len(table_a)
    best_a = np.zeros(cells + 1)
    wirings: list[Wiring] = [()]
    # The cells that earlier strings may use: one fewer where a stuck T switch would short the bus.
    before = np.array([a - (stuck_joints << 1 >> a & 1) for a in range(cells)])
    for last in range(cells):
        totals_a = best_a[before[: last + 1]] + table_a[last, : last + 1]
        first = int(totals_a.argmax())
        if totals_a[first] > best_a[last]:
            best_a[last + 1] = totals_a[first]
            wirings.append((*wirings[before[first]], (first, last)))
        else:
            best_a[last + 1] = best_a[last]
            wirings.append(wirings[last])
    return wirings[-1]
