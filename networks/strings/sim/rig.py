"""The strings network on its resistor."""

from dataclasses import replace

from ....sim.rig import Rig
from ....spec.design import Design
from ....spec.scenario import Step
from ..spec.layout import StringsOptions


class StringsRig(Rig):
    def describe(self) -> str:
        design, options = self.design, self.design.options
        assert isinstance(options, StringsOptions)
        return (
            f"{design.cells} cells, nominally {design.parallel} strings of {design.series}, into "
            f"{design.load_ohm:g} Ω. Search: {options.search}. Goal: {options.goal}."
        )

    def cannot_tell(self, step: Step, part: int) -> bool:
        """A dark cell differs from an open one only by what lit cells push through it."""
        light = dict(step.light)
        for direction in (-1, 1):
            other = part + direction
            while 0 <= other < self.design.cells and other not in step.open:
                if other not in step.short and light.get(other, 1) > 0.125:
                    return False
                other += direction
        return super().cannot_tell(step, part)

    def published(self) -> Design | None:
        """The row-column search needs a reference cell."""
        design, options = self.design, self.design.options
        assert isinstance(options, StringsOptions)
        if not design.sensing.reference_cell:
            return None
        return replace(design, options=replace(options, search="row-column"))


RIG = StringsRig
