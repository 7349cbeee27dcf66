"""Works out a controller's constants from its design: front end, number formats and model."""

import math
import warnings
from functools import lru_cache

import numpy as np

from ..spec import adc
from ..spec.adc import FrontEnd
from ..spec.design import Design
from ..spec.errors import InputError
from ..spec.parameters import (
    LOAD_RANGE,
    ONE,
    WARMTH_K,
    WORD_MAX,
    Parameters,
    Transistors,
    Units,
)
from ..spec.timing import CLOCK_HZ, Timing
from .cell import Floats, junction_at, open_circuit_v, photocurrent_a
from .mosfet import fit_published, fit_tracking

_PHOTOCURRENT = 32
_HIGHEST_VOLTAGE = 72
"""The most that one cell can give is at most this, and over half of it."""
_HEADROOM = 2.0
"""Leaves room to follow a load of a quarter or four times the resistance."""
_MARGIN_LSB = 1.5
_FAINT_LSB = 100
# The expected range of that many normal samples, in standard deviations.
_RANGE_SIGMAS = {4: 2.06, 8: 2.85, 16: 3.53, 32: 4.14, 64: 4.69}


def front_end_for(design: Design) -> FrontEnd:
    """Gains that leave headroom above the most that any wiring gives at 1200 W/m² and −20 °C."""
    source_a = photocurrent_a(design.cell, 1200.0, -20.0)
    open_v = open_circuit_v(design.cell, 1200, -20)
    most_a = min(
        math.sqrt(0.85 * design.cells * source_a * open_v / design.bus_ohm),
        design.cells * source_a,
        design.cells * open_v / design.bus_ohm,
    )
    sensing = design.sensing
    front_end = FrontEnd(
        sensing.shunt_ohm,
        sensing.current_gain or adc.REFERENCE_V / (_HEADROOM * most_a * sensing.shunt_ohm),
        sensing.voltage_gain or adc.REFERENCE_V / (_HEADROOM * most_a * design.bus_ohm),
    )
    for key, lsb_a in (
        ("current_gain", front_end.current_lsb_a),
        ("voltage_gain", front_end.voltage_lsb_v / design.bus_ohm),
    ):
        excess = lsb_a * (adc.FULL_SCALE + 1) / (_HEADROOM * most_a)
        suited = f"{getattr(front_end, key) * excess:.3g}"
        if not 1 / 16 < excess < 16:
            raise InputError(
                f"{design.source}: [sensing] {key} does not suit this panel; "
                f"stay within 16 times {suited} either way, or leave it out"
            )
        if excess < 1 / _HEADROOM:
            warnings.warn(
                f"{design.source}: [sensing] {key} saturates the ADC in bright light, and the "
                f"controller will give up power to stay in range; about {suited} would not",
                stacklevel=1,
            )
    cell_a = min(design.cell.photocurrent_a, open_circuit_v(design.cell) / design.bus_ohm)
    _warn_of_tight_limits(design, cell_a)
    cell_lsb = cell_a * max(1 / front_end.current_lsb_a, design.bus_ohm / front_end.voltage_lsb_v)
    if cell_lsb < _FAINT_LSB:
        warnings.warn(
            f"{design.source}: one cell alone reads only {cell_lsb:.0f} LSB in full sun, so faults "
            "may be missed or misnamed; a squarer array, and a load to suit, would help",
            stacklevel=1,
        )
    return front_end


@lru_cache(maxsize=16)
def parameters_for(design: Design, clock_hz: int = CLOCK_HZ) -> Parameters:
    cell, control, sensing = design.cell, design.control, design.sensing
    if control.search == "row-column" and not sensing.reference_cell:
        raise InputError(
            f'{design.source}: [sensing] reference_cell is false, but search = "row-column" '
            'needs one; use search = "adaptive"'
        )
    unit_a = cell.photocurrent_a / _PHOTOCURRENT
    highest_v = max(open_circuit_v(cell, 2000, temperature_c) for temperature_c in (-100, 150))
    load_log = math.floor(math.log2(_HIGHEST_VOLTAGE * design.bus_ohm * unit_a / highest_v))
    unit_ohm = design.bus_ohm / 2.0**load_log
    unit_v = unit_ohm * unit_a
    cell_ohm = cell.series_resistance_ohm + design.switch_resistance_ohm
    _refuse_out_of_range(design, load_log, unit_ohm)
    fine_bits = min(3, 8 - load_log)
    power_log = math.ceil(math.log2(design.cells * 3 * _PHOTOCURRENT * _HIGHEST_VOLTAGE / 2**15))

    front_end = front_end_for(design)
    counts = sensing.averages
    current_per_count = front_end.current_lsb_a / unit_a / counts
    voltage_per_count = front_end.voltage_lsb_v / unit_v / counts

    def limit(value: float | None, unit: float, per_count: float) -> int:
        """A user's limit, held inside the ADC's range."""
        in_range = 0.98 * adc.FULL_SCALE * counts * per_count
        return _word(min(in_range, 20000, (value or math.inf) / unit))

    def hold(value: float | None, unit: float) -> int:
        return max(_word(min(value / unit, 20000)), 1) if value else 0

    breakdown_v = 0.0
    if cell.breakdown_voltage_v is not None:
        breakdown_v = -float(junction_at(cell, 25).voltage_v(np.array(-cell.photocurrent_a / 2)))
    bright_v = 1.2 * cell.photocurrent_a * design.bus_ohm
    scatter_lsb = max(3.5 / math.sqrt(counts), 0.8) / _RANGE_SIGMAS[counts]
    return Parameters(
        cells=design.cells,
        series=design.series,
        parallel=design.parallel,
        adaptive=control.search == "adaptive",
        timing=Timing.of(design, clock_hz),
        front_end=front_end,
        units=Units(unit_a, unit_v, unit_a * unit_v * 2.0**power_log),
        averages=counts,
        has_reference=sensing.reference_cell,
        current_per_count=_word(current_per_count * ONE),
        voltage_per_count=_word(voltage_per_count * ONE),
        sun_per_count=_word(adc.LSB_V / adc.REFERENCE_V_PER_W_M2 / 1000 / counts * ONE),
        warmth_per_count=_word(adc.LSB_V / adc.THERMOMETER_V_PER_K / WARMTH_K / counts * ONE),
        warmth_offset=_word((adc.THERMOMETER_V_AT_0_C / adc.THERMOMETER_V_PER_K + 25) / WARMTH_K),
        margin_counts=round(_MARGIN_LSB * counts),
        margin_per_scatter=_word(scatter_lsb * counts),
        transistors=_transistors(design, unit_a, unit_v),
        photocurrent=_PHOTOCURRENT,
        photocurrent_per_warmth=_word(cell.current_coefficient_per_k * WARMTH_K),
        shunt_conductance=_word(unit_ohm / cell.shunt_resistance_ohm),
        cell_resistance=_word(cell_ohm / unit_ohm),
        switch_resistance=_word(design.switch_resistance_ohm / unit_ohm),
        breakdown_voltage=_word(min(breakdown_v / unit_v, 20000)),
        nominal_load=_word(2.0**load_log),
        cell_loads=_word(cell_ohm / design.bus_ohm),
        switch_loads=_word(design.switch_resistance_ohm / design.bus_ohm),
        fine_one=_word(2.0**fine_bits),
        fine_to_conductance=_word(2.0 ** (-load_log - fine_bits)),
        power_scale=_word(2.0**-power_log),
        pad_cells=min(math.ceil(1.5 * bright_v / open_circuit_v(cell, 1200, 80)), design.cells),
        tolerance=_word(control.tolerance_percent / 100),
        debounce=control.debounce,
        night_sun=_word(control.night_w_m2 / 1000),
        max_current=limit(control.max_current_a, unit_a, current_per_count),
        max_voltage=limit(control.max_voltage_v, unit_v, voltage_per_count),
        hold_current=hold(control.hold_current_a, unit_a),
        hold_voltage=hold(control.hold_voltage_v, unit_v),
        starts_open=bool(control.max_current_a or control.max_voltage_v or control.goal != "power"),
    )


def _warn_of_tight_limits(design: Design, cell_a: float) -> None:
    for key, least in (("max_current_a", cell_a), ("max_voltage_v", cell_a * design.bus_ohm)):
        if (getattr(design.control, key) or math.inf) < least:
            warnings.warn(
                f"{design.source}: [control] {key} is below the {least:.3g} that one cell alone "
                "gives in full sun, so the panel will stay open in bright light",
                stacklevel=1,
            )


def _refuse_out_of_range(design: Design, load_log: int, unit_ohm: float) -> None:
    cell = design.cell
    matched_ohm = open_circuit_v(cell) / cell.photocurrent_a
    cell_ohm = cell.series_resistance_ohm + design.switch_resistance_ohm
    loads = design.cells * (LOAD_RANGE + 2 * cell_ohm / design.bus_ohm)
    if cell_ohm > 4 * unit_ohm:
        problem = (
            "[cell] series_resistance_ohm and the switches leave the cell no knee; "
            f"keep their sum well under {matched_ohm:.3g}"
        )
    elif cell.shunt_resistance_ohm < 2 * max(unit_ohm, matched_ohm):
        problem = "[cell] shunt_resistance_ohm leaves the cell no knee; give it in ohms, not kΩ"
    elif not -10 <= load_log <= 11 or loads > WORD_MAX / ONE:
        problem = (
            "[load] resistance_ohm is far from anything that this panel can drive; its nominal "
            f"wiring suits about {matched_ohm * design.series / design.parallel:.3g}"
        )
    else:
        return
    raise InputError(f"{design.source}: {problem}")


def _transistors(design: Design, unit_a: float, unit_v: float) -> Transistors:
    control = design.control
    if control.model == "published":
        model, gain_scale = fit_published(design.cell), unit_v**2 / unit_a
    else:
        model, gain_scale = fit_tracking(design.cell, control.segments), unit_v**2 * _PHOTOCURRENT

    def words(values: Floats) -> tuple[int, ...]:
        return tuple(_word(value) for value in np.ravel(values))

    return Transistors(
        tracking=model.tracking,
        threshold=words(model.threshold_v / unit_v),
        gaps=tuple(words(gap) for gap in model.gaps_v / unit_v),
        gains=tuple(words(gain) for gain in model.gains * gain_scale),
    )


def _word(value: float) -> int:
    word = round(float(value) * ONE)
    if abs(word) > WORD_MAX:
        raise OverflowError(f"{value} does not fit the controller's word")
    return word
