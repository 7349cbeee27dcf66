"""A blocks design may have smart bypasses across its blocks."""

from ....sim.proofs.bypass import close_together
from ....sim.proofs.harness import Proof
from ....sim.proofs.induction import inductive
from ....spec.bypass import MAX_DEVICES
from ....spec.parameters import Parameters


def own_proofs(parameters: Parameters) -> list[Proof]:
    claim = f"1 to {MAX_DEVICES} smart bypasses in parallel close only together"
    return [inductive("bypass_chain", claim, lambda: close_together(parameters.timing.clock_hz))]
