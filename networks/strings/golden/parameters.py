"""Works out the strings controller's constants from its design."""

import math
import warnings
from dataclasses import replace

from ....golden.cell import open_circuit_v, photocurrent_a
from ....golden.front_end import front_end_for
from ....golden.parameters import common_parameters, refuse_out_of_range
from ....spec.adc import FrontEnd
from ....spec.design import Design
from ....spec.errors import InputError
from ....spec.parameters import to_word
from ....spec.timing import Timing
from ..spec.layout import StringsOptions
from ..spec.parameters import StringsParameters

_FAINT_LSB = 100


def derive(design: Design, clock_hz: int) -> StringsParameters:
    cell, options = design.cell, design.options
    assert isinstance(options, StringsOptions)
    adaptive = options.search == "adaptive"
    if not adaptive and not design.sensing.reference_cell:
        raise InputError(
            f'{design.source}: [sensing] reference_cell is false, but search = "row-column" '
            'needs one; use search = "adaptive"'
        )
    timing = Timing.of(design, clock_hz)
    if not adaptive:
        timing = replace(timing, patrol_ticks=timing.retry_ticks)
    refuse_out_of_range(design, design.bus_ohm)
    common = common_parameters(design, timing, _front_end(design), design.bus_ohm)
    starts_open = design.is_limited or options.goal != "power"
    if design.switching.fallback is None:
        common = replace(common, station=replace(common.station, falls_open=starts_open))

    def hold(value: float | None, unit: float) -> int:
        return max(to_word(min(value / unit, 20000)), 1) if value else 0

    bright_v = 1.2 * cell.photocurrent_a * design.bus_ohm
    return StringsParameters(
        **vars(common),
        adaptive=adaptive,
        pad_cells=min(math.ceil(1.5 * bright_v / open_circuit_v(cell, 1200, 80)), design.cells),
        hold_current=hold(options.hold_current_a, common.units.current_a),
        hold_voltage=hold(options.hold_voltage_v, common.units.voltage_v),
        starts_open=starts_open,
    )


def _front_end(design: Design) -> FrontEnd:
    """For the most that any wiring gives at 1200 W/m² and −20 °C."""
    source_a = photocurrent_a(design.cell, 1200.0, -20.0)
    open_v = open_circuit_v(design.cell, 1200, -20)
    most_a = min(
        math.sqrt(0.85 * design.cells * source_a * open_v / design.bus_ohm),
        design.cells * source_a,
        design.cells * open_v / design.bus_ohm,
    )
    front_end = front_end_for(design, most_a, most_a * design.bus_ohm)
    cell_a = min(design.cell.photocurrent_a, open_circuit_v(design.cell) / design.bus_ohm)
    for key, least in (("max_current_a", cell_a), ("max_voltage_v", cell_a * design.bus_ohm)):
        if (getattr(design.control, key) or math.inf) < least:
            warnings.warn(
                f"{design.source}: [control] {key} is below the {least:.3g} that one cell alone "
                "gives in full sun, so the panel will stay open in bright light",
                stacklevel=1,
            )
    cell_lsb = cell_a * max(1 / front_end.current_lsb_a, design.bus_ohm / front_end.voltage_lsb_v)
    if cell_lsb < _FAINT_LSB:
        warnings.warn(
            f"{design.source}: one cell alone reads only {cell_lsb:.0f} LSB in full sun, so faults "
            "may be missed or misnamed; a squarer array, and a load to suit, would help",
            stacklevel=1,
        )
    return front_end
