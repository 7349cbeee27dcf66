"""The table of ADCs, and what is wired to their inputs.

A new ADC is a row here, with a driver and a pin-level model of the same name in hdl/sampling.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

REFERENCE_V_PER_W_M2 = 1.25 / 1000
THERMOMETER_V_AT_0_C = 1.0
THERMOMETER_V_PER_K = 0.01

SCK_HALF_S = 60e-9
"""The slowest of the parts takes 24 ns to answer an edge. The rest is for pads and wires."""

TRIP_SAMPLES = 3
"""A trip takes this many samples in a row. One upset can garble a frame and the next one."""


class Channel(IntEnum):
    CURRENT = 0
    VOLTAGE = 1
    REFERENCE = 2
    TEMPERATURE = 3


class AdcFault(IntEnum):
    """What a simulation can do to an ADC."""

    NONE = 0
    SDO_HIGH = 1
    SDO_LOW = 2
    WRONG_CHANNEL = 3
    """Inputs 0 and 1 change places, as do 2 and 3. A part that names its channel owns up."""


class AdcPin(NamedTuple):
    name: str
    direction: str
    """At the controller: "i" or "o"."""
    meaning: str
    pull: str
    """The resistor that the wire needs: "up", "down" or ""."""


class FrameTiming(NamedTuple):
    """A frame is a pulse on CNV, its clocks, and half a clock of rest."""

    pulse_cycles: int
    half_cycles: int
    clocks: int

    @property
    def cycles(self) -> int:
        return self.pulse_cycles + (2 * self.clocks + 1) * self.half_cycles


@dataclass(frozen=True)
class Converter:
    """Its driver gives straight binary, from 0 V to `span_v`."""

    name: str
    part: str
    bits: int
    span_v: float
    inputs: tuple[str, ...]
    pins: tuple[AdcPin, ...]
    supply: str
    """How to power and strap it, for the hook-up sheet."""
    clocks: int
    pulse_s: float
    pulse_halves: int
    """The pulse also lasts at least this many half periods of SCK."""
    lead_frames: int
    """Dropped at the start of each burst: they were set up or sampled before it."""
    select_frames: int = 0
    """A channel chosen in one frame is read this many frames later."""
    late_frames: int = 0
    """A sample taken in one frame is read this many frames later."""
    samples_per_frame: int = 1
    names_channel: bool = True
    twos_complement: bool = False
    start_s: float = 0.05
    """For the reference. We could check no datasheet's figure; this is ten times the usual."""

    @property
    def full_scale(self) -> int:
        return (1 << self.bits) - 1

    @property
    def lsb_v(self) -> float:
        return self.span_v / (1 << self.bits)

    @property
    def channels(self) -> int:
        """How many of `Channel` it can read."""
        return min(len(self.inputs), len(Channel))

    def frame(self, clock_hz: int) -> FrameTiming:
        half = math.ceil(SCK_HALF_S * clock_hz)
        # The extra cycle covers the clock's tolerance.
        pulse = math.ceil(self.pulse_s * clock_hz - 1e-6) + 1
        return FrameTiming(max(pulse, self.pulse_halves * half), half, self.clocks)

    def burst_frames(self, averages: int, channels: int | None = None) -> int:
        return self.lead_frames + (channels or self.channels) * averages // self.samples_per_frame

    def burst_cycles(self, clock_hz: int, averages: int, channels: int | None = None) -> int:
        """From the first cycle of `request` and `settled` to that of `done`."""
        return self.burst_frames(averages, channels) * self.frame(clock_hz).cycles + 3

    def trip_cycles(self, clock_hz: int) -> int:
        """The longest that a level can be over its limit inside a burst before the trip."""
        frames = self.burst_frames(TRIP_SAMPLES) + self.late_frames
        return frames * self.frame(clock_hz).cycles + 3


AD7949 = Converter(
    name="ad7949",
    part="AD7949",
    bits=14,
    span_v=2.5,
    inputs=tuple(f"IN{n}" for n in range(8)),
    pins=(
        AdcPin("cnv", "o", "CNV", ""),
        AdcPin("din", "o", "DIN", ""),
        AdcPin("sdo", "i", "SDO", "up"),
        AdcPin("sck", "o", "SCK", ""),
    ),
    supply="3.3 V, on its internal 2.5 V reference: 10 µF on REF and 0.1 µF on REFIN",
    clocks=28,
    pulse_s=3.2e-6,
    pulse_halves=1,
    lead_frames=3,  # two would clear the pipeline; power-up needs three
    select_frames=2,
)
LTC1407A = Converter(
    name="ltc1407a",
    part="LTC1407A-1",
    bits=14,
    span_v=2.5,
    inputs=("CH0+", "CH1+"),
    pins=(
        AdcPin("cnv", "o", "CONV", ""),
        AdcPin("sdo", "i", "SDO", "up"),
        AdcPin("sck", "o", "SCK", ""),
    ),
    supply="3 V, on its internal reference, with CH0- and CH1- held at 1.25 V",
    clocks=34,
    pulse_s=4e-9,
    pulse_halves=1,
    lead_frames=1,
    late_frames=1,
    samples_per_frame=2,
    names_channel=False,
    twos_complement=True,
)
MAX11125 = Converter(
    name="max11125",
    part="MAX11125",
    bits=12,
    span_v=3.3,
    inputs=tuple(f"AIN{n}" for n in range(8)),
    pins=(
        AdcPin("cnv", "o", "CS", "up"),
        AdcPin("din", "o", "DIN", ""),
        AdcPin("sdo", "i", "DOUT", "up"),
        AdcPin("sck", "o", "SCLK", ""),
    ),
    supply="3.3 V, which is also its reference, so that every reading follows that rail",
    clocks=16,
    pulse_s=156e-9,
    pulse_halves=2,
    lead_frames=2,  # a reset, then the first choice of channel
    select_frames=1,
)
CONVERTERS = {converter.name: converter for converter in (AD7949, LTC1407A, MAX11125)}


class TripCodes(NamedTuple):
    """The lowest code of each channel that counts towards a trip."""

    current: int | None = None
    voltage: int | None = None


NO_TRIPS = TripCodes()


@dataclass(frozen=True)
class FrontEnd:
    """The amplifiers between the panel and the ADC."""

    shunt_ohm: float
    current_gain: float
    voltage_gain: float
    converter: Converter = AD7949

    @property
    def current_lsb_a(self) -> float:
        return self.converter.lsb_v / (self.shunt_ohm * self.current_gain)

    @property
    def voltage_lsb_v(self) -> float:
        return self.converter.lsb_v / self.voltage_gain

    def trip_codes(self, current_a: float | None, voltage_v: float | None) -> TripCodes:
        """A limit beyond the ADC's range trips at full scale, which is all that can be seen."""

        def code(limit: float | None, lsb: float) -> int | None:
            return None if limit is None else min(int(limit / lsb) + 1, self.converter.full_scale)

        return TripCodes(code(current_a, self.current_lsb_a), code(voltage_v, self.voltage_lsb_v))
