"""The strings network has no pins or parts of its own."""

from ....host.sheet import Sheet

SHEET = Sheet()
