"""Lays out a panel: the truth inside each cell, and the wiring and the belief around it."""

from dataclasses import dataclass

from ...spec.design import Design
from ...spec.notes import Fault
from ...spec.scenario import Step
from ..results import StepResult

PITCH_X, PITCH_Y = 46, 52
_MAX_COLUMNS = 24
_STRING_COLOURS = ("#0b6bcb", "#1a936f", "#8250df", "#bf6a02", "#0a8ea0", "#c2418c")


@dataclass(frozen=True)
class CellPicture:
    number: int
    x: int
    y: int
    fill: str
    dark: bool
    truth: str
    belief: str
    colour: str | None
    """Of its string; None for a cell that is left out."""
    first: bool
    last: bool


def panel_picture(
    design: Design, step: Step, result: StepResult
) -> tuple[int, int, list[CellPicture]]:
    """The width, the height and the cells. A row holds whole nominal strings where it can."""
    columns = min(design.series * max(1, 12 // design.series), _MAX_COLUMNS, design.cells)
    light = dict(step.light)
    strings = {
        c: (n, run) for n, run in enumerate(result.wiring) for c in range(run[0], run[1] + 1)
    }
    cells = []
    for cell in range(design.cells):
        number, (first, last) = strings.get(cell, (None, (-1, -1)))
        share = light.get(cell, 1.0)
        truth = "open" if cell in step.open else "short" if cell in step.short else ""
        truth = truth or ("dead" if cell in step.dead_nodes else f"{share:.0%}" * (share < 1))
        rgb = (round(dim + share * (lit - dim)) for dim, lit in ((40, 255), (48, 236), (66, 170)))
        cells.append(
            CellPicture(
                number=cell + 1,
                x=cell % columns * PITCH_X,
                y=cell // columns * PITCH_Y,
                fill="#f6c9c5" if truth.isalpha() else "#{:02x}{:02x}{:02x}".format(*rgb),
                dark=share < 0.55 and not truth.isalpha(),
                truth=truth,
                belief=", ".join(str(f.name).lower() for f in Fault(result.faults[cell])),
                colour=None if number is None else _STRING_COLOURS[number % len(_STRING_COLOURS)],
                first=cell == first,
                last=cell == last,
            )
        )
    return columns * PITCH_X, -(-design.cells // columns) * PITCH_Y, cells
