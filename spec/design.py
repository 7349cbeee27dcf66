"""The design file: one panel, its load, its sensing and its control."""

import math
from dataclasses import dataclass, field, fields
from pathlib import Path

from . import tables
from .errors import InputError
from .tables import Table
from .wiring import Wiring

MIN_CELLS = 2
MAX_CELLS = 256
STANDARD_KELVIN = 298.15
BOLTZMANN_V_PER_K = 8.617333262e-5


@dataclass(frozen=True)
class Cell:
    photocurrent_a: float
    saturation_current_a: tuple[float, ...]
    ideality: tuple[float, ...]
    junctions: int
    series_resistance_ohm: float
    shunt_resistance_ohm: float
    current_coefficient_per_k: float
    bandgap_ev: float
    breakdown_voltage_v: float | None = None
    breakdown_factor: float = 0.002
    breakdown_exponent: float = 3.28


@dataclass(frozen=True)
class Load:
    kind: str
    resistance_ohm: float | None = None
    battery_v: float | None = None


@dataclass(frozen=True)
class Sensing:
    shunt_ohm: float
    current_gain: float | None = None
    voltage_gain: float | None = None
    reference_cell: bool = True
    averages: int = 16


@dataclass(frozen=True)
class Control:
    search: str = "adaptive"
    goal: str = "power"
    hold_voltage_v: float | None = None
    hold_current_a: float | None = None
    max_voltage_v: float | None = None
    max_current_a: float | None = None
    model: str = "tracking"
    segments: int = 3
    tolerance_percent: float = 4.0
    debounce: int = 3
    night_w_m2: float = 20.0
    link_hz: float = 3e6
    dead_time_s: float = 2e-6
    settle_s: float = 100e-6
    watch_s: float = 0.01
    retry_s: float = 1.0
    patrol_s: float | None = None


@dataclass(frozen=True)
class Design:
    series: int
    parallel: int
    switch_resistance_ohm: float
    cell: Cell
    load: Load
    sensing: Sensing
    control: Control = Control()
    source: str = field(default="design", compare=False)

    @property
    def cells(self) -> int:
        return self.series * self.parallel

    @property
    def nominal_wiring(self) -> Wiring:
        return tuple((a, a + self.series - 1) for a in range(0, self.cells, self.series))

    @property
    def load_ohm(self) -> float:
        """The load resistor, which the controller of this network needs."""
        if self.load.resistance_ohm is None:
            raise InputError(
                f'{self.source}: [load] kind is "{self.load.kind}", but the strings controller '
                'drives a resistor; use kind = "resistor" with resistance_ohm'
            )
        return self.load.resistance_ohm

    @property
    def bus_ohm(self) -> float:
        return self.load_ohm + self.sensing.shunt_ohm


def read_design(path: Path) -> Design:
    top = tables.parse(tables.read_text(path), str(path))
    if "step" in top:
        raise InputError(f"{path}: this is a scenario; give the design file first")
    top.allow_only(["format", "array", "cell", "load", "sensing", "control"])
    array = top.table("array")
    array.choice("network", ["strings"])
    array.allow_only(["network", "series", "parallel", "switch_resistance_ohm"])
    series = array.integer("series", 1, MAX_CELLS)
    parallel = array.integer("parallel", 1, MAX_CELLS)
    if not MIN_CELLS <= series * parallel <= MAX_CELLS:
        array.refuse(
            "series × parallel",
            f"is {series * parallel}; a controller takes {MIN_CELLS} to {MAX_CELLS} cells "
            "(for more, put several junctions behind each switch node)",
        )
    return Design(
        series=series,
        parallel=parallel,
        switch_resistance_ohm=array.number("switch_resistance_ohm", 0, 100),
        cell=_read_cell(top.table("cell")),
        load=_read_load(top.table("load")),
        sensing=_read_sensing(top.table("sensing")),
        control=_read_control(top.table("control", required=False)),
        source=str(path),
    )


def _read_cell(table: Table) -> Cell:
    table.allow_only([f.name for f in fields(Cell)])
    cell = Cell(
        photocurrent_a=table.number("photocurrent_a", 1e-6, 40, hint="amperes, not mA"),
        saturation_current_a=table.numbers("saturation_current_a", 1e-60, 1e-2),
        ideality=table.numbers("ideality", 0.5, 10),
        junctions=table.integer("junctions", 1, 200),
        series_resistance_ohm=table.number("series_resistance_ohm", 0, 1e4),
        shunt_resistance_ohm=table.number("shunt_resistance_ohm", 1e-2, 1e12),
        current_coefficient_per_k=table.number(
            "current_coefficient_per_k", -0.004, 0.004, hint="a fraction per kelvin, not percent"
        ),
        bandgap_ev=table.number("bandgap_ev", 0.3, 4),
        breakdown_voltage_v=table.number(
            "breakdown_voltage_v", -1e4, -0.1, None, hint="reverse bias is negative"
        ),
        breakdown_factor=table.number("breakdown_factor", 1e-9, 1, Cell.breakdown_factor),
        breakdown_exponent=table.number("breakdown_exponent", 1, 6, Cell.breakdown_exponent),
    )
    diodes = len(cell.saturation_current_a)
    if not 1 <= diodes <= 3:
        table.refuse("saturation_current_a", f"lists {diodes} diodes; give one, two or three")
    if len(cell.ideality) != diodes:
        table.refuse("ideality", f"needs one entry for each of the {diodes} saturation currents")
    for key in ("breakdown_factor", "breakdown_exponent"):
        if key in table and cell.breakdown_voltage_v is None:
            table.refuse(key, "has no effect alone; add breakdown_voltage_v")
    if max(cell.saturation_current_a) > cell.photocurrent_a / 100:
        table.refuse("saturation_current_a", "is over 1 % of photocurrent_a; give both in amperes")
    junction_v = min(
        ideality * BOLTZMANN_V_PER_K * STANDARD_KELVIN * math.log(cell.photocurrent_a / saturation)
        for saturation, ideality in zip(cell.saturation_current_a, cell.ideality, strict=True)
    )
    if junction_v >= cell.bandgap_ev:
        table.warn(
            "bandgap_ev",
            f"is below the {junction_v:.2f} V that each junction would give, so the voltage "
            "would rise with temperature; "
            "check junctions, ideality and saturation_current_a",
        )
    return cell


def _read_load(table: Table) -> Load:
    kind = table.choice("kind", ["resistor", "charger", "tracker"])
    if kind == "resistor":
        table.allow_only(["kind", "resistance_ohm"])
        return Load(kind, resistance_ohm=table.number("resistance_ohm", 1e-4, 1e6))
    if kind == "charger":
        table.allow_only(["kind", "battery_v"])
        return Load(kind, battery_v=table.number("battery_v", 0.1, 1500))
    table.allow_only(["kind"])
    return Load(kind)


def _read_sensing(table: Table) -> Sensing:
    table.allow_only([f.name for f in fields(Sensing)])
    sensing = Sensing(
        shunt_ohm=table.number("shunt_ohm", 1e-6, 1e4),
        current_gain=table.number("current_gain", 1e-3, 1e6, None),
        voltage_gain=table.number("voltage_gain", 1e-5, 1e3, None),
        reference_cell=table.flag("reference_cell", Sensing.reference_cell),
        averages=table.integer("averages", 4, 64, Sensing.averages),
    )
    if sensing.averages.bit_count() != 1:
        table.refuse("averages", f"is {sensing.averages}; use 4, 8, 16, 32 or 64")
    return sensing


def _read_control(table: Table) -> Control:
    table.allow_only([f.name for f in fields(Control)])
    control = Control(
        search=table.choice("search", ["adaptive", "row-column"], Control.search),
        goal=table.choice("goal", ["power", "voltage", "current"], Control.goal),
        hold_voltage_v=table.number("hold_voltage_v", 1e-3, 1e5, None),
        hold_current_a=table.number("hold_current_a", 1e-6, 1e5, None),
        max_voltage_v=table.number("max_voltage_v", 1e-3, 1e5, None),
        max_current_a=table.number("max_current_a", 1e-6, 1e5, None),
        model=table.choice("model", ["tracking", "published"], Control.model),
        segments=table.integer("segments", 2, 3, Control.segments),
        tolerance_percent=table.number("tolerance_percent", 1, 50, Control.tolerance_percent),
        debounce=table.integer("debounce", 1, 100, Control.debounce),
        night_w_m2=table.number("night_w_m2", 10, 200, Control.night_w_m2),
        link_hz=table.number("link_hz", 1e4, 6e6, Control.link_hz),
        dead_time_s=table.number("dead_time_s", 1e-8, 1e-2, Control.dead_time_s, "seconds"),
        settle_s=table.number("settle_s", 1e-6, 0.1, Control.settle_s, "seconds"),
        watch_s=table.number("watch_s", 1e-3, 1, Control.watch_s, "seconds"),
        retry_s=table.number("retry_s", 0.05, 86400, Control.retry_s, "seconds"),
        patrol_s=table.number("patrol_s", 0.05, 86400, None, "seconds"),
    )
    for goal, key in (("voltage", "hold_voltage_v"), ("current", "hold_current_a")):
        if control.goal == goal and key not in table:
            table.refuse(key, f'is missing; goal = "{goal}" needs it')
        if control.goal != goal and key in table:
            table.refuse(key, f'has no effect alone; add goal = "{goal}"')
    if control.model == "published" and "segments" in table:
        table.refuse("segments", 'has no effect with model = "published"; remove one of them')
    if control.search == "row-column" and "patrol_s" in table:
        table.refuse("patrol_s", 'has no effect with search = "row-column"; use retry_s')
    return control
