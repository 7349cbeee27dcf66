"""Whatever a release offered is still offered. tests/released/ lists it."""

import pytest
import surface


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("commands", surface.command_lines),
        ("registers", surface.register_lines),
        ("api", surface.api_lines),
    ],
)
def test_nothing_listed_has_gone(name, lines):
    assert not set((surface.RELEASED / f"{name}.txt").read_text().splitlines()) - set(lines())
