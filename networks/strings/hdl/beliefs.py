"""Microcode: what the beliefs about cells and switches mean for a string."""

from ....hdl.microcode.language import Registers
from ....hdl.station.beliefs import believe
from ....hdl.station.mailbox import FAULTS, LIGHT
from ....spec.notes import Fault
from ....spec.parameters import ONE

SWITCH_FAULTS = Fault.T_OPEN | Fault.P_CLOSED | Fault.N_CLOSED | Fault.T_CLOSED
"""These do not show when a cell is probed alone; all the others do."""
CELL_FAULTS = int(~SWITCH_FAULTS)


class Makeup(Registers):
    """Of the run last given to `weigh`."""

    live: int
    deficit: int
    weakest: int


def believe_cell(cell: int, faults: int, light: int) -> None:
    believe(cell, FAULTS[cell] & SWITCH_FAULTS | faults, light)


def believe_switch(cell: int, fault: int, stuck: int) -> None:
    faults = FAULTS[cell] | fault
    if not stuck:
        faults -= fault
    believe(cell, faults, LIGHT[cell])


def cut_after(cell: int) -> int:
    """True if a string may not run on from this cell into the next."""
    return FAULTS[cell] & (Fault.T_OPEN | Fault.N_CLOSED) | FAULTS[cell + 1] & Fault.P_CLOSED


def weigh(run: int) -> None:
    Makeup.live = (run >> 8) + 1 - (run & 255)
    Makeup.deficit = 0
    Makeup.weakest = ONE
    for cell in range(run & 255, (run >> 8) + 1):
        if FAULTS[cell]:
            count_in(cell)
    Makeup.live = max(Makeup.live, 1)


def count_in(cell: int) -> None:
    """Takes a shorted or shaded cell into `Makeup`, which has counted it as healthy."""
    if FAULTS[cell] & Fault.SHORT:
        Makeup.live -= 1
    Makeup.deficit += ONE - LIGHT[cell]
    Makeup.weakest = min(Makeup.weakest, LIGHT[cell])
