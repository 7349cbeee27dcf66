"""The limit on a working wiring's open-circuit voltage, which a bus without a load reaches."""

import math

from ..spec.design import Design
from .cell import open_circuit_v


def open_voltage_limit_v(design: Design, nominal_cells: int) -> float:
    """Infinite if there is none. `nominal_cells` are in series in the nominal wiring.

    The trip level serves only if the nominal wiring keeps it when cold and bright. Otherwise the
    user counts on the load to hold the bus down, and the limit would forbid the nominal wiring.
    """
    if limit_v := design.control.max_open_voltage_v or design.load.max_input_v:
        return limit_v
    trip_v = design.switching.trip_voltage_v or math.inf
    return trip_v if nominal_cells * open_circuit_v(design.cell, 1200, -20) <= trip_v else math.inf
