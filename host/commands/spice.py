"""Write one wiring as a SPICE netlist, cell by cell."""

import argparse
from pathlib import Path

from ...spec.design import read_design
from ...spec.errors import InputError
from ...spec.files import check_folder, write_file
from ...spec.scenario import Scenario, Step, read_scenario
from ..console import Answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", type=Path, metavar="DESIGN")
    parser.add_argument(
        "scenario", type=Path, nargs="?", metavar="SCENARIO", help="(default: 1000 W/m², 25 °C)"
    )
    parser.add_argument("--step", type=int, default=1, metavar="N", help="(default: 1)")
    parser.add_argument("--wiring", help="such as '[[1,2],[4,5]]' (default: the nominal wiring)")


def run(arguments: argparse.Namespace) -> Answer:
    design = read_design(arguments.design)
    scenario = Scenario(1, (Step(),))
    if arguments.scenario is not None:
        scenario = read_scenario(arguments.scenario, design.layout)
    if not 1 <= arguments.step <= len(scenario.steps):
        mend = f"use 1 to {len(scenario.steps)}" if arguments.scenario else "name a scenario too"
        raise InputError(f"--step: there is no step {arguments.step}; {mend}")
    switches = design.layout.nominal
    if arguments.wiring is not None:
        switches = design.layout.parse_wiring(arguments.wiring)
    check_folder(arguments.out)

    from ...golden.panel import panel_for
    from ...golden.spice import panel_netlist

    panel = panel_for(design, scenario.steps[arguments.step - 1], scenario.seed)
    file = write_file(arguments.out / "panel.cir", panel_netlist(panel, switches))
    fields = {
        "netlist": str(file),
        "step": arguments.step,
        "wiring": design.layout.listing(switches),
    }
    return Answer(fields, f"Wrote {file}; `ngspice -b` on it prints the powers")
