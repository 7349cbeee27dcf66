"""What a network adds to the hook-up sheet and to the exported Verilog."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ..spec.design import Design
from ..spec.networks import part_of

if TYPE_CHECKING:
    from .hardware import Hardware


class Sheet:
    def pin_notes(self, design: Design) -> Mapping[str, tuple[str, str]]:
        """The meaning and the pull of each of its own ports."""
        return {}

    def stage_parts(self, design: Design) -> Iterator[tuple[str, str]]:
        """What the network adds to an isolation stage: each part, and how to fit it."""
        yield from ()

    def sections(self, hardware: "Hardware") -> Iterator[str]:
        """Blocks of Markdown."""
        yield from ()

    def modules(self, clock_hz: int) -> Mapping[str, str]:
        """Further Verilog files, by module."""
        return {}


def sheet_for(design: Design) -> Sheet:
    return part_of("host", design.network, "sheet.SHEET")
