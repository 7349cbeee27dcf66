"""What the controller believes about each cell and its switches."""

from ...spec.notes import Fault, Note
from ...spec.parameters import ONE
from ...spec.wiring import Run
from .pins import Pins
from .predictor import Makeup

CELL_FAULTS = Fault.SHADED | Fault.OPEN | Fault.SHORT | Fault.UNSURE | Fault.P_OPEN | Fault.N_OPEN
"""All that shows when a cell is probed alone."""


class Beliefs:
    def __init__(self, cells: int, pins: Pins) -> None:
        self._pins = pins
        self.faults = [0] * cells
        self.light = [ONE] * cells
        self.changes = 0

    def set(self, cell: int, among: int, faults: int, light: int | None = None) -> None:
        """Replaces the flags in `among` with `faults`."""
        faults = int(faults) | self.faults[cell] & ~int(among)
        light = self.light[cell] if light is None else light
        if (faults, light) != (self.faults[cell], self.light[cell]):
            self.faults[cell], self.light[cell] = faults, light
            self.changes += 1
            self._pins.note(Note.CELL, cell << 16 | faults)
            self._pins.note(Note.LIGHT, light)

    def has(self, cell: int, faults: int) -> bool:
        return bool(self.faults[cell] and self.faults[cell] & faults)

    def cut_after(self, cell: int) -> bool:
        """Whether a string may not run on from this cell into the next."""
        return self.has(cell, Fault.T_OPEN | Fault.N_CLOSED) or self.has(cell + 1, Fault.P_CLOSED)

    def allows(self, run: Run) -> bool:
        first, last = run
        cells = range(first, last + 1)
        return not (
            self.has(first, Fault.P_OPEN)
            or self.has(last, Fault.N_OPEN)
            or any(self.has(cell, Fault.OPEN) for cell in cells)
            or all(self.has(cell, Fault.SHORT) for cell in cells)
            or any(self.cut_after(cell) for cell in cells[:-1])
        )

    def makeup(self, run: Run) -> Makeup:
        first, last = run
        lights = self.light[first : last + 1]
        shorted = sum(bool(f and f & Fault.SHORT) for f in self.faults[first : last + 1])
        return Makeup(max(len(lights) - shorted, 1), len(lights) * ONE - sum(lights), min(lights))
