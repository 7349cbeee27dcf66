"""Starts the golden controller of a design's network."""

from ...spec.networks import part_of
from ...spec.parameters import Parameters
from .pins import Pins


def run_controller(parameters: Parameters, pins: Pins) -> None:
    """Runs until the pins raise an exception."""
    part_of("golden", parameters.network, "start.run")(parameters, pins)
