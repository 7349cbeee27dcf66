from dataclasses import replace

import pytest
from support import case, resized

from pvweave.hdl.adc import Acquisition
from pvweave.hdl.export import node_verilog
from pvweave.hdl.link import Serialiser, SwitchNode
from pvweave.hdl.strings.switch_control import SwitchControl
from pvweave.sim.benches.layout import parameters_vh
from pvweave.sim.blocks import run_block
from pvweave.sim.simulator import bench_source
from pvweave.spec.errors import CheckError
from pvweave.spec.timing import Timing


def around(design, timing, *files):
    return {"parameters.vh": parameters_vh(design, timing)} | {f: bench_source(f) for f in files}


def run_switch_control(cells, simulator="verilator", **wrong_timing):
    design = resized(case("thesis8", settle_s=5e-6, dead_time_s=20e-6), cells, 1)
    timing = Timing.of(design)
    block = SwitchControl(replace(timing, **wrong_timing), cells=cells)
    files = around(design, timing, "switch_control_bench.v", "panel.v")
    files["node.v"] = node_verilog(cells)
    run_block(block, "switch_control", cells, simulator, files)


def run_acquisition(averages, clock_hz, simulator="verilator", **wrong_timing):
    design = case("thesis8")
    design = replace(design, sensing=replace(design.sensing, averages=averages))
    timing = Timing.of(design, clock_hz)
    block = Acquisition(replace(timing, **wrong_timing), averages=averages)
    files = around(design, timing, "acquisition_bench.v", "ad7949.v")
    run_block(
        block, "acquisition", (averages, 2 * -(-500_000_000_000 // clock_hz)), simulator, files
    )


@pytest.mark.parametrize("address_bits", [1, 8])
def test_switch_node(address_bits, simulator):
    run_block(SwitchNode(address_bits=address_bits), "node", address_bits, simulator)


@pytest.mark.parametrize(("address_bits", "half_period"), [(1, 1), (7, 3)])
def test_serialiser(address_bits, half_period, simulator):
    block = Serialiser(address_bits=address_bits, half_period_cycles=half_period)
    run_block(block, "serialiser", (address_bits, half_period), simulator)


@pytest.mark.parametrize("cells", [2, 11, pytest.param(256, marks=pytest.mark.slow)])
def test_switch_control(cells, simulator):
    run_switch_control(cells, simulator)


@pytest.mark.parametrize(("averages", "clock_hz"), [(16, 12_000_000), (4, 25_000_000)])
def test_acquisition(averages, clock_hz, simulator):
    run_acquisition(averages, clock_hz, simulator)


@pytest.mark.parametrize(
    ("wrong_timing", "message"),
    [({"dead_cycles": 1}, "dead time too short"), ({"settle_cycles": 20}, "before settling")],
)
def test_the_bench_catches_a_hasty_switch_control(wrong_timing, message):
    with pytest.raises(CheckError, match=message):
        run_switch_control(11, **wrong_timing)


def test_the_adc_model_catches_a_short_conversion():
    with pytest.raises(CheckError, match="conversion time"):
        run_acquisition(16, 12_000_000, convert_cycles=37)


@pytest.mark.parametrize("cells", [1, 257])
def test_impossible_sizes_are_refused(cells):
    with pytest.raises(ValueError, match="2 to 256"):
        SwitchControl(Timing.of(case("thesis8")), cells=cells)
