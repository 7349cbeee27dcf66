"""Predicts any wiring from the beliefs, and finds the best one."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from ....golden.controller.fixed import clamp, div, mul
from ....golden.controller.pins import Pins
from ....golden.controller.predictor import Makeup
from ....spec.notes import Fault, Note
from ....spec.parameters import ONE
from ..spec.parameters import BISECTIONS, MAX_PLAN_STEPS, StringsParameters
from ..spec.runs import Run, Wiring
from .beliefs import Beliefs
from .goal import Goal
from .meter import Meter

_STRING_CYCLES = 210
_CANDIDATE_CYCLES = 17


class Planner:
    def __init__(
        self, parameters: StringsParameters, pins: Pins, meter: Meter, beliefs: Beliefs, goal: Goal
    ) -> None:
        self._p = parameters
        self._pins = pins
        self._meter = meter
        self._beliefs = beliefs
        self._goal = goal

    def expect(self, wiring: Sequence[Run]) -> int:
        """The current where the wiring's curve meets the load line."""
        curve, resistance = self._meter.curve, self._meter.resistance
        strings = Counter(self._beliefs.makeup(run) for run in wiring)
        longest = max((makeup.live for makeup in strings), default=0)
        current = 0
        step = min(len(wiring) * curve.source, div(longest * curve.open_voltage(), resistance))
        for _ in range(BISECTIONS):
            step >>= 1
            voltage = mul(current + step, resistance)
            if sum(n * curve.string(voltage, m) for m, n in strings.items()) >= current + step:
                current += step
        current += step >> 1
        self._pins.spend(BISECTIONS * (len(strings) * _STRING_CYCLES + len(wiring) * 30))
        self._pins.note(Note.PREDICTED_CURRENT, current)
        return current

    def improve(self, wiring: Wiring) -> Wiring | None:
        """A wiring that should serve the goal at least 0.2 % better, if there is one."""
        goal = self._goal
        present = current = self.expect(wiring)
        best = wiring
        for _ in range(MAX_PLAN_STEPS):
            if current > goal.target:
                break
            wanted = current + (current >> 9) + (self._meter.curve.source >> 10) + 1
            candidate, total = self._most_current(mul(wanted, self._meter.resistance))
            if total < wanted:
                break
            best, current = candidate, max(self.expect(candidate), wanted)

        cost = goal.cost(current, goal.ceiling)
        if current > goal.target:
            while current > goal.target:
                best = best[:-1]
                current = self.expect(best)
            shape, cost = goal.best_shape(goal.cost(current, goal.ceiling))
            if shape:
                best = goal.pack(shape[0])[: shape[1]]
        if best != wiring and cost + (present >> 9) < goal.cost(present, goal.ceiling):
            return best
        return None

    def _most_current(self, voltage: int) -> tuple[Wiring, int]:
        """At one voltage the currents add, so the best wiring builds up along the chain."""
        beliefs, curve, cells = self._beliefs, self._meter.curve, self._p.cells
        # Shorter strings are back-fed, and longer ones only waste cells.
        shortest = (div(voltage, curve.open_voltage()) >> 16) + 1
        flat_voltage = curve.threshold - mul(curve.source, self._p.cell_resistance)
        longest = clamp((div(voltage, flat_voltage) >> 16) + 2, shortest, cells)
        string_current = cache(lambda makeup: curve.string(voltage, makeup))

        lacking, shorted = [0], [0]
        for cell in range(cells):
            lacking.append(lacking[-1] + ONE - beliefs.light[cell])
            shorted.append(shorted[-1] + beliefs.has(cell, Fault.SHORT))
        best: list[tuple[int, Wiring]] = [(0, ())]
        earliest = candidates = 0
        for last in range(cells):
            best.append(best[-1])
            if beliefs.has(last, Fault.OPEN):
                earliest = last + 1
            elif last and beliefs.cut_after(last - 1):
                earliest = last
            if beliefs.has(last, Fault.N_OPEN):
                continue
            for first in range(last + 1 - shortest, earliest - 1, -1):
                live = last + 1 - first - (shorted[last + 1] - shorted[first])
                if live > longest:
                    break
                if live < shortest or beliefs.has(first, Fault.P_OPEN):
                    continue
                candidates += 1
                deficit = lacking[last + 1] - lacking[first]
                weakest = min(beliefs.light[first : last + 1]) if deficit else ONE
                # Two strings that meet at a T switch stuck closed would short the bus.
                apart = first > 0 and beliefs.has(first - 1, Fault.T_CLOSED)
                total, runs = best[first - apart]
                total += string_current(Makeup(live, deficit, weakest))
                if total > best[-1][0]:
                    best[-1] = (total, (*runs, (first, last)))
        solved = string_current.cache_info().currsize
        self._pins.spend(cells * 45 + candidates * _CANDIDATE_CYCLES + solved * _STRING_CYCLES)
        return best[-1][1], best[-1][0]
