"""The constants that only the strings controller has."""

from dataclasses import dataclass

from ....spec.parameters import ONE, Parameters

SHADE_BELOW = round(0.92 * ONE)
HEALED_ABOVE = round(0.95 * ONE)
ROW_COLUMN_SHADE = round(0.8 * ONE)
CHAIN_REACH = 4
"""Cells on each side that drive current through a dead cell, to show how it leaks."""
MAX_PLAN_STEPS = 48
BISECTIONS = 12
WARMTH_HALVINGS = 8
"""They find a temperature to half a kelvin."""


@dataclass(frozen=True)
class StringsParameters(Parameters):
    adaptive: bool
    pad_cells: int
    """This many in series drive a cell's whole photocurrent through the load."""
    hold_current: int
    hold_voltage: int
    """Zero, like `hold_current`, unless it is the goal."""
    starts_open: bool
    """With a limit or a value to hold, nothing closes until the controller knows the light."""
