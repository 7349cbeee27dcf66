"""The hard blocks of the iCE40 UltraPlus, which the gateware asks its platform for."""

from amaranth import ClockSignal, Const, Instance, Module, Signal, Value

from ..hdl.microcode.scratch import Scratch

_UNUSED_DSP_INPUTS = (
    "AHOLD BHOLD CHOLD DHOLD IRSTTOP IRSTBOT ORSTTOP ORSTBOT OLOADTOP OLOADBOT "
    "ADDSUBTOP ADDSUBBOT OHOLDTOP OHOLDBOT"
).split()


class UltraPlusBlocks:
    def get_product(self, x: Value, y: Value, product: Signal) -> Instance:
        """Placed by hand. Yosys 0.71 loses one of two registered products that feed one adder,
        and nextpnr does not time a path through an unregistered block."""
        return Instance(
            "SB_MAC16",
            ("p", "PIPELINE_16x16_MULT_REG2", Const(1)),
            ("p", "TOPOUTPUT_SELECT", Const(0b11)),
            ("p", "BOTOUTPUT_SELECT", Const(0b11)),
            *(("i", name, Const(0)) for name in _UNUSED_DSP_INPUTS),
            i_CLK=ClockSignal(),
            i_CE=Const(1),
            i_A=x,
            i_B=y,
            i_C=Const(0, 16),
            i_D=Const(0, 16),
            o_O=product,
        )

    def get_scratch(self, scratch: Scratch) -> Module:
        """Two of the four single-port RAMs. That leaves the block RAMs to the microcode."""
        m = Module()
        for half in range(2):
            m.submodules[f"half_{half}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=scratch.address | Const(0, 14),
                i_DATAIN=scratch.write_data.word_select(half, 16),
                i_WREN=scratch.write,
                i_MASKWREN=Const(0b1111, 4),
                i_CHIPSELECT=Const(1),
                i_STANDBY=Const(0),
                i_SLEEP=Const(0),
                i_POWEROFF=Const(1),  # active low
                o_DATAOUT=scratch.read_data.word_select(half, 16),
            )
        return m
