"""The `[port]` table: the Modbus server on the board's UART."""

from dataclasses import dataclass, fields

from .tables import Table


@dataclass(frozen=True)
class HostPort:
    enabled: bool = True
    unit: int = 1
    baud: int = 19200


def read_port(table: Table) -> HostPort:
    table.allow_only([f.name for f in fields(HostPort)])
    return HostPort(
        enabled=table.flag("enabled", HostPort.enabled),
        unit=table.integer("unit", 1, 247, HostPort.unit),
        baud=table.integer("baud", 1200, 230400, HostPort.baud),
    )
