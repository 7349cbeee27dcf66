import ast
import tomllib

import pytest
from support import ROOT

MAY_IMPORT = {
    "spec": set(),
    "golden": {"spec"},
    "hdl": {"spec"},
    "sim": {"spec", "golden", "hdl"},
    "boards": {"spec", "golden", "hdl"},
    "host": {"spec", "golden", "hdl", "sim", "boards"},
    "api": {"spec", "golden", "hdl", "sim", "boards", "host"},
}


def imported_modules(file):
    package = file.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("pvweave") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = tuple(node.module.split(".")) if node.module else ()
            assert module[:1] != ("pvweave",)
            if node.level:
                for alias in node.names:
                    yield (*package[: len(package) + 1 - node.level], *module, alias.name)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_follow_the_arrows(folder):
    used = {m[0] for file in (ROOT / folder).rglob("*.py") for m in imported_modules(file)}
    assert used - {folder} <= MAY_IMPORT[folder]


def test_the_plant_never_uses_the_controllers_model():
    names = ("cell", "string", "mesh", "panel", "best")
    plant = [file for name in names for file in (ROOT / "golden").rglob(f"{name}.py")]
    assert len(plant) > len(names)
    for file in plant:
        used = {
            part for module in imported_modules(file) if module[0] == "golden" for part in module
        }
        assert not used & {"mosfet", "controller", "parameters"}


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(("pvweave", *file.relative_to(ROOT).parts[:-1]))
        for folder in (*MAY_IMPORT, "examples")
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(listed)
