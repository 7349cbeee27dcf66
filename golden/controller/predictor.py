"""The MOSFET model in fixed point: a cell, a uniform array, and a string with shaded cells."""

from typing import NamedTuple

from ...spec.parameters import LARGE, LOG_BEND, LOG_SLOPE, MAX_GAIN_WARMTH, ONE, Parameters
from .fixed import div, mul, sqrt


class Makeup(NamedTuple):
    """What the model needs to know of a string."""

    live: int
    """Its cells, less the shorted ones."""
    deficit: int
    """The light that they lack, added up."""
    weakest: int


def log2(sun: int) -> int:
    exponent = min(sun.bit_length() - ONE.bit_length(), 0)
    fraction = (sun << -exponent) - ONE
    return exponent * ONE + mul(fraction, LOG_SLOPE - mul(fraction, LOG_BEND))


class Curve:
    """A healthy cell's I-V curve at one irradiance and temperature."""

    def __init__(self, parameters: Parameters, sun: int, warmth: int) -> None:
        self._p = p = parameters
        model = p.transistors
        log_sun = log2(sun)
        strength = mul(sun, ONE + mul(warmth, p.photocurrent_per_warmth))
        self.source = strength * p.photocurrent
        base, w, ww, log, log_w, log_log = model.threshold
        self.threshold = base + mul(warmth, w + mul(warmth, ww))
        self.threshold += mul(log_sun, log + mul(warmth, log_w) + mul(log_sun, log_log))
        self._gaps = [max(a + mul(warmth, b) + mul(log_sun, c), 0) for a, b, c in model.gaps]
        self._gains = [max(a + mul(min(warmth, MAX_GAIN_WARMTH), b), 0) for a, b in model.gains]
        if model.tracking:
            self._gains = [mul(gain, strength) for gain in self._gains]

    def array(self, series: int, parallel: int, load: int) -> tuple[int, int]:
        """Current and power of a healthy array into `load` nominal loads (equations 26 to 28)."""
        p = self._p
        fine = div(series * p.fine_one, load * parallel + series * p.cell_loads + p.switch_loads)
        conductance = min(mul(fine, p.fine_to_conductance), LARGE) + p.shunt_conductance
        left = self.source - mul(conductance, self.threshold)
        if left <= 0:
            current = self.source - mul(div(self.source, conductance), p.shunt_conductance)
        else:
            junction, _ = self._climb(left, conductance)
            current = mul(mul(junction, fine), p.fine_to_conductance)
        current = mul(current, parallel * ONE)
        return current, mul(mul(current, p.power_scale), mul(current, mul(load, p.nominal_load)))

    def open_voltage(self) -> int:
        """Without the shunt, so a little high."""
        return self.junction_drawing(self.source)

    def junction_drawing(self, current: int) -> int:
        """The voltage at which the transistors alone draw `current`."""
        return self._climb(current, 0)[0]

    def photocurrent(self, current: int, voltage: int) -> int:
        """The photocurrent that explains a reading of one cell alone."""
        p = self._p
        return current + self._drawn(
            voltage + mul(current, p.cell_resistance + p.switch_resistance)
        )

    def string(self, voltage: int, makeup: Makeup) -> int:
        """The current of one string at a bus voltage; negative when it is back-fed.

        With shade it is the lower of two upper bounds, each tight where the other is loose: the
        light shared out evenly, and the weakest cell in series with the others' tangent.
        It is higher still if the healthy cells can drive the shaded ones into breakdown.
        """
        p = self._p
        live, deficit, weakest = makeup
        count = live * ONE
        even = self._driven(
            self.source - mul(self.source, div(deficit, count)),
            div(voltage, count),
            p.cell_resistance + div(p.switch_resistance, count),
        )
        if not deficit or live == 1:
            return even
        weak = mul(self.source, weakest)
        others = self.source - mul(self.source, div(deficit + weakest - ONE, count - ONE))
        spare = max(others - weak, others >> 4)
        junction, half_slope = self._climb(spare, 0)
        tangent = min(div(ONE // 2, half_slope), div(40 * ONE, others), 100 * ONE)
        lift = junction + max(mul(others - spare, tangent), 0)
        lift = min(mul(lift, count - ONE), 32000 * ONE)
        resistance = p.cell_resistance * live + p.switch_resistance + tangent * (live - 1)
        current = min(even, self._driven(weak, voltage - lift, resistance))
        if not p.breakdown_voltage:
            return current
        broken = div(deficit, ONE - weakest)
        if count - broken < ONE:
            return current
        against = min(voltage, 2 * LARGE) + min(mul(broken, p.breakdown_voltage), LARGE)
        return max(
            current, self._driven(self.source, div(against, count - broken), p.cell_resistance)
        )

    def _climb(self, left: int, slope: int, weight: int = ONE) -> tuple[int, int]:
        """The junction voltage at which `left` more current is drawn than at the first threshold.

        A conductance `slope` draws it together with the transistors, whose gains are scaled by
        `weight`. Also returns half of the total conductance there.
        """
        junction, half, bend = self.threshold, slope >> 1, mul(self._gains[0], weight)
        for gap, gain in zip(self._gaps, self._gains[1:], strict=True):
            half_beyond = half + mul(bend, gap)
            beyond = left - mul(gap, half + half_beyond)
            if beyond <= 0:
                break
            junction, half, left = junction + gap, half_beyond, beyond
            bend += mul(gain, weight)
        half_there = sqrt(mul(half, half) + mul(bend, left))
        return junction + min(div(left, half + half_there), 64 * ONE), half_there

    def _drawn(self, junction: int) -> int:
        """The current in the shunt and the transistors (equations 18 and 19)."""
        total = mul(junction, self._p.shunt_conductance)
        overdrive = junction - self.threshold
        for gain, gap in zip(self._gains, [*self._gaps, 0], strict=True):
            if overdrive > 0:
                total += min(mul(gain, mul(overdrive, overdrive)), LARGE)
            overdrive -= gap
        return total

    def _driven(self, source: int, voltage: int, resistance: int) -> int:
        """The current that a cell drives through `resistance` into `voltage`."""
        shunt = self._p.shunt_conductance
        # Both sides are divided by 1 + resistance, which keeps any resistance in range.
        by_voltage = div(ONE, ONE + resistance)
        by_current = ONE - by_voltage
        slope = by_voltage + mul(by_current, shunt)
        left = mul(by_voltage, min(voltage, 128 * ONE) - self.threshold)
        left += mul(by_current, source - mul(shunt, self.threshold))
        if left <= 0:
            junction = self.threshold - min(div(-left, slope), LARGE)
        else:
            junction, _ = self._climb(left, slope, by_current)
        return max(source - self._drawn(junction), -self.source)
