"""Batteries and trackers, and every network beside the conventional panel. Campaigns resume."""

from common import CASES, ROOT, campaigns, case, pvweave, run_parts, show

from pvweave.sim.rtl_engine import run_rtl
from pvweave.spec.scenario import read_scenario

NAMES = ("cubesat24-battery", "panel48-tracker")


def demo() -> None:
    """The CubeSat example on the RTL, on its own timers."""
    examples = ROOT / "examples"
    answer = pvweave("sim", examples / "cubesat.toml", examples / "cubesat-orbit.toml")
    steps = [*answer["steps"], answer | {"name": "total"}]
    sides = {"controller": "energy_j", "conventional": "conventional_energy_j"}
    show(
        "Energy",
        {side: {s["name"]: f"{s[key]:.1f} J" for s in steps} for side, key in sides.items()},
    )


def faults() -> None:
    """`pvweave campaign --runs 1000` on the golden engine, seed 1."""
    campaigns("Batteries and trackers", NAMES, "--runs", 1000)


def rtl() -> None:
    """The first 100 of those runs on the RTL."""
    campaigns("On the RTL", NAMES, "--runs", 100, "--engine", "rtl")


def planning() -> None:
    """The response to each step of each case's scenario on the RTL, search and plan together."""
    for name in NAMES:
        design = case(name)
        result = run_rtl(design, read_scenario(CASES / f"{name}.scenario.toml", design.layout))
        steps = result.to_json()["steps"]
        show(name, {"response": {s["name"]: f"{s['response_s'] * 1e3:.0f} ms" for s in steps}})


def other_networks() -> None:
    """`pvweave campaign --runs 100` on the golden engine, seed 1."""
    campaigns("Ladder and blocks", ("ladder16", "blocks6"), "--runs", 100)


if __name__ == "__main__":
    run_parts(demo, faults, rtl, planning, other_networks)
