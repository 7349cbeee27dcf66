from dataclasses import replace

import pytest
from support import case, resized

from pvweave.hdl.export import to_verilog
from pvweave.hdl.strings.expander import RunExpander
from pvweave.hdl.strings.rule import StringsRule
from pvweave.hdl.switching.guard import Guard
from pvweave.hdl.switching.nodes import BARE_NODE
from pvweave.sim.benches.layout import parameters_vh
from pvweave.sim.panel_bench import panel_files
from pvweave.sim.simulator import bench_source
from pvweave.sim.units import run_block
from pvweave.spec.switching import Switching
from pvweave.spec.timing import Timing

KINDS = {
    "checked": Switching(refresh_s=1e-3),
    "bare": Switching(link="bare", refresh_s=1e-3),
    "74hc595": Switching(output="74hc595", refresh_s=1e-3),
    "direct": Switching(output="direct", refresh_s=1e-3),
}


def small(kind, cells):
    design = resized(case("thesis8", settle_s=5e-6, dead_time_s=20e-6), cells, 1)
    return replace(design, switching=KINDS[kind])


def run_guard(design, simulator="verilator", node=None, **wrong_timing):
    timing, rule = Timing.of(design), StringsRule(design.cells)
    guard = Guard(rule, design.switching, replace(timing, **wrong_timing), trip_bits=2)
    files = panel_files(design, rule, node=node) | {
        "parameters.vh": parameters_vh(design, timing),
        "guard_bench.v": bench_source("guard_bench.v"),
        "expander.v": to_verilog(RunExpander(cells=design.cells), "expander"),
    }
    run_block(guard, "guard", design, simulator, files)


@pytest.mark.parametrize("kind", KINDS)
def test_guard(kind, simulator):
    run_guard(small(kind, 11), simulator)


def test_bare_nodes_obey_the_checked_link(simulator):
    run_guard(small("checked", 2), simulator, node=BARE_NODE)
