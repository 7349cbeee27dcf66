"""What commands print. They import heavy libraries late, to refuse bad input at once."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Answer:
    fields: dict[str, Any]
    text: str
    problems: Sequence[str] = ()
    """Failed checks. Any of them makes the exit status 1."""


def progress(message: str) -> None:
    print(f"pvweave: {message}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Keeps a user's text from moving the cursor or breaking a line."""
    return "".join(character if character.isprintable() else " " for character in text)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], left: int = 1) -> str:
    """The first `left` columns are text; the others are aligned to the right."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
