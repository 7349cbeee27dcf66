"""The strings network on its resistor."""

from ...spec.strings.layout import StringsOptions
from ..rig import Rig


class StringsRig(Rig):
    def describe(self) -> str:
        design, options = self.design, self.design.options
        assert isinstance(options, StringsOptions)
        return (
            f"{design.cells} cells, nominally {design.parallel} strings of {design.series}, into "
            f"{design.load_ohm:g} Ω. Search: {options.search}. Goal: {options.goal}."
        )


RIG = StringsRig
