"""The stress campaigns, on a six-cell design with its waits shortened."""

from common import CASES, pvweave, run_parts, show

DESIGN = CASES / "small6.toml"


def _rows(title: str, entries: list[dict[str, object]]) -> None:
    name, *others = entries[0]
    show(title, {key: {str(entry[name]): entry[key] for entry in entries} for key in others})


def link() -> None:
    """`pvweave stress link`."""
    _rows("Link faults", pvweave("stress", DESIGN, "link")["faults"])


def upsets() -> None:
    """`pvweave stress upsets`."""
    _rows("Upsets", pvweave("stress", DESIGN, "upsets")["groups"])


def mutants() -> None:
    """`pvweave stress mutants`."""
    _rows("Mutants", pvweave("stress", DESIGN, "mutants")["parts"])


def coverage() -> None:
    """`pvweave stress coverage --runs 15`: the steps that work the fixed logic, and the drills."""
    answer = pvweave("stress", DESIGN, "coverage", "--runs", 15)
    _rows("Coverage", answer["modules"])
    print(answer["total"])


if __name__ == "__main__":
    run_parts(link, upsets, mutants, coverage)
