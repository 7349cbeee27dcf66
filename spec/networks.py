"""The table of networks. Each has a module or folder of its name in spec, golden, hdl and sim."""

from importlib import import_module
from typing import Any

from .layout import Layout
from .strings.layout import Strings

_ROOT = __name__.split(".")[0]

NETWORKS: dict[str, type[Layout]] = {"strings": Strings}


def part_of(layer: str, network: str, name: str) -> Any:  # noqa: ANN401
    """`name`, as "module.attribute", from that network's folder in that layer."""
    module, attribute = name.split(".")
    return getattr(import_module(f"{_ROOT}.{layer}.{network}.{module}"), attribute)
