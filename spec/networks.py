"""The table of networks. Each has a folder of its name in networks/."""

from importlib import import_module
from typing import Any

from .layout import Layout

_ROOT = __name__.split(".")[0]

NETWORKS = ("strings", "ladder", "blocks")
"""A place in this list, from 1, is a code on the host port: add to the end only."""


def part_of(layer: str, network: str, name: str) -> Any:  # noqa: ANN401
    """`name`, as "module.attribute", from that layer of the network's folder."""
    module, attribute = name.split(".")
    return getattr(import_module(f"{_ROOT}.networks.{network}.{layer}.{module}"), attribute)


def layout_class(network: str) -> type[Layout]:
    return part_of("spec", network, "layout.LAYOUT")
