"""The design file: one panel, its load, its sensing and its control."""

from dataclasses import dataclass, field, fields
from pathlib import Path

from . import tables
from .cell import Cell, read_cell
from .errors import InputError
from .pins import PinChoices, read_pins
from .port import HostPort, read_port
from .sensing import Sensing, read_sensing
from .switching import Switching, read_switching
from .tables import Table
from .wiring import Wiring

MIN_CELLS = 2
MAX_CELLS = 256


@dataclass(frozen=True)
class Load:
    kind: str
    resistance_ohm: float | None = None
    battery_v: float | None = None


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
    switching: Switching = field(default_factory=Switching)
    port: HostPort = field(default_factory=HostPort)
    pins: PinChoices = ()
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
    top.allow_only(
        ["format", "array", "cell", "load", "sensing", "control", "switches", "port", "pins"]
    )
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
        cell=read_cell(top.table("cell")),
        load=_read_load(top.table("load")),
        sensing=read_sensing(top.table("sensing")),
        control=_read_control(top.table("control", required=False)),
        switching=read_switching(top.table("switches", required=False)),
        port=read_port(top.table("port", required=False)),
        pins=read_pins(top.table("pins", required=False)),
        source=str(path),
    )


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
