"""Starts the search that a design asks for."""

from typing import NoReturn

from ...spec.parameters import Parameters
from ..controller.station import Station
from .adaptive import Adaptive
from .row_column import RowColumn


def run(parameters: Parameters, station: Station) -> NoReturn:
    (Adaptive if parameters.adaptive else RowColumn)(parameters, station).run()
