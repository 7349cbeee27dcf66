"""Chooses what a ladder feeds in a simulation."""

from ....sim.rig import Rig
from ....spec.design import Design
from ..spec.parameters import ChargerParameters, DirectParameters
from .charger import ChargerRig
from .direct import DirectRig


def _rig(design: Design, parameters: ChargerParameters | DirectParameters) -> Rig:
    if isinstance(parameters, DirectParameters):
        return DirectRig(design, parameters)
    return ChargerRig(design, parameters)


RIG = _rig
