"""The AD7949 and what is wired to its inputs."""

from dataclasses import dataclass
from enum import IntEnum

BITS = 14
FULL_SCALE = (1 << BITS) - 1
REFERENCE_V = 2.5
LSB_V = REFERENCE_V / (1 << BITS)

# The datasheet's limits for a supply below 4.5 V.
CONVERSION_S = 3.2e-6
ACQUISITION_S = 1.8e-6
# The datasheet gives no figure that we could check; this is ten times the usual 5 ms.
REFERENCE_START_S = 0.05

PIPELINE_FRAMES = 2
"""A channel chosen in one frame is read this many frames later."""

LEAD_FRAMES = 3
"""Frames dropped at the start of each burst. Two would clear the pipeline; power-up needs three."""

REFERENCE_V_PER_W_M2 = REFERENCE_V / 2000
THERMOMETER_V_AT_0_C = 1.0
THERMOMETER_V_PER_K = 0.01


class Channel(IntEnum):
    CURRENT = 0
    VOLTAGE = 1
    REFERENCE = 2
    TEMPERATURE = 3


def config_word(channel: int) -> int:
    """Unipolar against ground, full bandwidth, internal 2.5 V, no sequencer, no readback."""
    return 0x3C41 + (channel << 7)


def burst_frames(averages: int) -> int:
    return LEAD_FRAMES + len(Channel) * averages


@dataclass(frozen=True)
class FrontEnd:
    """The amplifiers between the panel and the ADC."""

    shunt_ohm: float
    current_gain: float
    voltage_gain: float

    @property
    def current_lsb_a(self) -> float:
        return LSB_V / (self.shunt_ohm * self.current_gain)

    @property
    def voltage_lsb_v(self) -> float:
        return LSB_V / self.voltage_gain
