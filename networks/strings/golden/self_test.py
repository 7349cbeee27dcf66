"""Checks that the readings follow the switches, before any cell is blamed for them."""

from ....spec.notes import Purpose, Trouble
from ..spec.runs import Wiring
from .meter import Meter


def check_sensors(meter: Meter, wiring: Wiring, cells: int) -> bool:
    """True if the panel gives something, and can be switched off.

    A cell that cannot be switched off would spoil every other reading.
    """
    station = meter.station
    meter.purpose = Purpose.TRIAL
    zero = meter.probe(())
    stuck = Trouble.ADC_SATURATED if zero.saturated else Trouble.ADC_STUCK
    for trial in (wiring, *(((cell, cell),) for cell in range(cells))):
        reading = meter.probe(trial)
        least, most = sorted(
            (
                abs(reading.current_counts - zero.current_counts),
                abs(reading.voltage_counts - zero.voltage_counts),
            )
        )
        if most > 64 * reading.margin and least <= reading.margin:
            station.give_up(stuck)
        if most > 6 * reading.margin:
            station.declare(0)
            return not zero.strong
    if zero.strong:
        station.give_up(stuck)
    station.declare(Trouble.NO_OUTPUT if meter.reference_lit else 0)
    return False
