import json
import random
from dataclasses import replace
from pathlib import Path

import pytest
from ngspice import needs_ngspice, ngspice_powers
from support import CASES, NAMES, case, resized, scenario

from pvweave.golden.cell import open_circuit_v
from pvweave.golden.panel import panel_for
from pvweave.golden.spice import panel_netlist
from pvweave.networks.strings.spec.runs import switches_of
from pvweave.spec.design import Load
from pvweave.spec.scenario import Step
from pvweave.spec.wiring import Switches

AGREEMENT = 5e-4


def random_panel(seed):
    draw = random.Random(seed)
    design = case(draw.choice(NAMES))
    cell, size, stack = design.cell, 10 ** draw.uniform(-2, 0.3), draw.choice([1, 1, 6, 60])
    cell = replace(
        cell,
        photocurrent_a=cell.photocurrent_a * size,
        saturation_current_a=tuple(a * size for a in cell.saturation_current_a),
        junctions=cell.junctions * stack,
        series_resistance_ohm=cell.series_resistance_ohm * stack / size * draw.choice([0, 1, 2]),
        shunt_resistance_ohm=cell.shunt_resistance_ohm * stack / size * draw.choice([0.3, 1, 30]),
    )
    if draw.random() < 0.5:
        cell = replace(cell, breakdown_voltage_v=-open_circuit_v(cell) * draw.uniform(1.5, 8))
    design = replace(design, cell=cell, switch_resistance_ohm=draw.choice([0, 0.002, 0.05]))
    design = resized(design, draw.randint(2, 6), draw.randint(1, 3), draw.uniform(0.3, 3))
    cells = range(design.cells)

    def some(share):
        return frozenset(cell for cell in cells if draw.random() < share)

    def stuck():
        kind = draw.choice("npt")
        return Switches(**{kind: (draw.random() < 0.3) << draw.randrange(design.cells - 1)})

    opens = some(0.04)
    step = Step(
        irradiance_w_m2=draw.uniform(50, 1400),
        temperature_c=draw.uniform(-60, 100),
        light=tuple((cell, draw.choice([0, 0.2, 0.7])) for cell in sorted(some(0.2))),
        open=opens,
        short=some(0.08) - opens,
        stuck_open=stuck(),
        stuck_closed=stuck(),
        cell_spread_percent=draw.choice([0, 5]),
    )
    starts = sorted(some(0.2) | {0})
    runs = [(a, b - 1) for a, b in zip(starts, [*starts[1:], design.cells], strict=True)]
    return panel_for(design, step, seed), switches_of(run for run in runs if draw.random() < 0.9)


def assert_agreement(panel, switches, folder):
    own = {
        "peak_power_w": panel.peak_power_w(switches),
        "load_power_w": panel.load_power_w(switches),
    }
    # Where faults leave next to nothing, the floors on ideal resistances show.
    nothing_w = 1e-6 * panel.design.cell.photocurrent_a * open_circuit_v(panel.design.cell)
    powers = ngspice_powers(panel_netlist(panel, switches), folder)
    assert powers == pytest.approx(own, rel=AGREEMENT, abs=nothing_w)
    return powers


@needs_ngspice
@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 80))]
)
def test_the_physics_agrees_with_ngspice_on_random_panels(seed, tmp_path):
    assert_agreement(*random_panel(seed), tmp_path)


@needs_ngspice
def test_breakdown_converges_with_the_string_current_above_a_dark_cells(tmp_path):
    design = resized(case("panel96"), 24, 1, load_factor=0.3)
    powers_w = []
    for breakdown_v in (None, -5.5):
        changed = replace(design, cell=replace(design.cell, breakdown_voltage_v=breakdown_v))
        panel = panel_for(changed, Step(light=((2, 0.0),)), 1)
        powers_w.append(assert_agreement(panel, switches_of([(0, 23)]), tmp_path)["load_power_w"])
    assert powers_w[1] > 10 * powers_w[0]


@needs_ngspice
@pytest.mark.parametrize("step", ["irradiance_w_m2 = -2", 'open = ["1-8"]', 'short = ["1-8"]'])
def test_a_panel_without_power_gives_zero_in_both(step, tmp_path):
    design = case("thesis8")
    panel = panel_for(design, scenario(design, step).steps[0], 1)
    powers = assert_agreement(panel, design.layout.nominal, tmp_path)
    assert max(map(abs, powers.values())) < 1e-12


@needs_ngspice
def test_the_command_writes_a_netlist_that_gives_the_reference_powers(pvweave, tmp_path):
    entry = json.loads((CASES / "cubesat24.expected.json").read_text())["wirings"][-1]
    files = (CASES / "cubesat24.toml", CASES / "cubesat24.scenario.toml")
    _, out, _ = pvweave("spice", *files, "--step", 4, "--wiring", entry["wiring"], "--json")
    powers = ngspice_powers(Path(json.loads(out)["netlist"]).read_text(), tmp_path)
    assert powers == pytest.approx(entry["steps"][3], rel=1e-4)


@needs_ngspice
def test_only_a_resistor_has_a_load_power(tmp_path):
    panel = panel_for(replace(case("thesis8"), load=Load("tracker")), Step(), 1)
    switches = switches_of([(0, 7)])
    assert ngspice_powers(panel_netlist(panel, switches), tmp_path) == pytest.approx(
        {"peak_power_w": panel.peak_power_w(switches)}, rel=AGREEMENT
    )


def test_names_stay_in_the_title():
    design, switches = case("thesis8"), switches_of([(0, 1)])
    named = panel_for(replace(design, source="a\n.end"), Step(name="b\r\n.include {c};$d"), 1)
    title, *rest = panel_netlist(named, switches).splitlines()
    assert title == "* pvweave: a_.end b__.include _c___d"
    assert rest == panel_netlist(panel_for(design, Step(), 1), switches).splitlines()[1:]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--step", 2), "name a scenario"),
        ((CASES / "thesis8.scenario.toml", "--step", 0), "use 1 to"),
        (("--wiring", "[[1,3]]"), "no string"),
    ],
)
def test_a_bad_choice_writes_nothing(pvweave, arguments, message):
    status, _, errors = pvweave("spice", CASES / "thesis8.toml", *arguments)
    assert status == 2 and message in errors and not list(Path().iterdir())
