"""A panel as an ngspice netlist, cell by cell, that prints its own powers.

The diodes are SPICE's own and follow temperature by SPICE's law, so a match with `panel.py`
checks the equations as well as the solver.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from ..spec.cell import Cell
from ..spec.diodes import thermal_v
from ..spec.wiring import Switches
from .cell import open_circuit_v
from .circuit import BUS, GROUND, Circuit
from .panel import Panel

_SWEEP_POINTS = 2000


def panel_netlist(panel: Panel, commanded: Switches) -> str:
    return netlist(panel, panel.circuit(panel.conducting(commanded)))


def netlist(panel: Panel, circuit: Circuit) -> str:
    """`ngspice -b` prints `peak_power_w` for it, and `load_power_w` on a resistor."""
    design, step = panel.design, panel.step
    matched_ohm = open_circuit_v(design.cell) / design.cell.photocurrent_a
    title = re.sub(r"[^\w .-]", "_", f"{Path(design.source).name} {step.name}", flags=re.ASCII)
    lines = [
        f"* pvweave: {title[:200]}".rstrip(),
        f"* {step.irradiance_w_m2:g} W/m2, {step.temperature_c:g} C. Run it with ngspice -b.",
        f".options temp={step.temperature_c:.10g} tnom=25 reltol=1e-6 gmin=1e-15 epsmin=1e-100",
        f".options abstol={1e-6 * design.cell.photocurrent_a:.3g} itl1=1000 itl2=1000",
        "",
        *_cell(design.cell, matched_ohm),
        "",
        "* Cells",
    ]
    joined = [(BUS, GROUND), *circuit.switches.values()]
    for index, (plus, minus) in enumerate(circuit.cells):
        if index in step.open:
            lines.append(f"* Cell {index + 1} is open")
            continue
        joined.append((plus, minus))
        if index in step.short:
            lines.append(_resistor(f"shorted{index + 1}", plus, minus, 0, matched_ohm))
        else:
            source = f"photocurrent={panel.photocurrents_a[index]:.10g}"
            lines.append(f"Xcell{index + 1} {plus} {minus} cell {source}")
    for number, diode in enumerate(circuit.diodes, 1):
        joined.append((diode.anode, diode.cathode))
        ideality = diode.thermal_v / thermal_v(25.0)
        lines.append(f"Dbypass{number} {diode.anode} {diode.cathode} bypass{number} temp=25")
        law = f"IS={diode.saturation_a:.10g} N={ideality:.10g} RS={diode.series_ohm:.10g}"
        lines.append(f".model bypass{number} D({law})")
    switch_ohm = design.switch_resistance_ohm
    lines += ["", "* Closed switches"]
    lines += [
        _resistor(name, a, b, switch_ohm, matched_ohm) for name, (a, b) in circuit.switches.items()
    ]
    lines += ["", "* One tie for each floating part fixes its potential, and carries no current"]
    lines += [f"Rtie_{node} {node} {GROUND} 1" for node in _floating(joined)]
    return "\n".join([*lines, "", *_bench(panel, matched_ohm), ".end", ""])


def _resistor(name: str, a: str, b: str, ohm: float, matched_ohm: float) -> str:
    """Next to no resistance is written as V = R·I: as a conductance it would swamp the shunts."""
    if ohm > 1e-4 * matched_ohm:
        return f"R{name} {a} {b} {ohm:.10g}"
    # Not quite zero, so that a loop of them still has one solution.
    ohm = max(ohm, 1e-8 * matched_ohm)
    return f"V{name} {a} via_{name} 0\nH{name} via_{name} {b} V{name} {ohm:.10g}"


def _cell(cell: Cell, matched_ohm: float) -> Iterator[str]:
    yield ".subckt cell plus minus photocurrent=0"
    yield "Iphoto minus junction {photocurrent}"
    diodes = zip(cell.saturation_current_a, cell.ideality, strict=True)
    for number, (saturation_a, ideality) in enumerate(diodes, 1):
        # SPICE divides both EG and XTI by N.
        n, gap_ev = ideality * cell.junctions, cell.bandgap_ev * cell.junctions
        yield f"D{number} junction minus diode{number}"
        yield (
            f".model diode{number} D(IS={saturation_a:.10g} N={n:.10g} "
            f"EG={gap_ev:.10g} XTI={3 * n:.10g})"
        )
    yield f"Rparallel junction minus {cell.shunt_resistance_ohm:.10g}"
    yield _resistor("series", "junction", "plus", cell.series_resistance_ohm, matched_ohm)
    if cell.breakdown_voltage_v is None:
        yield "* Reverse breakdown is off"
    else:
        scale_s, power = cell.breakdown_factor / cell.shunt_resistance_ohm, cell.breakdown_exponent
        beyond_a = 300 * cell.photocurrent_a
        least = min((scale_s * -cell.breakdown_voltage_v / beyond_a) ** (1 / power), 0.1)
        headroom = f"(1+v(junction,minus)/{-cell.breakdown_voltage_v:.10g})"
        yield "* Breakdown (Bishop 1988). Far above any real current it goes on as a straight line,"
        yield "* so that an iteration past the asymptote comes back"
        yield f"Bbreakdown junction minus I=v(junction,minus)*{scale_s:.10g}*("
        yield f"+ pow(max({headroom},{least:.10g}),-{power:.10g})"
        yield f"+ +max({least:.10g}-{headroom},0)*{power * least ** (-power - 1):.10g})"
    yield ".ends"


def _floating(joined: list[tuple[str, str]]) -> list[str]:
    """One node from each part of the circuit that has no path to ground."""
    parts: list[set[str]] = []
    for pair in joined:
        touching = [part for part in parts if not part.isdisjoint(pair)]
        parts = [part for part in parts if part.isdisjoint(pair)] + [set(pair).union(*touching)]
    return [min(part) for part in parts if GROUND not in part]


def _bench(panel: Panel, matched_ohm: float) -> Iterator[str]:
    on_resistor = panel.design.load.kind == "resistor"
    load_ohm = panel.load_ohm if on_resistor else 1.0
    yield "* The load. Vsweep is 0 V on it, and traces the curve once the resistors are taken out"
    yield f"Vsweep {BUS} sense 0"
    yield f"Rshunt sense load {panel.design.sensing.shunt_ohm:.10g}"
    yield f"Rload load {GROUND} {load_ohm:.10g}"
    yield ""
    yield ".control"
    yield "set numdgt=8"
    if on_resistor:
        yield "op"
        yield "let load_power_w = v(load) * i(Vsweep)"
        yield "print load_power_w"
    yield f"alter Rload {matched_ohm * 1e6:.6g}"
    yield "op"
    yield f"let stop_v = abs(v({BUS})) * 1.01 + 1e-9"
    yield f"let step_v = stop_v / {_SWEEP_POINTS}"
    yield f"alter Rload {matched_ohm * 1e-6:.6g}"
    yield f"alter Rshunt {matched_ohm * 1e-6:.6g}"
    yield "dc Vsweep 0 $&stop_v $&step_v"
    yield f"let peak_power_w = vecmax(v({BUS}) * i(Vsweep))"
    yield "print peak_power_w"
    yield "if $?batchmode"
    yield "quit"
    yield "end"
    yield ".endc"
