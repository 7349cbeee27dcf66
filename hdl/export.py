"""Verilog for the controller, for the switch node, and for any block under test."""

from collections.abc import Collection
from typing import Any

from amaranth import Const, Value
from amaranth.back import verilog
from amaranth.lib import wiring

from ..spec.networks import part_of
from ..spec.parameters import Parameters
from ..spec.timing import address_bits
from .link import SwitchNode
from .shell import BENCH_PORTS, Shell

CONTROLLER = "pvweave_controller"
NODE = "pvweave_node"


def flat_ports(component: wiring.Component, only: Collection[str] = ()) -> list[Any]:
    """Names join their path with one underscore. `only` picks among the top-level members."""
    return [
        ("_".join(map(str, path)), Value.cast(value), None)
        for path, _, value in component.signature.flatten(component)
        if not isinstance(value, Const) and (not only or path[0] in only)
    ]


def to_verilog(component: wiring.Component, name: str, only: Collection[str] = ()) -> str:
    return verilog.convert(component, name=name, ports=flat_ports(component, only), emit_src=False)


def node_verilog(cells: int) -> str:
    return to_verilog(SwitchNode(address_bits=address_bits(cells)), NODE)


def controller_for(parameters: Parameters) -> Shell:
    return part_of("hdl", parameters.network, "controller.Controller")(parameters)


def controller_verilog(parameters: Parameters) -> str:
    """With the pins alone: the long waits are fixed at the design's."""
    controller = controller_for(parameters)
    pins = [name for name in controller.signature.members if name not in BENCH_PORTS]
    return to_verilog(controller, CONTROLLER, only=pins)
