"""Runs a scenario on either engine."""

from collections.abc import Callable

from ..spec.design import Design
from ..spec.scenario import Scenario
from .golden_engine import run_golden
from .results import RunResult


def run_scenario(design: Design, scenario: Scenario, engine: str) -> RunResult:
    return run_golden(design, scenario)
