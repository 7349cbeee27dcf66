"""All that the golden controller can see and do."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...spec.notes import Note
from ...spec.wiring import Switches

Codes = NDArray[np.int64]
"""What each channel (column) would convert to in each frame (row) of one burst."""


class Pins(Protocol):
    @property
    def patrol_ticks(self) -> int:
        """A register, so that a bench can shorten the wait."""
        ...

    def switch(self, target: Switches) -> None:
        """Returns once the switches have moved and the panel has settled."""

    def convert(self) -> Codes: ...

    def idle(self) -> None: ...

    def note(self, kind: Note, value: int = 0) -> None: ...

    def spend(self, cycles: int) -> None:
        """Takes an estimate of the RTL's time for some arithmetic. No decision rests on it."""
