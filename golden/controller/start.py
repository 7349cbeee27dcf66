"""Starts the golden controller that a design asks for."""

from typing import NoReturn

from ...spec.parameters import Parameters
from .adaptive import Adaptive
from .pins import Pins
from .row_column import RowColumn


def run_controller(parameters: Parameters, pins: Pins) -> NoReturn:
    """Runs until the pins raise an exception."""
    (Adaptive if parameters.adaptive else RowColumn)(parameters, pins).run()
