"""Write the controller and the switch node as Verilog."""

import argparse
from pathlib import Path

from ...spec.design import read_design
from ...spec.files import check_folder, write_file
from ..console import Answer, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", type=Path, metavar="DESIGN")


def run(arguments: argparse.Namespace) -> Answer:
    design = read_design(arguments.design)
    check_folder(arguments.out)

    from ...golden.parameters import parameters_for
    from ...hdl import export

    parameters = parameters_for(design)
    progress("generating the Verilog")
    modules = {
        export.CONTROLLER: export.controller_verilog(parameters),
        export.NODE: export.node_verilog(design.cells),
    }
    files = [str(write_file(arguments.out / f"{name}.v", text)) for name, text in modules.items()]
    return Answer({"files": files}, "\n".join(f"Wrote {file}" for file in files))
