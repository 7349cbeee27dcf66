"""The iCEBreaker (iCE40UP5K), with the ADC on PMOD 1A and the link on PMOD 1B."""

from typing import Any, NamedTuple

from amaranth import Elaboratable, Module
from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.lib import io
from amaranth_boards.icebreaker import ICEBreakerPlatform

from ..hdl.strings.controller import Controller
from ..spec.parameters import Parameters
from .ultraplus import UltraPlusBlocks

CLOCK_HZ = 12_000_000
_PMODS = ("1A", "1B")


class Pin(NamedTuple):
    part: str
    name: str
    direction: str
    pmod: int
    number: int
    meaning: str


# The ADC's pins follow Digilent's order for SPI.
PINS = (
    Pin("adc", "cnv", "o", 0, 1, "AD7949 CNV"),
    Pin("adc", "din", "o", 0, 2, "AD7949 DIN"),
    Pin("adc", "sdo", "i", 0, 3, "AD7949 SDO"),
    Pin("adc", "sck", "o", 0, 4, "AD7949 SCK"),
    Pin("link", "clock", "o", 1, 1, "every node's clock"),
    Pin("link", "data", "o", 1, 2, "every node's data"),
    Pin("link", "reset", "o", 1, 3, "every node's reset; pull it up"),
)


class Platform(UltraPlusBlocks, ICEBreakerPlatform):
    def __init__(self) -> None:
        super().__init__()
        for part in ("adc", "link"):
            signals = [
                Subsignal(
                    pin.name, Pins(str(pin.number), dir=pin.direction, conn=("pmod", pin.pmod))
                )
                for pin in PINS
                if pin.part == part
            ]
            self.add_resources([Resource(part, 0, *signals, Attrs(IO_STANDARD="SB_LVCMOS"))])


class Top(Elaboratable):
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.controller = controller = Controller(self._parameters)
        ports = {part: platform.request(part, dir="-") for part in ("adc", "link")}
        for pin in PINS:
            buffer = io.Buffer(io.Direction(pin.direction), getattr(ports[pin.part], pin.name))
            m.submodules[f"{pin.part}_{pin.name}"] = buffer
            signal = getattr(getattr(controller, pin.part), pin.name)
            m.d.comb += signal.eq(buffer.i) if pin.direction == "i" else buffer.o.eq(signal)
        status = controller.status
        for led, lit in (
            ("led_g", status.heartbeat & ~status.refused),
            ("led_r", status.fault | status.searching | status.refused),
        ):
            port: Any = platform.request(led, dir="-")
            m.submodules[led] = buffer = io.Buffer(io.Direction.Output, port)
            m.d.comb += buffer.o.eq(lit)
        return m


def pin_table() -> list[tuple[str, str, str, str]]:
    """Signal, header pin, package pin, and where it goes."""
    connectors: Any = Platform().connectors
    rows = [
        (
            f"{pin.part}_{pin.name}",
            f"PMOD {_PMODS[pin.pmod]} pin {pin.number}",
            connectors["pmod", pin.pmod].mapping[str(pin.number)],
            pin.meaning,
        )
        for pin in PINS
    ]
    return [
        *rows,
        ("heartbeat", "green LED", "37", "blinks while the controller watches"),
        ("fault", "red LED", "11", "lit in a search, and while a fault is known"),
    ]
