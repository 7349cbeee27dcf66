"""Climbs from guesses to the nearest peaks of power, on the cells' own curves."""

from typing import NamedTuple

import numpy as np

from ...spec.bypass import Bypass
from .blocks import Indices, LitBlocks, Singles

_MOST_ROUNDS = 80
_CLOSE_POWER = 1e-4
_CLOSE_VOLTAGE = 0.005


class Guesses(NamedTuple):
    """One column for each guess."""

    steps: Indices
    strings: Indices
    """By block: the number of its string, or the number of blocks if it is left out."""
    currents_a: Singles
    """By string."""
    voltage_v: Singles
    stride: float
    """The longest move, as a share of the voltage. It is halved whenever one has gone too far."""


class Peaks(NamedTuple):
    power_w: Singles
    voltage_v: Singles
    evenness: Singles
    """The lowest voltage of a working block, over the highest."""

    @property
    def current_a(self) -> Singles:
        return self.power_w / np.maximum(self.voltage_v, 1e-9)


def climb(blocks: LitBlocks, guesses: Guesses, switches_ohm: float, bypass: Bypass | None) -> Peaks:
    """`switches_ohm` is in series with each block.

    Each round solves every cell at its string's current. Newton's method then moves the strings
    to one voltage, and that voltage towards the peak. A guess leaves as soon as it has arrived.
    """
    steps, strings, currents_a, bus_v, first_stride = guesses
    count = len(strings)
    found = Peaks(*np.zeros((3, len(steps)), dtype=np.float32))
    left = np.arange(len(steps))
    last_string = np.where(strings < count, strings, 0).max(0, initial=0)
    is_used = (np.arange(count)[:, None] <= last_string).astype(np.float32)
    stride, last_rise_a = np.full_like(bus_v, first_stride), np.zeros_like(bus_v)
    bracket = None

    for round_number in range(_MOST_ROUNDS):
        places = strings * len(steps) + np.arange(len(steps))
        block_a = currents_a.take(places, mode="wrap")
        voltage_v, ohm, bend = blocks.slopes(steps, block_a, bypass)
        working_v = np.where(strings < count, voltage_v, np.nan)
        highest_v = np.fmax.reduce(working_v).clip(1e-9)
        found.evenness[left] = np.fmin.reduce(working_v) / highest_v
        voltage_v, ohm, bend = _by_string(
            places, voltage_v - block_a * switches_ohm, ohm + switches_ohm, bend
        )
        siemens = is_used / np.maximum(ohm, 1e-9)
        if round_number == 0:
            shared_v = (voltage_v * siemens).sum(0) / siemens.sum(0)
            bus_v = shared_v.clip(bus_v * (1 - stride), bus_v * (1 + stride))

        miss_v = (voltage_v - bus_v) * is_used
        move_a = miss_v * siemens
        stiffening = bend * move_a * siemens
        is_joined = (abs(stiffening).max(0) < 0.5) & (abs(miss_v).max(0) < 0.05 * bus_v)
        stiffening = stiffening.clip(-0.5, 0.5) * is_joined
        bent_a = move_a * stiffening / 2
        move_a -= bent_a
        siemens /= 1 + stiffening

        bus_a, bus_s = (currents_a * is_used + move_a).sum(0), siemens.sum(0)
        rise_a = (bus_a - bus_v * bus_s) * is_joined
        stride = np.where(rise_a * last_rise_a < 0, stride / 2, stride)
        curvature_s = np.maximum(2 * bus_s + bus_v * (bend * siemens * siemens**2).sum(0), bus_s)
        move_v = np.clip(rise_a / curvature_s, -stride * bus_v, stride * bus_v)
        gain_w = rise_a * move_v / 2
        power_w = bus_v * bus_a + gain_w
        found.power_w[left], found.voltage_v[left] = power_w.clip(0) * is_joined, bus_v + move_v

        doubt_w = gain_w + bus_v * abs(bent_a).sum(0)
        off_v = abs(miss_v).max(0) + abs(move_v)
        going = ~is_joined | (doubt_w > _CLOSE_POWER * power_w) | (off_v > _CLOSE_VOLTAGE * bus_v)
        going = np.flatnonzero(going)
        if not len(going):
            break
        last_rise_a = np.where(is_joined, rise_a, last_rise_a)
        by_guess = (left, steps, bus_v + move_v, stride, last_rise_a)
        left, steps, bus_v, stride, last_rise_a = (values[going] for values in by_guess)
        by_string = (strings, is_used, currents_a, voltage_v, move_a - move_v * siemens)
        strings, is_used, currents_a, voltage_v, move_a = (a.take(going, 1) for a in by_string)
        bracket = np.zeros((4, *strings.shape), "f4") if bracket is None else bracket.take(going, 2)
        move_a = _bracketed(
            bracket, currents_a, voltage_v, move_a, bus_v, blocks.brightest_a[steps]
        )
        currents_a = currents_a + move_a * is_used
    return found


def _bracketed(
    bracket: Singles,
    now_a: Singles,
    now_v: Singles,
    move_a: Singles,
    to_v: Singles,
    most_a: Singles,
) -> Singles:
    """Keeps a move between the points seen on either side of the bus's voltage, and notes this one.

    A side is lost when that voltage passes it. Voltages of 0 mark a bracket that is new.
    """
    low_a, low_v, high_a, high_v = bracket
    is_low = now_v > to_v
    for side_a, side_v, is_side in ((low_a, low_v, is_low), (high_a, high_v, ~is_low)):
        np.copyto(side_a, now_a, where=is_side)
        np.copyto(side_v, now_v, where=is_side)
    least = np.where(low_v > to_v, low_a - now_a, -most_a - abs(now_a))
    most = np.where((high_v <= to_v) & (high_v != 0), high_a, 1.001 * most_a) - now_a
    is_inside = (0.95 * least <= move_a) & (move_a <= 0.95 * most)
    return np.where(is_inside, move_a, (least + most) / 2)


def _by_string(places: Indices, *by_block: Singles) -> list[Singles]:
    sums = np.zeros((len(by_block), len(places) + 1, places.shape[1]), dtype=np.float32)
    for total, values in zip(sums, by_block, strict=True):
        np.add.at(total.ravel(), places.ravel(), values.ravel())
    return list(sums[:, :-1])
