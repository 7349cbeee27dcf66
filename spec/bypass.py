"""A bypass across cells in series, and the timing of the smart one (Bauwens 2016)."""

from dataclasses import dataclass

BYPASS_KINDS = ("diode", "smart", "ideal")
MAX_DEVICES = 4
DEVICE_OHM = 0.02
"""One smart bypass when it is closed."""
PUMP_S = 200e-6
"""From the reversal until its supply is charged."""
HOLD_S = 1.0
"""How long it stays closed before it looks again."""
SENSE_CYCLES = 2
"""Its logic sees each input this late."""
STACK_V = 2.8
"""Across the diodes that carry the current while it is open."""
PUMP_NEEDS_V = 1.8


@dataclass(frozen=True)
class Bypass:
    kind: str
    drop_v: float = 0.5
    """Of a diode, at the cell's rated photocurrent."""
    resistance_ohm: float = DEVICE_OHM / 2
    """Of a smart bypass, with all its devices closed."""
