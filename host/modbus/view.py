"""A snapshot, drawn for a terminal."""

from datetime import timedelta
from typing import Any

from rich.console import Group
from rich.text import Text

from ...sim.describe import describe_cells

Snapshot = dict[str, Any]

# The mark and the style of a cell, first match first. Marks keep it readable without colour.
_LOOKS = {
    "locked_out": ("L", "bold magenta"),
    "open": ("O", "bold red"),
    "short": ("S", "bold red"),
    "shaded": ("~", "yellow"),
    "unsure": ("?", "yellow"),
}
# What a list of a wiring is called, and what joins its members.
_DRAWINGS = {"strings": ("string", "─")}


def draw(snapshot: Snapshot, title: str, problem: str = "") -> Group:
    """With a `problem`, the snapshot is the last good one."""
    s = snapshot
    uptime = timedelta(seconds=s["uptime_s"])
    shape = f"{s['series']}×{s['parallel']} {s['network']}"
    state = [f"State {s['state']}", f"mode {s['settings']['mode']}"]
    trouble = ", ".join(s["trouble"]).replace("_", " ")
    lines = [
        Text.assemble((title, "bold"), f"   {shape}   up {uptime}"),
        Text.assemble(", ".join(state), (f"   {trouble}" * bool(trouble), "bold red")),
        Text.assemble(
            (f"{s['measured_power_w']:g} W", "bold"),
            f" measured, {s['predicted_power_w']:g} W predicted   ",
            f"{s['voltage_v']:g} V   {s['current_a']:g} A   {s['energy_wh']:g} Wh",
        ),
        Text(f"{s['irradiance_w_m2']} W/m²   {s['temperature_c']} °C"),
        Text(),
        *_draw_wiring(s),
        Text(),
        _beliefs(s),
        Text(),
        *(Text(describe_event(event)) for event in reversed(s["events"])),
    ]
    if problem:
        for line in lines:
            line.stylize("dim")
        lines.insert(0, Text(f"Waiting for {problem}", "bold red"))
    return Group(*lines)


def _draw_wiring(s: Snapshot) -> list[Text]:
    group, joint = _DRAWINGS[s["network"]]
    used = {cell for cells in s["wiring"] for cell in cells}
    rows = [(f"{group} {n}", joint, cells) for n, cells in enumerate(s["wiring"], 1)]
    rows.append(("left out", " ", [c for c in range(1, s["cells"] + 1) if c not in used]))
    return [
        Text(f"{label:<10}") + Text(between, "dim").join(_cell(s, cell) for cell in cells)
        for label, between, cells in rows
        if cells
    ]


def _cell(s: Snapshot, cell: int) -> Text:
    mark, style = next((look for kind, look in _LOOKS.items() if cell in s[kind]), ("", "green"))
    return Text(f"{cell:0{len(str(s['cells']))}}{mark}", f"not dim {style}")


def _beliefs(s: Snapshot) -> Text:
    parts = [
        Text(f"{mark} {kind.replace('_', ' ')}: {describe_cells(s[kind])}", style)
        for kind, (mark, style) in _LOOKS.items()
        if s[kind]
    ]
    parts += [
        Text(f"stuck {state}: {', '.join(s[f'stuck_{state}'])}", "bold red")
        for state in ("open", "closed")
        if s[f"stuck_{state}"]
    ]
    return Text("   ").join(parts) or Text("Every cell is believed healthy", "green")


def describe_event(event: dict[str, Any]) -> str:
    kind, detail = event["event"], event["detail"]
    flags = ", ".join(detail).replace("_", " ") if isinstance(detail, list) else ""
    text = {
        "start": "restarted after an upset" if detail else "started",
        "alarm": "alarm",
        "cell": f"cell {event.get('cell')}: {flags or 'healthy'}",
        "wiring": f"rewired, {detail} in parallel",
        "trouble": f"trouble: {flags or 'none'}",
        "settings": "settings changed",
    }.get(kind, f"{kind} {detail}")
    return f"{timedelta(seconds=event['uptime_s'])}  {text}"


def one_line(s: Snapshot) -> str:
    """For output that is not a terminal."""
    return (
        f"{timedelta(seconds=s['uptime_s'])}  {' '.join([s['state'], *s['trouble']])}  "
        f"{s['measured_power_w']:g} W of {s['predicted_power_w']:g} predicted  {_beliefs(s).plain}"
    )
