"""Damages the link in every way of its fault model, and measures its speed."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from operator import or_

from ...golden.controller.link import packets
from ...hdl.export import to_verilog
from ...hdl.strings.rule import StringsRule
from ...hdl.switching.guard import Guard
from ...hdl.switching.nodes import CHECKED_NODE, node_for, node_modules
from ...hdl.switching.rule import Rule, Switch
from ...spec.design import Design
from ...spec.switching import NODE_SWITCHES, Switching
from ...spec.timing import Timing, address_bits, packet_bits
from ...spec.wiring import Switches
from ..simulator import Simulation, bench_source, compile_verilog
from .link_faults import SLOT_STEPS, Recording, Wires, faults, record

_DEAD_CYCLES = 6
_REFRESH_CYCLES = 2000
_BATCH = 5000
_BENCH = f"{str(__package__).rpartition('.')[0]}.benches.link"

Closed = list[int]
"""For each switch of each node in turn, the steps in which it is closed."""


@dataclass(frozen=True)
class FaultTally:
    """How many faults of one kind were tried, and how many of them did harm."""

    kind: str
    faults: int
    shorts_if_all_see_it: int
    shorts_if_some_see_it: int
    """Any of the nodes see the fault, and the others the sound wires."""
    dead_time_breaches: int
    """Between two switches that conflict, whichever nodes see the fault."""
    not_recovered: int
    """The wiring is still wrong after two refreshes."""


@dataclass(frozen=True)
class LinkCampaign:
    tallies: list[FaultTally]
    safe_in_any_mix: bool
    """No short even if each node meets a different one of the faults."""

    @property
    def passed(self) -> bool:
        return self.safe_in_any_mix and not any(
            tally.dead_time_breaches or tally.not_recovered for tally in self.tallies
        )


def link_campaign(
    design: Design,
    *,
    link: str = "checked",
    sample: int | None = None,
    seed: int = 1,
    cells: int = 4,
    progress: Callable[[str], None] = lambda kind: None,
) -> LinkCampaign:
    """Plays the real guard's wires, damaged, to real nodes on a string of `cells` cells.

    The traffic splits the string, moves the split, restarts, joins it again and refreshes: each
    change shorts the bus if an opening is missed. `sample` limits the faults of each kind. The
    nodes' own clocks stand still, so nothing here rests on the silence timeout.
    """
    rule, last, middle = StringsRule(cells), cells - 1, cells // 2
    timing = replace(
        Timing.of(design), link_half_cycles=1, dead_cycles=_DEAD_CYCLES, settle_cycles=1
    )
    switching = Switching(link=link, refresh_s=_REFRESH_CYCLES / timing.clock_hz)
    whole = Switches.of([(0, last)])
    splits = [Switches.of([(0, at - 1), (at, last)]) for at in (middle, last)]
    recording = record(Guard(rule, switching, timing), [whole, *splits, None, whole])
    simulation = _compile(rule, node_modules(switching)[0], recording)

    def play(many: list[Wires]) -> list[Closed]:
        return simulation.run(_BENCH, [tuple(wires) for wires in many])

    (sound,) = play([recording.wires])
    tallies, ever, draw = [], sound, random.Random(seed)
    for kind, damaged in faults(recording).items():
        progress(kind)
        if sample is not None and sample < len(damaged):
            damaged = draw.sample(damaged, sample)
        harm = []
        for start in range(0, len(damaged), _BATCH):
            for closed in play(damaged[start : start + _BATCH]):
                harm.append(_judge(rule, closed, sound, recording.steps))
                ever = [a | b for a, b in zip(ever, closed, strict=True)]
        tallies.append(FaultTally(kind, len(harm), *map(sum, zip(*harm, strict=True))))
    return LinkCampaign(tallies, safe_in_any_mix=not _clash(rule.forbidden(), ever, ever))


def _compile(rule: Rule, node: str, recording: Recording) -> Simulation:
    more_pins = ".watch_clock(1'b0)," * (node == CHECKED_NODE)
    header = (
        f"localparam CELLS = {rule.nodes}, ADDRESS_BITS = {address_bits(rule.nodes)};\n"
        f"localparam STEPS = {recording.steps};\n"
        f"`define NODE {node}\n`define MORE_PINS {more_pins}\n"
    )
    files = {
        "link.vh": header,
        "link_bench.v": bench_source("link_bench.v"),
        "node.v": to_verilog(node_for(node, rule), node),
    }
    return compile_verilog(files, "bench")


def _judge(rule: Rule, closed: Closed, sound: Closed, steps: int) -> tuple[bool, bool, bool, bool]:
    pairs = rule.forbidden()
    apart = [(a, b) for a, b in pairs if a.node != b.node]

    def anyhow(widen: Callable[[Closed], Closed]) -> bool:
        return (
            _clash(pairs, widen(closed), closed)
            or _clash(apart, widen(closed), sound)
            or _clash(apart, widen(sound), closed)
        )

    def lingering(switches: Closed) -> Closed:
        delays = range(_DEAD_CYCLES * SLOT_STEPS + 1)
        return [reduce(or_, (steps_closed << d for d in delays)) for steps_closed in switches]

    wrong = any((a ^ b) >> steps - 1 for a, b in zip(closed, sound, strict=True))
    return _clash(pairs, closed, closed), anyhow(list), anyhow(lingering), wrong


def _clash(pairs: Iterable[tuple[Switch, Switch]], one: Closed, other: Closed) -> bool:
    """Whether a switch is ever closed in `one` while its rival is closed in `other`."""
    return any(
        one[NODE_SWITCHES * a.node + a.bit] & other[NODE_SWITCHES * b.node + b.bit]
        for pair in pairs
        for a, b in (pair, pair[::-1])
    )


@dataclass(frozen=True)
class Speed:
    """Against a bare packet of the same length that sets one switch, at the same `link_hz`."""

    work: str
    switch_packets: int
    node_packets: int
    bare_speedup: float
    checked_speedup: float


def link_speed(design: Design, *, seed: int = 1) -> list[Speed]:
    """Time on the wires, for a strings design. Both sides send only changes, but for the first."""
    cells, draw = design.cells, random.Random(seed)

    def compare(work: str, switch_packets: int, node_packets: int, commits: int) -> Speed:
        baseline = switch_packets * 2 * packet_bits(cells)
        checked = (node_packets + commits) * 4 * (packet_bits(cells) + 1)
        bare_speedup = switch_packets / node_packets
        return Speed(work, switch_packets, node_packets, bare_speedup, baseline / checked)

    def through(work: str, wirings: list[Switches]) -> Speed:
        changes = list(pairwise(wirings))
        moved = sum((a ^ b).bit_count() for pair in changes for a, b in zip(*pair, strict=True))
        return compare(work, moved, sum(len(packets(*pair)) for pair in changes), 2 * len(changes))

    def any_wiring() -> Switches:
        cuts = sorted({0, cells, *draw.choices(range(cells), k=draw.randrange(cells))})
        return Switches.of((a, b - 1) for a, b in pairwise(cuts))

    return [
        compare("write every switch", NODE_SWITCHES * cells, cells, commits=1),
        through("all open to nominal", [Switches(), design.layout.nominal]),
        through("single cells in turn", [Switches.of([(cell, cell)]) for cell in range(cells)]),
        through("random wirings", [any_wiring() for _ in range(200)]),
    ]
