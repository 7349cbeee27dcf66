"""A panel in one switch state, as parts between named nodes."""

from typing import NamedTuple

BUS, GROUND = "bus", "0"
"""The array's terminals."""


class Circuit(NamedTuple):
    cells: list[tuple[str, str]]
    """The positive and the negative node of each cell, along the chain."""
    switches: dict[str, tuple[str, str]]
    """The closed ones, by name."""
