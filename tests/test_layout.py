import ast
import tomllib

import pytest
from support import ROOT

from pvweave.spec.networks import NETWORKS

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


def layer_of(parts):
    return parts[2] if parts[0] == "networks" else parts[0]


def source_files(layer):
    return [*(ROOT / layer).rglob("*.py"), *ROOT.glob(f"networks/*/{layer}/*.py")]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_follow_the_arrows(layer):
    used = {layer_of(module) for file in source_files(layer) for module in imported_modules(file)}
    assert used - {layer} <= MAY_IMPORT[layer]


@pytest.mark.parametrize("network", NETWORKS)
def test_no_network_imports_another(network):
    files = (ROOT / "networks" / network).rglob("*.py")
    used = {m[1] for file in files for m in imported_modules(file) if m[0] == "networks"}
    assert used == {network}


def test_the_plant_never_uses_the_controllers_model():
    names = ("cell", "string", "mesh", "panel", "best")
    plant = [file for file in source_files("golden") if file.stem in names]
    assert len(plant) > len(names)
    for file in plant:
        used = {
            part
            for module in imported_modules(file)
            if layer_of(module) == "golden"
            for part in module
        }
        assert not used & {"mosfet", "controller", "parameters"}


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(("pvweave", *file.relative_to(ROOT).parts[:-1]))
        for folder in (*MAY_IMPORT, "examples", "networks")
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(listed)
