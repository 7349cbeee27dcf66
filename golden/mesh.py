"""Any circuit of strings and resistors. Stuck switches make ones that are no set of strings."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from .cell import Floats
from .string import String, root


class Branch(NamedTuple):
    """Its string drives current from the `low` node to the `high` one."""

    low: Hashable
    high: Hashable
    string: String


def branch_currents_a(branches: Sequence[Branch], limit_a: float) -> Floats:
    """Solves for loop currents by Newton's method.

    Each voltage falls with its current, so the problem is convex, and a search along each step
    for the zero of the slope makes it converge from rest.
    """
    nodes = list(dict.fromkeys(node for branch in branches for node in branch[:2]))
    incidence = np.zeros((len(nodes), len(branches)))
    for column, branch in enumerate(branches):
        incidence[nodes.index(branch.low), column] -= 1
        incidence[nodes.index(branch.high), column] += 1
    loops = null_space(incidence)
    currents_a = np.zeros(len(branches))
    if not loops.size:
        return currents_a

    def voltages_v(at_a: Floats) -> Floats:
        return np.array([b.string.voltage_v(i) for b, i in zip(branches, at_a, strict=True)])

    def moved_a(start_a: Floats, step_a: Floats) -> Floats:
        reach = min(4.0, limit_a / max(np.abs(step_a).max(), 1e-300))
        return root(lambda t: float(voltages_v(start_a + t * step_a) @ step_a), 0, reach) * step_a

    for _ in range(300):
        slopes_ohm = [b.string.resistance_ohm(i) for b, i in zip(branches, currents_a, strict=True)]
        stiffness = loops.T @ (np.array(slopes_ohm)[:, None] * loops)
        residual_v = loops.T @ voltages_v(currents_a)
        step_a = loops @ np.linalg.lstsq(stiffness, residual_v, rcond=1e-15)[0]
        if np.abs(step_a).max() < 1e-10 * limit_a:
            break
        currents_a = currents_a + moved_a(currents_a, step_a)
    return currents_a
