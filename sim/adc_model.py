"""The Verilog that puts a design's ADC in a bench."""

from importlib import resources

from ..hdl import sampling
from ..spec.adc import Converter
from .simulator import bench_source


def adc_files(converter: Converter) -> dict[str, str]:
    """The module `adc_model`, and `adc.vh`, which defines ADC_HAS_DIN if the part has that pin."""
    part = resources.files(sampling) / f"{converter.name}.vh"
    has_din = any(pin.name == "din" for pin in converter.pins)
    return {
        "adc.vh": "`define ADC_HAS_DIN\n" * has_din,
        "adc_part.vh": part.read_text(encoding="utf-8"),
        "adc_model.v": bench_source("adc_model.v"),
    }
