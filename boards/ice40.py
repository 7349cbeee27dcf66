"""Synthesis for the iCE40, around the faults of Yosys 0.71."""

import tempfile
from importlib import resources
from pathlib import Path

from ..spec.cache import cache_folder
from .yowasp import YOSYS

UP_TO_LUTS = (
    # On the UltraPlus a level of logic costs nine carries, not the five that ABC9 assumes.
    "scratchpad -set synth_ice40.abc9.W 750; synth_ice40 -top {top} -run :map_ram; "
    # Yosys honours `no_rw_check` only on the read ports that it infers from Verilog.
    "setparam -set RD_COLLISION_X_MASK 1'1 t:$mem_v2 a:no_rw_check %i; "
    "memory_libmap -lib +/ice40/brams.txt; "
    # Yosys shuffles a block RAM's contents with XOR, so the undefined bits of a part-filled RAM
    # spoil their neighbours, and with them the microcode. This defines those bits just before.
    "setundef -zero -params t:$__ICE40_RAM4K_; synth_ice40 -run map_ram:map_luts; "
    # With buses left whole, ABC9's results can clash in name, which fails an assertion.
    "splitnets"
)
THE_REST = "-run map_luts:"


def netlist(rtlil: str, top: str) -> str:
    """Synthesises a design as a build does, into Verilog that includes the cells' models."""
    with tempfile.TemporaryDirectory(dir=cache_folder("runs")) as name:
        folder = Path(name)
        (folder / "in.il").write_text(rtlil)
        script = (
            f"read_rtlil in.il; {UP_TO_LUTS.format(top=top)}; synth_ice40 {THE_REST} -top {top}; "
            "write_verilog -noattr out.v"
        )
        YOSYS.check(["-q", "-p", script], folder)
        models = (resources.files(YOSYS.module) / "share/ice40/cells_sim.v").read_text()
        return f"`define NO_ICE40_DEFAULT_ASSIGNMENTS\n{models}{(folder / 'out.v').read_text()}"
