"""Runs a scenario on either engine."""

from ..spec.design import Design
from ..spec.scenario import Scenario
from .golden_engine import run_golden
from .results import RunResult
from .rtl_engine import run_rtl


def run_scenario(design: Design, scenario: Scenario, engine: str) -> RunResult:
    return (run_rtl if engine == "rtl" else run_golden)(design, scenario)
