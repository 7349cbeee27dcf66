"""The design's constants and this network's ports, as the microcode knows them."""

from typing import cast

from ...spec.blocks.parameters import BlocksParameters
from ..microcode.ports import Port

P = cast(BlocksParameters, None)

BLOCK = Port.OWN_WRITE
"""Chooses the block that `BLOCK_COUNTS` shows."""
BLOCK_COUNTS = Port.OWN_READ
