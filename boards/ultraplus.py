"""The hard blocks of the iCE40 UltraPlus, which the gateware asks its platform for."""

from amaranth import ClockSignal, Const, Instance, Module, Signal, Value

from ..hdl.microcode.scratch import ScratchRam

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
            ("p", "A_SIGNED", Const(x.shape().signed, 1)),
            ("p", "B_SIGNED", Const(y.shape().signed, 1)),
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

    def get_scratch(self, scratch: ScratchRam) -> Module:
        """Three of the four single-port RAMs. That leaves the block RAMs to the microcode."""
        m = Module()
        read_data = Signal(3 * 16)
        m.d.comb += scratch.read_data.eq(read_data)
        for part in range(3):
            m.submodules[f"part_{part}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=scratch.address | Const(0, 14),
                i_DATAIN=(scratch.write_data | Const(0, 3 * 16)).word_select(part, 16),
                i_WREN=scratch.write,
                i_MASKWREN=Const(0b1111, 4),
                i_CHIPSELECT=Const(1),
                i_STANDBY=Const(0),
                i_SLEEP=Const(0),
                i_POWEROFF=Const(1),  # active low
                o_DATAOUT=read_data.word_select(part, 16),
            )
        return m
