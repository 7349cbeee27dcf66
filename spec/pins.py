"""The `[pins]` table: which pin of the board carries each of the controller's signals."""

from .tables import Table

PinChoices = tuple[tuple[str, str], ...]


def read_pins(table: Table) -> PinChoices:
    return tuple((signal, table.text(signal)) for signal in table.keys())
