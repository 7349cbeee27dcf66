"""Measures the figures in docs/results.md and prints its tables. Campaigns resume if stopped."""

import argparse
import json
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pvweave.golden.panel import panel_for
from pvweave.golden.parameters import parameters_for
from pvweave.networks.strings.golden.best import best_wiring
from pvweave.networks.strings.spec.runs import switches_of
from pvweave.sim.accuracy import predictor_points
from pvweave.sim.campaign.summary import summary_rows
from pvweave.sim.units import run_predictor
from pvweave.spec.design import Control, read_design
from pvweave.spec.scenario import read_scenario

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
OUT = ROOT / "build" / "benchmarks"
NAMES = ("thesis8", "cubesat24", "panel96")


def pvweave(*arguments: object) -> dict[str, Any]:
    command = [sys.executable, "-m", "pvweave.host", *map(str, arguments), "--json", "--out", OUT]
    return json.loads(subprocess.check_output(command))


def show(title: str, columns: dict[str, dict[str, str]]) -> None:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    labels = dict.fromkeys(label for column in columns.values() for label in column)
    print(f"\n{title}\n\n{line(['', *columns])}\n{line(['---'] * (len(columns) + 1))}")
    for label in labels:
        print(line([label, *(column.get(label, "") for column in columns.values())]), flush=True)


def physics() -> None:
    def column(name: str) -> dict[str, str]:
        design = read_design(CASES / f"{name}.toml")
        expected = json.loads((CASES / f"{name}.expected.json").read_text())
        steps = read_scenario(CASES / f"{name}.scenario.toml", design.layout).steps
        ratios = []
        for index, panel in enumerate(panel_for(design, step, 1) for step in steps):
            best_w = panel.load_power_w(switches_of(best_wiring(panel)))
            ratios.append(best_w / expected["best_power_w"][index])
            for entry in expected["wirings"]:
                switches = design.layout.switches(entry["wiring"])
                ratios += [
                    getattr(panel, k)(switches) / w for k, w in entry["steps"][index].items()
                ]
        return {"worst difference in power": f"{max(abs(r - 1) for r in ratios) * 100:.4f} %"}

    show("Physics", {name: column(name) for name in NAMES})


def predictor() -> None:
    conditions = (np.geomspace(100, 1200, 13), range(-20, 81, 10))
    models = {
        "two segments": Control(segments=2),
        "the published transistor": Control(model="published"),
    }

    def worst(ratios: Iterable[float]) -> str:
        return f"{max(abs(ratio - 1) for ratio in ratios) * 100:.2f} %"

    def column(name: str) -> dict[str, str]:
        design = read_design(CASES / f"{name}.toml")
        points = list(predictor_points(design, *conditions))
        rows = [point.inputs for point in points[:: len(points) // 400]]
        figures = {
            "current, three segments": worst(p.predicted_a / p.true_a for p in points),
            "power, three segments": worst(
                p.predicted_w / p.true_a**2 / design.bus_ohm for p in points
            ),
        }
        for label, control in models.items():
            points = predictor_points(replace(design, control=control), *conditions)
            figures[f"current, {label}"] = worst(p.predicted_a / p.true_a for p in points)
        cycles = max(found.cycles for found in run_predictor(parameters_for(design), rows))
        return figures | {"most cycles, on the RTL": str(cycles)}

    show("Predictor", {name: column(name) for name in NAMES})


def _campaigns(title: str, *options: object, names: Sequence[str] = NAMES) -> None:
    columns = {}
    for name in names:
        answer = pvweave("campaign", CASES / f"{name}.toml", "--seed", 1, *options)
        columns[name] = {label: result for label, result, _ in summary_rows(answer)}
        columns[name]["failed runs"] = str([(f["run"], f["reasons"]) for f in answer["failures"]])
    show(title, columns)


def faults() -> None:
    _campaigns("Many faults", "--runs", 1000)


def rtl() -> None:
    _campaigns("Many faults, on the RTL", "--runs", 40, "--engine", "rtl")


def opens() -> None:
    options = ("--kinds", "open", "--faults")
    _campaigns("One open cell, on the RTL", *options, 1, "--runs", 100, "--engine", "rtl")
    _campaigns("Four open cells", *options, 4, "--runs", 200)


def fit() -> None:
    OUT.mkdir(parents=True, exist_ok=True)
    text = (CASES / "panel96.toml").read_text()
    designs = {
        "96 cells": text,
        "256 cells": text.replace("series = 24", "series = 32")
        .replace("parallel = 4", "parallel = 8")
        .replace("= 0.57", "= 0.38"),
        "96 cells, row-column": f'{text}[control]\nsearch = "row-column"\n',
    }
    columns = {}
    for label, design in designs.items():
        (OUT / "design.toml").write_text(design)
        answer = pvweave("build", OUT / "design.toml")
        columns[label] = {
            k: str(answer[k]) for k in ("logic_cells", "ram", "spram", "dsp", "fmax_mhz")
        }
    show("iCEBreaker", columns)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (physics, predictor, faults, rtl, opens, fit)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="default: all")
    for name in parser.parse_args().only or parts:
        parts[name]()
