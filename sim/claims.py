"""A paper's results beside ours."""

import pkgutil
from dataclasses import dataclass, field
from importlib import import_module

from . import papers

PAPERS = [name for _, name, _ in pkgutil.iter_modules(papers.__path__)]


@dataclass(frozen=True)
class Claim:
    what: str
    theirs: str
    ours: str
    agrees: bool | None
    """None where the paper's conditions cannot be had: the two are only set side by side."""
    remark: str = ""

    def __post_init__(self) -> None:
        # Comparing NumPy's numbers gives NumPy's booleans, which JSON does not take.
        if self.agrees is not None:
            object.__setattr__(self, "agrees", bool(self.agrees))


@dataclass(frozen=True)
class Reproduction:
    method: str
    """The cell and the conditions, in a few sentences."""
    claims: list[Claim]
    charts: dict[str, str] = field(default_factory=dict)
    """Inline SVG, by caption."""


def reproduce(paper: str) -> tuple[str, Reproduction]:
    """The paper's title, and its claims as measured now."""
    module = import_module(f"{papers.__name__}.{paper}")
    return module.TITLE, module.reproduce()
