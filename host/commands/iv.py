"""Solve one wiring at each step of a scenario, with no controller."""

import argparse
from pathlib import Path

from ...spec.design import read_design
from ...spec.scenario import read_scenario
from ..console import Answer, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", type=Path, metavar="DESIGN")
    parser.add_argument("scenario", type=Path, metavar="SCENARIO")
    parser.add_argument("--wiring", help="such as '[[1,2],[4,5]]' (default: the nominal wiring)")


def run(arguments: argparse.Namespace) -> Answer:
    design = read_design(arguments.design)
    scenario = read_scenario(arguments.scenario, design.layout)
    switches = design.layout.nominal
    if arguments.wiring is not None:
        switches = design.layout.parse_wiring(arguments.wiring)

    from ...golden.panel import panel_for

    steps = []
    for step in scenario.steps:
        panel = panel_for(design, step, scenario.seed)
        steps.append({"peak_power_w": panel.peak_power_w(switches)})
        if design.load.kind == "resistor":
            steps[-1]["load_power_w"] = panel.load_power_w(switches)
    rows = [
        (f"{number} {step.name}", *(f"{watts:.4f}" for watts in powers.values()))
        for number, (step, powers) in enumerate(zip(scenario.steps, steps, strict=True), 1)
    ]
    header = ("step", "peak W", "load W")[: len(rows[0])]
    return Answer({"wiring": design.layout.listing(switches), "steps": steps}, table(header, rows))
