"""One burst of ADC frames, reduced to a sum for each channel."""

from typing import NamedTuple

from ...spec import adc
from ...spec.adc import Channel
from .pins import Codes


class Burst(NamedTuple):
    current: int
    voltage: int
    reference: int
    temperature: int
    scatter: int
    """The range of the current samples: noise, or light that changed during the burst."""
    saturated: int
    """One bit for each channel."""


def reduce_burst(codes: Codes) -> Burst:
    """The channels take turns once the lead frames have passed."""
    samples = [codes[adc.LEAD_FRAMES + ch :: len(Channel), ch].tolist() for ch in Channel]
    current, voltage, reference, temperature = (sum(channel) for channel in samples)
    return Burst(
        current,
        voltage,
        reference,
        temperature,
        scatter=max(samples[Channel.CURRENT]) - min(samples[Channel.CURRENT]),
        saturated=sum((adc.FULL_SCALE in samples[ch]) << ch for ch in Channel),
    )
