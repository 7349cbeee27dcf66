"""Runs one drawn scenario and scores it against the truth."""

import math
from dataclasses import dataclass, replace

from ...spec.design import Design
from ...spec.notes import Fault
from ...spec.scenario import Scenario, Step, parse_scenario
from ...spec.strings.layout import StringsOptions
from ..engines import run_scenario
from ..results import StepResult
from .draw import Recipe, draw_scenario

MUST_NAME_LIGHT = 0.5
"""Milder shade may go unnamed; it counts through the power alone."""
WORST_SHARE = 0.9


@dataclass(frozen=True)
class Score:
    run: int
    verdicts: list[tuple[str, str]]
    """The truth and the belief, for each bad cell."""
    light_errors: list[float]
    misnamed: list[int]
    indistinguishable: list[int]
    """Those of `misnamed` that no probe could tell apart, and that the controller called unsure."""
    healthy_marked: int
    false_alarms: int
    faults: int
    probes: int
    probe_bound_bits: float
    recovery_s: float
    search_loss_j: float
    patrol_loss_s: float
    """The energy that one patrol costs, as seconds of full output."""
    power_share: float
    fixed_share: float
    published_share: float | None
    compared: int
    mismatches: int
    unsafe_states: int
    pin_errors: int
    settled: bool

    @property
    def failures(self) -> list[str]:
        checks = {
            "misnamed": self.misnamed,
            "healthy cell marked": self.healthy_marked,
            "false alarm": self.false_alarms,
            "low power": self.power_share < WORST_SHARE,
            "never settled": not self.settled,
            "mismatch": self.mismatches,
            "unsafe state": self.unsafe_states,
            "pin timing": self.pin_errors,
        }
        return [name for name, failed in checks.items() if failed]


def is_right(truth: str, belief: str) -> bool:
    return belief in ("shaded", "healthy") if truth == "mild shade" else belief == truth


def score_run(design: Design, recipe: Recipe, engine: str, run: int) -> Score:
    scenario = parse_scenario(draw_scenario(recipe, design.cells, run), f"run {run}", design.layout)
    result = run_scenario(design, scenario, engine)
    healthy, faulty, healed = result.steps
    step = scenario.steps[1]
    light = dict(step.light)
    bad = sorted(step.open | step.short | set(light))
    verdicts = {cell: (_truth(step, cell), _belief(faulty, cell)) for cell in bad}
    misnamed = [cell for cell, verdict in verdicts.items() if not is_right(*verdict)]
    marked = [cell for cell, faults in enumerate(faulty.faults) if faults and cell not in bad]
    return Score(
        run=run,
        verdicts=list(verdicts.values()),
        light_errors=[faulty.light[c] - light[c] for c in light if verdicts[c][1] == "shaded"],
        misnamed=[cell + 1 for cell in misnamed],
        indistinguishable=[
            cell + 1
            for cell in misnamed
            if faulty.faults[cell] & Fault.UNSURE and _dark_and_cut_off(step, cell, design.cells)
        ],
        healthy_marked=len(marked) + sum(map(bool, healthy.faults + healed.faults)),
        false_alarms=healthy.alarms,
        faults=len(bad),
        probes=faulty.probes,
        probe_bound_bits=math.log2(math.comb(design.cells, len(bad))),
        recovery_s=faulty.recovery_s,
        search_loss_j=faulty.search_loss_j,
        patrol_loss_s=_share(faulty.patrol_loss_j, faulty.load_power_w, 0.0),
        power_share=_share(faulty.load_power_w, faulty.best_power_w),
        fixed_share=_share(faulty.fixed_power_w, faulty.best_power_w),
        published_share=_published_share(design, scenario),
        compared=result.compared,
        mismatches=result.mismatches,
        unsafe_states=result.unsafe_states,
        pin_errors=result.pin_errors,
        settled=all(step.settled for step in result.steps),
    )


def _published_share(design: Design, scenario: Scenario) -> float | None:
    """The same faults under the row-column search, which needs a reference cell."""
    if not design.sensing.reference_cell or not isinstance(design.options, StringsOptions):
        return None
    baseline = replace(design, options=replace(design.options, search="row-column"))
    faulty = run_scenario(baseline, replace(scenario, steps=scenario.steps[:2]), "golden").steps[1]
    return _share(faulty.load_power_w, faulty.best_power_w)


def _share(part: float, whole: float, of_nothing: float = 1.0) -> float:
    return part / whole if whole > 0 else of_nothing


def _truth(step: Step, cell: int) -> str:
    if cell in step.open:
        return "open"
    if cell in step.short:
        return "short"
    return "shaded" if dict(step.light)[cell] <= MUST_NAME_LIGHT else "mild shade"


def _belief(result: StepResult, cell: int) -> str:
    for name, fault in (("open", Fault.OPEN), ("short", Fault.SHORT), ("shaded", Fault.SHADED)):
        if result.faults[cell] & fault:
            return name
    return "switch" if result.faults[cell] else "healthy"


def _dark_and_cut_off(step: Step, cell: int, cells: int) -> bool:
    """A dark cell differs from an open one only by the current that lit cells push through it."""
    light = dict(step.light)
    for direction in (-1, 1):
        other = cell + direction
        while 0 <= other < cells and other not in step.open:
            if other not in step.short and light.get(other, 1) > 0.125:
                return False
            other += direction
    return light.get(cell, 1) < 0.02
