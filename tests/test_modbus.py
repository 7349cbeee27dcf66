import re

import pytest

from pvweave.hdl.export import to_verilog
from pvweave.hdl.modbus.server import ModbusServer
from pvweave.sim.simulator import bench_source
from pvweave.sim.units import run_block
from pvweave.spec.mailbox import PortFacts, Scales
from pvweave.spec.port import HostPort

FACTS = PortFacts(24, 6, 4, Scales(-3, -2, -2, -1), 20000, 1234)
PORT = HostPort(unlock_s=1)
AROUND = {name: bench_source(name) for name in ("modbus_bench.v", "serial_host.v")}


def run_server(bench, port=PORT, facts=FACTS, job=(), simulator="verilator"):
    server = ModbusServer(port, facts, 12_000_000)
    return run_block(server, bench, (port, facts, *job), simulator, AROUND)


def test_the_server_keeps_to_the_protocol(simulator):
    run_server("modbus", simulator=simulator)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("port", "cells"),
    [
        (HostPort(baud=115200, parity="none", serial="sixteen letters!", unlock_s=1), 256),
        (HostPort(parity="odd", check_gaps=False, silence_s=0.005, unlock_s=1), 3),
    ],
)
def test_other_lines_and_sizes(port, cells):
    run_server("modbus", port, PortFacts(cells, cells, 1, FACTS.scales, 32767, 1))


def flip_flops():
    verilog = to_verilog(ModbusServer(PORT, FACTS, 12_000_000), "block")
    return [
        (*module.split(".")[1:], register)
        for module, body in re.findall(
            r"^module \\?(\S+?) ?\((.*?)^endmodule", verilog, re.M | re.S
        )
        for register in sorted(set(re.findall(r"^ +(?:if .*|else )?\\?([\w$]+) +<= ", body, re.M)))
    ]


@pytest.mark.parametrize("repeats", [2, pytest.param(30, marks=pytest.mark.slow)])
def test_an_upset_never_stores_a_wrong_word(repeats):
    assert run_server("modbus_upsets", job=(flip_flops(), repeats)) > 250 * repeats
