"""The table of networks. Each has a module or folder of its name in spec, golden, hdl and sim."""

from importlib import import_module
from typing import Any

from .layout import Layout

_ROOT = __name__.split(".")[0]

NETWORKS = ("strings", "ladder", "blocks")


def part_of(layer: str, network: str, name: str) -> Any:  # noqa: ANN401
    """`name`, as "module.attribute", from that network's folder in that layer."""
    module, attribute = name.split(".")
    return getattr(import_module(f"{_ROOT}.{layer}.{network}.{module}"), attribute)


def layout_class(network: str) -> type[Layout]:
    return part_of("spec", network, "layout.LAYOUT")
