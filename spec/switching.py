"""The `[switches]` table: how wirings reach the switches, and when they trip."""

from dataclasses import dataclass, fields

from .tables import Table


@dataclass(frozen=True)
class Switching:
    output: str = "nodes"
    link: str = "checked"
    refresh_s: float = 0.1
    trip_voltage_v: float | None = None
    trip_current_a: float | None = None
    trip_pin: bool = False
    trip_retry_s: float | None = None
    fallback: str | None = None
    """Left out, it is "open" for a design with a limit, a trip or a value to hold."""


def read_switching(table: Table) -> Switching:
    table.allow_only([f.name for f in fields(Switching)])
    switching = Switching(
        output=table.choice("output", ["nodes", "74hc595", "direct"], Switching.output),
        link=table.choice("link", ["checked", "bare"], Switching.link),
        refresh_s=table.number("refresh_s", 1e-3, 1, Switching.refresh_s, "seconds"),
        trip_voltage_v=table.number("trip_voltage_v", 1e-3, 1e5, None),
        trip_current_a=table.number("trip_current_a", 1e-6, 1e5, None),
        trip_pin=table.flag("trip_pin", Switching.trip_pin),
        trip_retry_s=table.number("trip_retry_s", 0.05, 86400, None, "seconds"),
        fallback=table.choice("fallback", ["nominal", "open"]) if "fallback" in table else None,
    )
    if "link" in table and switching.output != "nodes":
        table.refuse("link", f'has no effect with output = "{switching.output}"; remove it')
    return switching
