"""Microcode: verdicts on one cell or one joint, each against a healthy cell read just after."""

from ....hdl.microcode.language import Registers, div, mul
from ....hdl.predictor import Curve, drawn_at, string_current
from ....hdl.station.mailbox import FAULTS, LIGHT
from ....spec.notes import Fault
from ....spec.parameters import ONE
from ....spec.wiring import Close
from ..spec.parameters import CHAIN_REACH, HEALED_ABOVE, SHADE_BELOW
from .beliefs import CELL_FAULTS, SWITCH_FAULTS, believe_cell, believe_switch, cut_after
from .constants import P
from .goal import fits
from .meter import ALONE, Meter, Reading, add_run, begin_wiring, end_wiring, mark_light, probe

CLEAR = 0
UNCLEAR = 1  # the light moved, or the witness is shaded itself
DARK = 2  # no cell can be judged: mostly, none is lit

NO_CHAIN = Fault.OPEN | Fault.P_OPEN | Fault.N_OPEN


class Exam(Registers):
    witness: int = 0
    blur: int  # how much more than `brightness` the light might be
    # The string through a dead cell.
    first: int
    last: int


def share_of_sun(current: int, voltage: int) -> int:
    junction = mul(current, P.cell_resistance + P.switch_resistance) + voltage
    return min(div(drawn_at(junction) + current, Curve.source), 100 * ONE)


def brightness() -> int:
    """The light on the lone cell just read, as a share of the believed sun."""
    seen = share_of_sun(Reading.current, Reading.voltage)
    most = share_of_sun(
        Reading.current + Reading.current_margin, Reading.voltage + Reading.voltage_margin
    )
    Exam.blur = most - seen
    return seen


def read_witness(other_than: int) -> int:
    for _ in range(P.cells):
        if Exam.witness != other_than and not FAULTS[Exam.witness] & CELL_FAULTS:
            probe(Exam.witness * ALONE)
            if Reading.strong:
                return 1
        Exam.witness += 1
        if Exam.witness == P.cells:
            Exam.witness = 0
    return 0


def chain_reach() -> int:
    if fits(2 * CHAIN_REACH + 1):
        return CHAIN_REACH
    return fits(3)


def examine(cell: int) -> int:
    mark_light()
    probe(cell * ALONE)
    if Reading.dead:
        return examine_dead(cell)

    before = brightness()
    blur = Exam.blur
    if not read_witness(cell):
        return DARK
    witness = brightness()
    probe(cell * ALONE)
    after = brightness()
    if not Meter.steady or abs(after - before) > (before >> 5) + blur:
        return UNCLEAR
    light = min(div(before + after >> 1, witness), 4 * ONE)
    blur = min(div(blur, witness), ONE)
    if light - blur > ONE + ONE // 8:
        return UNCLEAR
    if blur > ONE // 8 and (light < ONE - ONE // 16 or FAULTS[cell] & Fault.SHADED):
        limiting = light_in_string(cell)
        if limiting >= 0:
            if not Meter.steady:
                return UNCLEAR
            light = min(max(limiting, light - blur), light + blur)
            blur = ONE // 32

    if FAULTS[cell] & Fault.SHADED:
        healthy = light + (blur >> 1) >= HEALED_ABOVE
        known = LIGHT[cell]
        if abs(light - known) <= (known >> 4) + blur:
            light = known
    else:
        healthy = light + blur >= SHADE_BELOW
    if healthy:
        believe_cell(cell, 0, ONE)
    else:
        believe_cell(cell, Fault.SHADED, light)
    return CLEAR


def healthy_beside(cell: int, step: int) -> int:
    for count in range(P.pad_cells):
        cell += step
        if cell < 0 or cell == P.cells or FAULTS[cell]:
            return count
    return P.pad_cells


def light_in_string(cell: int) -> int:
    """The cell's light, if it lowers the current of the healthy cells beside it; else -1."""
    below = healthy_beside(cell, -1)
    above = healthy_beside(cell, 1)
    if below > above:
        joined = cell * ALONE - below
        without = joined - 256
    else:
        joined = cell * ALONE + (above << 8)
        without = joined + 1
    live = max(below, above) + 1
    if live == 1 or FAULTS[cell] & SWITCH_FAULTS or not fits(live):
        return -1
    probe(without)
    least = Reading.current
    probe(joined)
    most = Reading.current + Reading.current_margin
    light = div(Reading.current, Curve.source)
    for _ in range(2):
        light = min(max(light, 0), ONE)
        leak = string_current(Reading.voltage, live, ONE - light, light) - Reading.current
        light -= div(leak, Curve.source)
    probe(without)
    least = min(least, Reading.current)
    if most >= least - (least >> 4):
        return -1
    return div(light, max(div(least, Curve.source), ONE))


def examine_dead(cell: int) -> int:
    drivers = build_chain(cell)
    blocks = 0
    if drivers:
        probe(Exam.last << 8 | Exam.first)
        blocks = Reading.dead
    if not read_witness(cell):
        return DARK
    if not blocks:
        faults = classify(cell, drivers)
    elif cell == Exam.first or cell == Exam.last:
        faults = Fault.OPEN | Fault.UNSURE  # its own P or N switch would read the same
    elif mul(drivers * Curve.threshold, P.shunt_conductance) < mul(
        8 * P.averages, P.current_per_count
    ):
        faults = Fault.OPEN | Fault.UNSURE  # a dark cell's leak would be lost in the noise
    else:
        faults = Fault.OPEN
    if not Meter.steady:
        return UNCLEAR
    believe_cell(cell, faults, 0 if faults & Fault.SHADED else ONE)
    return CLEAR


def build_chain(cell: int) -> int:
    """Stretches a string around the cell, and counts the lit cells that drive it."""
    reach = chain_reach()
    Exam.first = cell
    for other in range(cell - 1, max(cell - reach, 0) - 1, -1):
        if FAULTS[other] & NO_CHAIN or cut_after(other):
            break
        Exam.first = other
    Exam.last = cell
    for other in range(cell + 1, min(cell + reach + 1, P.cells)):
        if FAULTS[other] & NO_CHAIN or cut_after(Exam.last):
            break
        Exam.last = other
    drivers = 0
    for other in range(Exam.first, Exam.last + 1):
        if other != cell and LIGHT[other] > ONE // 8 and not FAULTS[other] & Fault.SHORT:
            drivers += 1
    return drivers


def classify(cell: int, drivers: int) -> int:
    """For a dead cell that passes current or has no chain. The witness was just read."""
    witness_level = Reading.level
    begin_wiring(Close.ALL)
    add_run(min(cell, Exam.witness) * ALONE)
    add_run(max(cell, Exam.witness) * ALONE)
    end_wiring()
    if Reading.level < witness_level - (witness_level >> 2):
        return Fault.SHORT
    if not drivers:
        return Fault.OPEN | Fault.UNSURE
    faults = Fault.SHADED
    if Exam.first < cell:
        if FAULTS[cell - 1] & CELL_FAULTS:
            faults = Fault.SHADED | Fault.UNSURE
        else:
            probe(cell * ALONE - 1)
            if Reading.level > witness_level >> 1:
                return Fault.P_OPEN
    if cell < Exam.last:
        if FAULTS[cell + 1] & CELL_FAULTS:
            return Fault.SHADED | Fault.UNSURE
        probe(cell * ALONE + 256)
        if Reading.level > witness_level >> 1:
            return Fault.N_OPEN
    return faults


def examine_joint(cell: int) -> None:
    """A T switch is stuck open if two cells work alone and not together."""
    if not fits(2):
        return
    mark_light()
    run = cell * ALONE
    probe(run + 256)
    broken = Reading.dead
    if broken:
        probe(run)
        if not Reading.strong:
            return
        probe(run + ALONE)
        if not Reading.strong or not Meter.steady:
            return
    believe_switch(cell, Fault.T_OPEN, broken)
