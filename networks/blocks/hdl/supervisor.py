"""Microcode: watches the working wiring, and now and then surveys the blocks and decides."""

from ....hdl.microcode.language import Registers, div, note, read
from ....hdl.microcode.ports import Port
from ....hdl.station.beliefs import Beliefs
from ....hdl.station.life import power_up, rest, stand_by
from ....hdl.station.mailbox import FAULTS, LIGHT, MAILBOX, WIRING, declare, log
from ....hdl.station.settings import (
    DEBOUNCE,
    LOCKED_OUT,
    MAX_VOLTAGE,
    NIGHT_SUN,
    RETRY_TICKS,
    TUNED,
    limit_is_lowered,
    patrol_is_due,
)
from ....spec.mailbox import Event
from ....spec.notes import Note, Purpose, Trouble
from ....spec.station import Flag, State
from ..spec.parameters import BRIGHT_SUN, FUTILE_ALARMS, THRESHOLDS
from .constants import P
from .decision import decide, move, take_thresholds
from .diagnosis import diagnose
from .forecast import open_voltage
from .matrix import (
    BIT,
    STRINGS,
    WORKING,
    Working,
    adopt,
    differs_from_adopted,
    fill_bits,
    show_wiring,
)
from .survey import Survey, survey
from .watch import NOW, SUN, has_drifted, is_over, is_reversed, look, remember, report


class Watch(Registers):
    ticks: int = 0  # since the last decision
    strikes: int = 0
    patience: int = 0  # used up by alarms that change nothing, and regained with time
    unconfirmed: int = 0


def main() -> None:
    _start()
    _round()
    remember()
    while True:
        look()
        if P.station.has_port:
            report()
        _tick()
        if rest(State.SLEEPING if Survey.night else State.WORKING):
            take_thresholds()
            Watch.unconfirmed = 1
            Watch.ticks = TUNED[RETRY_TICKS]


def _start() -> None:
    cold = read(Port.FLAGS) & Flag.COLD
    power_up()
    if cold:
        MAILBOX[THRESHOLDS[0]] = P.thresholds_permille[0]
        MAILBOX[THRESHOLDS[1]] = P.thresholds_permille[1]
        MAILBOX[THRESHOLDS[2]] = P.thresholds_permille[2]
        # The host can read the tables past the last block.
        for entry in range(P.blocks, P.cells):
            FAULTS[entry] = 0
            LIGHT[entry] = 0
            WIRING[entry] = 0
    take_thresholds()
    fill_bits()
    limited = limit_is_lowered()
    _all_in_series(limited or P.station.falls_open)
    stand_by()
    _all_in_series(limited or P.starts_open)
    adopt()


def _all_in_series(stay_open: int) -> None:
    STRINGS[WORKING] = 0
    Working.length = 0
    for block in range(P.blocks):
        if not stay_open and not LOCKED_OUT[block]:
            STRINGS[WORKING] |= BIT[block]
            Working.length += 1
    Working.strings = min(Working.length, 1)
    show_wiring()


def _tick() -> None:
    Watch.ticks += 1
    Watch.patience = max(Watch.patience - 1, 0)
    heeded = Watch.patience < TUNED[RETRY_TICKS] * FUTILE_ALARMS
    Watch.strikes = Watch.strikes + 1 if heeded and has_drifted() else 0
    if is_over() or is_reversed() or Watch.strikes >= TUNED[DEBOUNCE]:
        note(Note.ALARM, 0)
        log(Event.ALARM << 24)
        if not _rewire(Purpose.SEARCH):
            Watch.patience += TUNED[RETRY_TICKS]
        note(Note.STEADY, 0)
    elif not Watch.strikes and (
        patrol_is_due(Watch.ticks) or (Watch.unconfirmed and Watch.ticks >= TUNED[RETRY_TICKS])
    ):
        _round()


def _round() -> None:
    note(Note.ROUND, 0)
    _rewire(Purpose.PATROL)
    note(Note.ROUND_END, 1)


def _rewire(purpose: int) -> int:
    """True if the wiring has changed."""
    # The converter will need time to find its feet, so this reading is better than the next.
    remember()
    changes = Beliefs.changes
    survey(purpose)
    longest = div(TUNED[MAX_VOLTAGE], open_voltage(BRIGHT_SUN) * P.series) >> 16
    decide(longest)
    look()
    # The survey may mislead, or the thresholds be too wide. Lone blocks cannot be reversed.
    if is_reversed():
        decide(min(longest, 1))
        look()
    if is_over():
        move(0, 0)
        look()

    declare(Trouble.NO_OUTPUT if Survey.night and NOW[SUN] > TUNED[NIGHT_SUN] * 4 else 0)
    diagnose()
    rewired = differs_from_adopted()
    if rewired:
        adopt()
        remember()
    Watch.unconfirmed = rewired or Beliefs.changes != changes or not Working.strings
    Watch.ticks = 0
    Watch.strikes = 0
    return rewired
