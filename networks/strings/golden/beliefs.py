"""What the beliefs about cells and switches mean for a string."""

from ....golden.controller.beliefs import BeliefTable
from ....golden.controller.predictor import Makeup
from ....spec.notes import Fault
from ....spec.parameters import ONE
from ..spec.runs import Run

CELL_FAULTS = Fault.SHADED | Fault.OPEN | Fault.SHORT | Fault.UNSURE | Fault.P_OPEN | Fault.N_OPEN
"""All that shows when a cell is probed alone."""


class Beliefs(BeliefTable):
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
