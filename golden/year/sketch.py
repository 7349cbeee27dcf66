"""Rough curves of the blocks, which all wirings share, to show where their peaks lie."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...spec.blocks.layout import Wiring
from ...spec.bypass import Bypass
from .blocks import Indices, LitBlocks, Singles
from .climb import Guesses

_KNEE = np.array([0.8, 0.89, 0.94, 0.98, 1.03], dtype=np.float32)
"""Of the photocurrent of each block's dimmest cell."""
_SPREAD = np.array([-1, 0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.88, 1.01], dtype=np.float32)
"""Of the photocurrent of the brightest cell of all."""
_FAINT = np.geomspace(1e-4, 0.3, 10, dtype=np.float32)
_ONE_PEAK = np.linspace(0.62, 0.92, 11, dtype=np.float32)
_MANY_PEAKS = np.linspace(0.01, 0.99, 80, dtype=np.float32)
"""Of the open voltage of a string of the best blocks."""
_RIVAL = 0.15
"""A peak that seems this much lower than the highest may prove the higher."""
_STRIDE = 0.1
_CAREFUL_STRIDE = 0.015
"""Too short to cross a valley."""
_STEPS_AT_ONCE = 128


class Sketch:
    def __init__(self, blocks: LitBlocks, bypass: Bypass | None) -> None:
        """`bypass` is across each block of the rewired module."""
        self._blocks, self._bypass = blocks, bypass
        breaks_down = blocks.cell.breakdown_voltage_v is not None
        # Otherwise every cell's curve is concave, and so is the power.
        self._has_rivals = breaks_down or bypass is not None
        sources_a, steps = np.sort(blocks.sources_a, axis=0), len(blocks.steps)
        spread = np.concatenate([_SPREAD, -_FAINT, _FAINT]) if self._has_rivals else _SPREAD
        currents_a = [
            np.multiply.outer(_KNEE, sources_a[0]).reshape(-1, steps),
            np.multiply.outer(spread, blocks.brightest_a),
        ]
        # The dimmest cells shape a block's curve. The others are lumped, ever more to a lump.
        edges = [0, *(1 << n for n in range((len(sources_a) - 1).bit_length())), len(sources_a)]
        if breaks_down:
            # But here current passes a dim cell, so the knee of any other may be a peak.
            currents_a.append(0.97 * sources_a.reshape(-1, steps))
            edges = range(len(sources_a) + 1)
        lumps = [(end - start, sources_a[start:end].mean(0)) for start, end in pairwise(edges)]
        self._currents_a = np.sort(np.concatenate(currents_a), axis=0)
        self._voltages_v = np.empty((sources_a.shape[1], *self._currents_a.shape), np.float32)
        for some in _parts(steps):
            shared_a = self._currents_a[:, some]
            self._voltages_v[:, :, some] = sum(
                cells * blocks.junctions_v(some, lump_a[:, None, some] - shared_a)
                for cells, lump_a in lumps
            ) - (shared_a * blocks.series_ohm)

    def of_wirings(self, wirings: Sequence[Wiring]) -> tuple[Indices, Guesses]:
        """The guesses for each wiring at each step, and the wiring that each belongs to."""
        count, blocks = len(self._voltages_v), self._blocks
        grid = _MANY_PEAKS if self._has_rivals else _ONE_PEAK
        lengths = np.array([len(wiring[0]) for wiring in wirings], dtype=np.float32)
        best_open_v = blocks.open_v.max(0)
        strings = sorted({string for wiring in wirings for string in wiring})
        members = np.array([[(b in s) / len(s) for b in range(count)] for s in strings], "f4")
        joined = np.array([[string in wiring for string in strings] for wiring in wirings], "f4")
        places = np.array([[strings.index(s) for s in (w * count)[:count]] for w in wirings]).T
        numbers = np.array([[_string_of(b, w, count) for w in wirings] for b in range(count)])

        found = []
        for some in _parts(len(blocks.steps)):
            voltages_v = _floored(self._voltages_v[:, :, some], self._bypass) / best_open_v[some]
            shares = (members @ voltages_v.reshape(count, -1)).reshape(-1, *voltages_v.shape[1:])
            currents_a = _currents_at(grid, shares, self._currents_a[:, some])
            powers = (joined @ currents_a) * grid[:, None, None]
            point, wiring, step = _summits(powers, self._has_rivals)
            # The top of the parabola through three points lies between two of them.
            point = point.clip(1, len(grid) - 2)
            before, at, after = (powers[point + n, wiring, step] for n in (-1, 0, 1))
            shift = ((after - before) / np.maximum(4 * at - 2 * (before + after), 1e-30)).clip(
                -1, 1
            )
            here = (point * len(strings) + places[:, wiring]) * currents_a.shape[2] + step
            there = here + np.where(shift < 0, -1, 1) * currents_a[0].size
            here_a = currents_a.take(here)
            start_a = here_a + abs(shift) * (currents_a.take(there) - here_a)
            share = np.maximum(grid[point] + shift * (grid[1] - grid[0]), grid[0])
            found.append((wiring, step + some.start, start_a, share))
        wiring, step, start_a, share = (np.hstack(part) for part in zip(*found, strict=True))
        stride = _CAREFUL_STRIDE if self._has_rivals else _STRIDE
        start_v = share * lengths[wiring] * best_open_v[step]
        return wiring, Guesses(step, numbers.take(wiring, 1), start_a, start_v, stride)

    def of_one_string(self, bypass: Bypass) -> tuple[Guesses, Singles]:
        """Every peak of all blocks in series, by step and then by rising voltage.

        Each comes with the voltage of the valley below it.
        """
        voltages_v = _floored(self._voltages_v, bypass).sum(0)[::-1].T
        currents_a = self._currents_a[::-1].T
        rises = np.diff(voltages_v * currents_a, axis=1, prepend=-np.inf, append=-np.inf) >= 0
        step, point = np.nonzero(rises[:, :-1] & ~rises[:, 1:] & (voltages_v > 0))
        falls_at = np.where(rises, 0, np.arange(rises.shape[1]))
        valley = np.maximum.accumulate(falls_at, axis=1)[step, point]
        start_a = np.zeros((len(self._voltages_v), len(step)), dtype=np.float32)
        start_a[0] = currents_a[step, point]
        strings, start_v = np.zeros(start_a.shape, np.intp), voltages_v[step, point]
        guesses = Guesses(step, strings, start_a, start_v, 2 * _CAREFUL_STRIDE)
        return guesses, voltages_v[step, valley]


def _parts(steps: int) -> list[slice]:
    return [slice(first, first + _STEPS_AT_ONCE) for first in range(0, steps, _STEPS_AT_ONCE)]


def _string_of(block: int, wiring: Wiring, otherwise: int) -> int:
    return next((n for n, string in enumerate(wiring) if block in string), otherwise)


def _floored(voltages_v: Singles, bypass: Bypass | None) -> Singles:
    if bypass is None:
        return voltages_v
    return np.maximum(voltages_v, -0.9 * bypass.drop_v * (bypass.kind == "diode"))


def _currents_at(grid: Singles, voltages: Singles, currents_a: Singles) -> Singles:
    """By point of the grid, string and step, from voltages by string, current and step."""
    strings, points, steps = voltages.shape
    above = np.empty((len(grid), strings, steps), dtype=np.uint16)
    for level, counts in zip(grid, above, strict=True):
        (voltages > level).view(np.uint8).sum(1, dtype="u1" if points < 256 else "u2", out=counts)
    before = above.clip(1, points - 1).astype(np.intp) * steps + (np.arange(steps) - steps)
    within = before + np.arange(strings)[:, None] * points * steps
    high, low = (voltages.ravel()[skip:].take(within, mode="wrap") for skip in (0, steps))
    low_a, high_a = (currents_a.ravel()[skip:].take(before, mode="wrap") for skip in (0, steps))
    return low_a + (high_a - low_a) * (high - grid[:, None, None]) / np.maximum(high - low, 1e-9)


def _summits(powers: Singles, with_rivals: bool) -> tuple[Indices, ...]:
    """The point, the wiring and the step of each."""
    if not with_rivals:
        return (powers.argmax(0).ravel(), *np.indices(powers.shape[1:]).reshape(2, -1))
    top = powers.max(0)
    rises = np.diff(powers, axis=0, prepend=-np.inf, append=-np.inf) >= 0
    return np.nonzero(rises[:-1] & ~rises[1:] & (powers >= top - _RIVAL * abs(top)))
