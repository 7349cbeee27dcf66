"""Runs a scenario on the RTL under cocotb, and holds the run against the golden model."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from ..golden.parameters import parameters_for
from ..hdl.export import CONTROLLER, node_verilog, to_verilog
from ..hdl.strings.controller import Controller
from ..spec.design import Design
from ..spec.scenario import Scenario
from .benches.layout import PIN_ERROR_MARK, STEP_MARK, parameters_vh
from .replay import replay
from .results import RunResult
from .simulator import Simulation, bench_source, compile_verilog
from .world import OnStep, ignore_steps


@lru_cache(maxsize=4)
def bench_files(design: Design) -> dict[str, str]:
    parameters = parameters_for(design)
    return {
        "parameters.vh": parameters_vh(design, parameters.timing),
        **{name: bench_source(name) for name in ("controller_bench.v", "ad7949.v", "panel.v")},
        "controller.v": to_verilog(Controller(parameters), CONTROLLER),
        "node.v": node_verilog(design.cells),
    }


def run_rtl(
    design: Design,
    scenario: Scenario,
    on_step: OnStep = ignore_steps,
    *,
    simulator: str = "verilator",
    waves: Path | None = None,
    on_compile: Callable[[], None] = lambda: None,
) -> RunResult:
    simulation = compile_verilog(
        bench_files(design), "bench", simulator, waves=bool(waves), on_compile=on_compile
    )
    return run_compiled(simulation, design, scenario, on_step, waves)


def run_compiled(
    simulation: Simulation,
    design: Design,
    scenario: Scenario,
    on_step: OnStep = ignore_steps,
    waves: Path | None = None,
) -> RunResult:
    parameters = parameters_for(design)
    pin_errors = []

    def on_line(line: str) -> None:
        if line.startswith(STEP_MARK):
            number, elapsed_s = line.removeprefix(STEP_MARK).split()
            on_step(int(number), float(elapsed_s))
        elif line.startswith(PIN_ERROR_MARK):
            pin_errors.append(" ".join(line.split()))

    result, trace = simulation.run(
        f"{__package__}.benches.controller", (design, parameters, scenario), on_line, waves
    )
    comparison = replay(parameters, trace)
    result.compared, result.mismatches = comparison.compared, len(comparison.problems)
    result.problems = comparison.problems[:5] + pin_errors
    return result
