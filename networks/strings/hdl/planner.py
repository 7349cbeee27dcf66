"""Microcode: predicts any wiring from the beliefs, and finds the best one."""

from ....hdl.microcode.language import Registers, Table, div, mul, note
from ....hdl.predictor import Curve, junction_drawing, string_current
from ....hdl.station.mailbox import FAULTS
from ....spec.notes import Fault, Note
from ....spec.parameters import LARGE, ONE, Parameters
from ..spec.parameters import BISECTIONS, MAX_PLAN_STEPS
from .beliefs import Makeup, count_in, weigh
from .constants import P
from .goal import Goal, best_shape, cost_of
from .meter import RUNS, Meter
from .supervisor import Watch, trial_differs, try_shape


def _lengths(parameters: Parameters) -> int:
    return parameters.cells + 1


# By string of the wiring being predicted.
LIVE = Table()
DEFICIT = Table()
WEAKEST = Table()

# By length: the last string solved, since neighbouring candidates are mostly alike.
MEMO_STAMP = Table(_lengths)
MEMO_DEFICIT = Table(_lengths)
MEMO_WEAKEST = Table(_lengths)
MEMO_CURRENT = Table(_lengths)
HEALTHY_CURRENT = Table(_lengths)

# By cell, for the recursion.
BEFORE = Table()
"""The most current from the cells before a string that starts here."""
CHOICE = Table()
"""The first cell of the best string that ends here, or -1 if none helps."""
EARLIER_ODD = Table()
"""Links each shaded or shorted cell to the one before it."""


class Plan(Registers):
    voltage: int
    stamp: int = 0  # counts the voltages tried; a memo with another stamp is stale
    shortest: int
    longest: int
    best: int
    choice: int


def clear_memo() -> None:
    for live in range(P.cells + 1):
        MEMO_STAMP[live] = 0


def try_current(current: int) -> None:
    Plan.voltage = mul(current, Meter.resistance)
    Plan.stamp += 1


def solve(live: int, deficit: int, weakest: int) -> int:
    if (
        MEMO_STAMP[live] != Plan.stamp
        or MEMO_DEFICIT[live] != deficit
        or MEMO_WEAKEST[live] != weakest
    ):
        MEMO_STAMP[live] = Plan.stamp
        MEMO_DEFICIT[live] = deficit
        MEMO_WEAKEST[live] = weakest
        MEMO_CURRENT[live] = string_current(Plan.voltage, live, deficit, weakest)
    return MEMO_CURRENT[live]


def expect(start: int, stop: int) -> int:
    """The current of the wiring RUNS[start:stop], by bisection on the load line."""
    strings = stop - start
    longest = 0
    for index in range(strings):
        weigh(RUNS[start + index])
        LIVE[index] = Makeup.live
        DEFICIT[index] = Makeup.deficit
        WEAKEST[index] = Makeup.weakest
        longest = max(longest, Makeup.live)
    step = min(
        div(junction_drawing(Curve.source) * longest, Meter.resistance), Curve.source * strings
    )
    current = 0
    for _ in range(BISECTIONS):
        step >>= 1
        try_current(current + step)
        total = 0
        for index in range(strings):
            total += solve(LIVE[index], DEFICIT[index], WEAKEST[index])
        if total >= current + step:
            current += step
    current += step >> 1
    note(Note.PREDICTED_CURRENT, current)
    return current


def plan() -> int:
    """Puts a wiring on trial. True if it should serve the goal at least 0.2 % better."""
    Watch.trial_start = P.cells
    Watch.trial_stop = P.cells + Watch.strings
    for index in range(Watch.strings):
        RUNS[index + P.cells] = RUNS[index]
    present = expect(0, Watch.strings)

    # A wiring that beats the load line at one voltage settles higher; try again from there.
    current = present
    for _ in range(MAX_PLAN_STEPS):
        if current > Goal.target:
            break
        current_wanted = current + (current >> 9) + (Curve.source >> 10) + 1
        try_current(current_wanted)
        fill_choices()
        if Plan.best < current_wanted:
            break
        trace_choices()
        current = max(expect(Watch.trial_start, Watch.trial_stop), current_wanted)

    cost = cost_of(current, Goal.ceiling)
    if current > Goal.target:
        for _ in range(P.cells):
            Watch.trial_stop -= 1
            current = expect(Watch.trial_start, Watch.trial_stop)
            if current <= Goal.target:
                break
        cost = best_shape(cost_of(current, Goal.ceiling))
        if Goal.series:
            try_shape(Goal.series, Goal.parallel)
    return cost + (present >> 9) < cost_of(present, Goal.ceiling) and trial_differs() != 0


def fill_choices() -> None:
    """best(b) = max(best(b − 1), best(a − 1) + I(a..b)), at the voltage being tried."""
    Plan.shortest = (div(Plan.voltage, junction_drawing(Curve.source)) >> 16) + 1
    flat_voltage = Curve.threshold - mul(Curve.source, P.cell_resistance)
    Plan.longest = min(max((div(Plan.voltage, flat_voltage) >> 16) + 2, Plan.shortest), P.cells)
    for live in range(Plan.shortest, Plan.longest + 1):
        HEALTHY_CURRENT[live] = string_current(Plan.voltage, live, 0, ONE)

    Plan.best = 0
    best_but_one = 0
    earliest = 0
    odd = -1
    previous = 0
    for last in range(P.cells):
        faults = FAULTS[last]
        BEFORE[last] = Plan.best
        if faults | previous:
            if faults & Fault.P_OPEN:
                BEFORE[last] = -LARGE
            elif previous & Fault.T_CLOSED:
                BEFORE[last] = best_but_one  # a string ending just before would short the bus
            if faults & (Fault.SHADED | Fault.SHORT):
                EARLIER_ODD[last] = odd
                odd = last
            if faults & Fault.OPEN:
                earliest = last + 1
            elif previous & (Fault.T_OPEN | Fault.N_CLOSED) or faults & Fault.P_CLOSED:
                earliest = last
        previous = faults
        best_but_one = Plan.best
        Plan.choice = -1
        if not faults & Fault.N_OPEN:
            try_strings(last + 1, earliest, odd)
        CHOICE[last] = Plan.choice


def try_strings(end: int, earliest: int, odd: int) -> None:
    """Each string that stops just before `end`, shortest first. `odd` is the last odd cell."""
    beyond_healthy = min(end - max(earliest, odd + 1), Plan.longest) + 1
    for live in range(Plan.shortest, beyond_healthy):
        total = BEFORE[end - live] + HEALTHY_CURRENT[live]
        if total > Plan.best:
            Plan.best = total
            Plan.choice = end - live
    if odd < earliest:
        return
    live = max(Plan.shortest, beyond_healthy)
    Makeup.live = live
    Makeup.deficit = 0
    Makeup.weakest = ONE
    for _ in range(live):
        if odd <= end - live or odd < 0:
            break
        count_in(odd)
        odd = EARLIER_ODD[odd]
    for first in range(end - live, earliest - 1, -1):
        if odd == first:
            count_in(odd)
            odd = EARLIER_ODD[odd]
        if Makeup.live > Plan.longest:
            break
        if Makeup.live >= Plan.shortest:
            if Makeup.deficit:
                total = solve(Makeup.live, Makeup.deficit, Makeup.weakest) + BEFORE[first]
            else:
                total = HEALTHY_CURRENT[Makeup.live] + BEFORE[first]
            if total > Plan.best:
                Plan.best = total
                Plan.choice = first
        Makeup.live += 1


def trace_choices() -> None:
    """Follows the choices back from the end of the chain, and fills the trial bank from its top."""
    Watch.trial_stop = 2 * P.cells
    Watch.trial_start = 2 * P.cells
    taken = P.cells
    for last in range(P.cells - 1, -1, -1):
        first = CHOICE[last]
        if first >= 0 and last < taken:
            Watch.trial_start -= 1
            RUNS[Watch.trial_start] = last << 8 | first
            taken = first
            if first > 0 and FAULTS[first - 1] & Fault.T_CLOSED:
                taken -= 1
