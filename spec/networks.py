"""The table of networks. Each has a module or folder of its name in spec, golden, hdl and sim."""

from importlib import import_module
from typing import Any

from .layout import Layout
from .strings import Strings

NETWORKS: dict[str, type[Layout]] = {"strings": Strings}


def part_of(layer: str | None, network: str, name: str) -> Any:  # noqa: ANN401
    """`name`, as "module.attribute", from that network's folder in the package `layer`."""
    module, attribute = name.split(".")
    return getattr(import_module(f"{layer}.{network}.{module}"), attribute)
