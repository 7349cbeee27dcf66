"""The design's constants and this network's ports, as the microcode knows them."""

from typing import cast

from ....hdl.microcode.ports import Port
from ..spec.parameters import BlocksParameters

P = cast(BlocksParameters, None)

BLOCK = Port.OWN_WRITE
"""Chooses the block that `BLOCK_COUNTS` shows."""
BLOCK_COUNTS = Port.OWN_READ
