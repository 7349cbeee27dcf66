"""Finds a design's physics and integer model. A network's folder has these three modules."""

from functools import lru_cache
from typing import NoReturn

from ..spec.design import Design
from ..spec.networks import part_of
from ..spec.parameters import Parameters
from ..spec.scenario import Step
from ..spec.timing import CLOCK_HZ
from .controller.pins import Pins
from .panel import Panel


def panel_for(design: Design, step: Step, seed: int) -> Panel:
    return part_of(__package__, design.network, "panel.PANEL")(design, step, seed)


@lru_cache(maxsize=16)
def parameters_for(design: Design, clock_hz: int = CLOCK_HZ) -> Parameters:
    design.check_load()
    return part_of(__package__, design.network, "parameters.derive")(design, clock_hz)


def run_controller(parameters: Parameters, pins: Pins) -> NoReturn:
    """Runs until the pins raise an exception."""
    part_of(__package__, parameters.network, "start.run")(parameters, pins)
    raise AssertionError("a controller never stops")
