"""Build a bitstream, and print the pins and the gains that it expects."""

import argparse
from pathlib import Path

from ...spec.design import read_design
from ...spec.files import check_folder, write_file
from ..console import Answer, progress, table

_RESOURCES = {
    "logic_cells": ("ICESTORM_LC", "logic cells"),
    "dsp": ("ICESTORM_DSP", "DSP blocks"),
    "ram": ("ICESTORM_RAM", "block RAMs"),
    "spram": ("ICESTORM_SPRAM", "single-port RAMs"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", type=Path, metavar="DESIGN")
    parser.add_argument("--board", choices=("icebreaker",), default="icebreaker")
    parser.add_argument("--program", action="store_true", help="then load it with iceprog")


def run(arguments: argparse.Namespace) -> Answer:
    design = read_design(arguments.design)
    check_folder(arguments.out)

    from ...boards import ice40, icebreaker
    from ...golden.parameters import parameters_for

    parameters = parameters_for(design, icebreaker.CLOCK_HZ)
    programmer = ice40.find_programmer() if arguments.program else None
    built = ice40.build(icebreaker.Platform(), icebreaker.Top(parameters), progress)
    write_file(arguments.out / "pvweave_icebreaker.log", built.log)
    bitstream = write_file(arguments.out / "pvweave_icebreaker.bin", built.bitstream)
    if programmer:
        progress("programming the board")
        ice40.program(programmer, bitstream)

    pins, front_end = icebreaker.pin_table(), parameters.front_end
    fields = {
        "bitstream": str(bitstream),
        **{field: built.used[kind][0] for field, (kind, _) in _RESOURCES.items()},
        "fmax_mhz": built.fmax_mhz,
        "clock_mhz": built.clock_mhz,
        "current_gain": front_end.current_gain,
        "voltage_gain": front_end.voltage_gain,
        "pins": [{"signal": pin[0], "header": pin[1], "package_pin": pin[2]} for pin in pins],
    }
    inputs = [
        (
            "IN0",
            f"the shunt's voltage, times {front_end.current_gain:.4g}",
        ),
        ("IN1", f"the bus voltage, times {front_end.voltage_gain:.4g}"),
        (
            "IN2",
            "the reference cell, 1.25 V at 1000 W/m2" if parameters.has_reference else "ground",
        ),
        ("IN3", "the panel's temperature, 1 V at 0 C and 10 mV/K"),
    ]
    used = ", ".join("{} of {} {}".format(*built.used[k], name) for k, name in _RESOURCES.values())
    text = [
        table(("signal", "header", "FPGA pin", "goes to"), pins, left=4),
        table(("ADC input", "expects"), inputs, left=2),
        f"Uses {used}.\nMeets its {built.clock_mhz:g} MHz clock, up to {built.fmax_mhz:g} MHz.\n"
        f"Bitstream: {bitstream}",
    ]
    return Answer(fields, "\n\n".join(text))
