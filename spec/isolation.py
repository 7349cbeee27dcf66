"""The isolation stage, which stands between the array's shunt and a load that holds a charge.

    array ── shunt ──┬── isolation switch ── ideal diode ── load and bus capacitor
                     └── probe resistor ── probe switch ── ground

Only the strings network has the probe resistor.
"""

from enum import IntEnum

ISOLATION_TIME_S = 10e-6
"""The least time between a move of the stage's switches and a move of the matrix, either way."""


class Termination(IntEnum):
    """What the array feeds once a wiring is set. Without a stage it is always the load."""

    LOAD = 0
    PROBE = 1  # the probe resistor
    OPEN = 2  # nothing, so the array stands at its open-circuit voltage
