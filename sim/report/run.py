"""The report on one run of a scenario."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from markupsafe import Markup

from ...golden.panel import panel_for
from ...golden.parameters import parameters_for
from ...spec.design import Design
from ...spec.scenario import Scenario, Step
from ..describe import describe_beliefs, describe_shape
from ..results import RunResult, StepResult
from ..rig import rig_for
from .page import BEST, CONTROLLER, FIXED, PUBLISHED, chart, inline_svg, render
from .panel import panel_picture

_MAX_PICTURES = 40


def run_page(design: Design, scenario: Scenario, result: RunResult, scenario_name: str) -> str:
    # In a long scenario, the pictures go to the steps where something changed.
    states = [(step.wiring, step.faults) for step in result.steps]
    pictured = [
        index
        for index, state in enumerate(states)
        if len(states) <= _MAX_PICTURES or not index or state != states[index - 1]
    ][:_MAX_PICTURES]
    steps = []
    for index, (step, outcome) in enumerate(zip(scenario.steps, result.steps, strict=True)):
        steps.append(
            {
                "given": step,
                "result": outcome,
                "shape": describe_shape(outcome.wiring),
                "beliefs": describe_beliefs(outcome),
                "picture": index in pictured and panel_picture(design, step, outcome),
                "curves": index in pictured and _curves(design, step, scenario.seed, outcome),
            }
        )
    return render(
        "run.html",
        design=design,
        description=rig_for(design, parameters_for(design)).describe(),
        design_name=Path(design.source).name,
        scenario_name=scenario_name,
        result=result,
        steps=steps,
        powers=_powers(result),
        timeline=_timeline(result),
    )


def _powers(result: RunResult) -> Markup:
    figure, axes = chart(5.2, 2.4, "step", "load power (W)")
    at = np.arange(1, len(result.steps) + 1)
    for offset, field, label, colour in (
        (-0.27, "fixed_power_w", "fixed wiring", FIXED),
        (0, "load_power_w", "controller", CONTROLLER),
        (0.27, "best_power_w", "best wiring", BEST),
    ):
        powers_w = [getattr(step, field) for step in result.steps]
        axes.bar(at + offset, powers_w, 0.25, label=label, color=colour)
    axes.set_xticks(at[:: len(at) // 15 + 1])
    axes.set_ylim(bottom=0)
    return inline_svg(figure)


def _timeline(result: RunResult) -> Markup:
    figure, axes = chart(5.2, 2.4, "device time (s)", "load power (W)")
    time_s, power_w = np.array(result.power_trace or [(0, 0)]).T
    axes.step(time_s, power_w, where="post", color=CONTROLLER, lw=0.8, label="each reading")
    spans = [(step.best_power_w, step.start_s, step.end_s) for step in result.steps]
    axes.hlines(*np.array(spans).T, color=BEST, lw=1, linestyles="dotted", label="best wiring")
    axes.set_ylim(bottom=0)
    return inline_svg(figure)


def _curves(design: Design, step: Step, seed: int, result: StepResult) -> Markup:
    panel = panel_for(design, replace(step, irradiance_w_m2=result.irradiance_w_m2), seed)
    figure, axes = chart(4.0, 2.3, "bus voltage (V)", "current (A)")
    for switches, label, style in (
        (design.layout.nominal, "fixed", {"color": FIXED, "lw": 3}),
        (result.switches, "controller", {"color": CONTROLLER, "lw": 2}),
        (result.best_switches, "best", {"color": BEST, "lw": 1, "ls": "dotted"}),
    ):
        axes.plot(*panel.curve(switches, 80), label=label, **style)  # pyright: ignore[reportArgumentType]
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    if design.load.kind == "resistor":
        axes.axline((0, 0), slope=1 / panel.bus_ohm, color=PUBLISHED, lw=1, label="load line")
    axes.plot(result.bus_voltage_v, result.bus_current_a, "o", color=CONTROLLER)
    return inline_svg(figure)
