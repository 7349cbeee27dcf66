"""The shared proofs cover all of the strings controller."""

from ....sim.proofs.harness import Proof
from ....spec.parameters import Parameters


def own_proofs(parameters: Parameters) -> list[Proof]:
    return []
