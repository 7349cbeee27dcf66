"""Reads TOML files into checked values, with messages that name the place and the mend."""

import codecs
import difflib
import math
import tomllib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from .errors import InputError

FORMAT = 1

_Default = TypeVar("_Default")
_REQUIRED: Any = object()


def read_text(path: Path) -> str:
    """The file's text, whichever of the usual encodings an editor saved it in."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path") from None
    try:
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        # Keys and values are ASCII, so a legacy code page can only garble comments and names.
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse(text: str, source: str) -> "Table":
    """The top table of a file, with its `format` checked."""
    try:
        top = Table(tomllib.loads(text), source, "")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: not valid TOML: {error}; mend that line") from None
    if "format" not in top:
        top.refuse("format", f"is missing; put `format = {FORMAT}` on the first line")
    if top.integer("format", 1, 1 << 30) != FORMAT:
        top.refuse("format", f"is newer than this pvweave reads ({FORMAT}); upgrade pvweave")
    return top


class Table:
    """One TOML table. A getter without a default requires its key."""

    def __init__(self, values: dict[str, Any], source: str, place: str) -> None:
        self._values = values
        self._source = source
        self._place = place

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def keys(self) -> list[str]:
        return list(self._values)

    def refuse(self, key: str, problem: str) -> NoReturn:
        raise InputError(f"{self._name(key)} {problem}")

    def warn(self, key: str, problem: str) -> None:
        warnings.warn(f"{self._name(key)} {problem}", stacklevel=1)

    def allow_only(self, keys: Sequence[str]) -> None:
        """Refuses any other key, so that a typing slip never falls back on a default."""
        for key in self._values:
            if key not in keys:
                close = difflib.get_close_matches(key.lower(), keys, 1)
                mend = f"did you mean {close[0]}?" if close else f"use {', '.join(keys)}"
                self.refuse(key, f"is not a known key; {mend}")

    def table(self, key: str, *, required: bool = True) -> "Table":
        if key not in self and required:
            self.refuse(f"[{key}]", "is missing; add it (`pvweave example` writes a whole file)")
        values = self._values.get(key, {})
        if not isinstance(values, dict):
            self.refuse(key, f"must be a table, not {values!r}")
        return Table(values, self._source, f"{self._place} {key}" if self._place else f"[{key}]")

    def tables(self, key: str) -> list["Table"]:
        items = self._values.get(key)
        if not (isinstance(items, list) and items and all(isinstance(i, dict) for i in items)):
            self.refuse(key, f"is missing or not a list of tables; add at least one [[{key}]]")
        return [Table(item, self._source, f"{key} {n}:") for n, item in enumerate(items, 1)]

    def number(
        self, key: str, low: float, high: float, default: _Default = _REQUIRED, hint: str = ""
    ) -> float | _Default:
        if key not in self and default is not _REQUIRED:
            return default
        return self._in_range(key, self._required(key), low, high, hint)

    def integer(self, key: str, low: int, high: int, default: int = _REQUIRED) -> int:
        value = self.number(key, low, high, default)
        if value != int(value):
            self.refuse(key, f"is {value}; use a whole number")
        return int(value)

    def numbers(self, key: str, low: float, high: float) -> tuple[float, ...]:
        return tuple(self._in_range(key, value, low, high, "") for value in self.items(key))

    def items(self, key: str) -> list[Any]:
        values = self._required(key)
        if not isinstance(values, list):
            self.refuse(key, f"must be a list; write [{values!r}]")
        return values

    def choice(self, key: str, choices: Sequence[str], default: str = _REQUIRED) -> str:
        value = self._required(key) if default is _REQUIRED else self._values.get(key, default)
        if value not in choices:
            self.refuse(key, f"is {value!r}; use " + " or ".join(f'"{c}"' for c in choices))
        return str(value)

    def flag(self, key: str, default: bool) -> bool:
        value = self._values.get(key, default)
        if not isinstance(value, bool):
            self.refuse(key, f"is {value!r}; use true or false")
        return value

    def text(self, key: str) -> str:
        value = self._values.get(key, "")
        if not isinstance(value, str):
            self.refuse(key, f"is {value!r}; put it in quotes")
        return value

    def _name(self, key: str) -> str:
        return (
            f"{self._source}: {self._place} ".rstrip()
            + f" {key if key.isprintable() else repr(key)}"
        )

    def _required(self, key: str) -> object:
        if key not in self:
            self.refuse(key, "is missing; add it")
        return self._values[key]

    def _in_range(self, key: str, value: object, low: float, high: float, hint: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            self.refuse(key, f"is {value!r}; write a number, without quotes or a unit")
        if not low <= value <= high or not math.isfinite(value):
            hint = f" ({hint})" if hint else ""
            self.refuse(key, f"is {value}; use a value from {low:g} to {high:g}{hint}")
        return value
