"""Starts the search that a design asks for."""

from typing import NoReturn

from ....golden.controller.pins import Pins
from ....golden.controller.station import Station
from ..spec.parameters import StringsParameters
from .bare_resistor import BareResistor
from .isolated import Isolated
from .row_column import RowColumn


def run(parameters: StringsParameters, pins: Pins) -> NoReturn:
    adaptive = Isolated if parameters.isolated else BareResistor
    search = adaptive if parameters.adaptive else RowColumn
    Station(parameters, pins).run(lambda station: search(parameters, station).run())
