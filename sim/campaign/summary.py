"""A campaign's statistics, with 95 % confidence intervals."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from ...spec.parameters import Parameters
from .score import Score, is_right

TRUTHS = ("open", "short", "shaded", "mild shade")


def _rate(count: int, total: int) -> dict[str, Any] | None:
    """With Wilson's interval, which stays honest at 0 % and 100 %."""
    if not total:
        return None
    low, high = stats.binomtest(count, total).proportion_ci(method="wilson")
    return {"count": count, "of": total, "rate": count / total, "ci95": [float(low), float(high)]}


def _mean(values: Sequence[float]) -> dict[str, Any] | None:
    if not values:
        return None
    mean = float(np.mean(values))
    interval = None
    if len(values) > 1:
        error = float(np.std(values, ddof=1) / np.sqrt(len(values)))
        half = float(stats.t.ppf(0.975, len(values) - 1)) * error
        interval = [mean - half, mean + half]
    return {"mean": mean, "ci95": interval, "min": min(values), "max": max(values)}


def summarise(scores: Sequence[Score], parameters: Parameters) -> dict[str, Any]:
    runs = len(scores)
    verdicts = Counter((truth, belief) for score in scores for truth, belief in score.verdicts)
    named_as = {t: {b: n for (truth, b), n in verdicts.items() if truth == t} for t in TRUTHS}
    patrol_s = parameters.timing.patrol_ticks * parameters.timing.tick_s

    def mean_of(field: str) -> dict[str, Any] | None:
        return _mean([value for s in scores if (value := getattr(s, field)) is not None])

    return {
        "runs": runs,
        "named_rightly": _rate(sum(not score.misnamed for score in scores), runs),
        "by_kind": {
            truth: _rate(
                sum(n for b, n in named.items() if is_right(truth, b)), sum(named.values())
            )
            for truth, named in named_as.items()
        },
        "named_as": named_as,
        "indistinguishable": sum(len(score.indistinguishable) for score in scores),
        "light_error": _mean([abs(error) for score in scores for error in score.light_errors]),
        "healthy_marked": sum(score.healthy_marked for score in scores),
        "false_alarms": _rate(sum(score.false_alarms > 0 for score in scores), runs),
        **{f: mean_of(f) for f in ("probes", "probe_bound_bits", "recovery_s", "search_loss_j")},
        "patrol_loss": _mean([score.patrol_loss_s / patrol_s for score in scores]),
        **{f: mean_of(f) for f in ("power_share", "published_share", "fixed_share")},
        **{
            field: sum(getattr(score, field) for score in scores)
            for field in ("compared", "mismatches", "unsafe_states", "pin_errors")
        },
    }


def summary_rows(summary: dict[str, Any], part: str) -> list[tuple[str, str, str]]:
    """Label, result and interval, as the terminal and the report both show them."""
    rows = []

    def rate(label: str, value: dict[str, Any] | None) -> None:
        if value:
            low, high = value["ci95"]
            result = f"{value['count']} of {value['of']}"
            rows.append((label, result, f"{low * 100:.2f} to {high * 100:.2f} %"))

    def mean(label: str, key: str, scale: float, digits: int, unit: str, worst: str) -> None:
        def shown(number: float) -> str:
            return f"{number * scale:.{digits}f}"

        if value := summary[key]:
            interval = " to ".join(map(shown, value["ci95"])) + unit if value["ci95"] else ""
            result = f"mean {shown(value['mean'])}{unit}, {worst} {shown(value[worst])}{unit}"
            rows.append((label, result, interval))

    def count(label: str, key: str) -> None:
        rows.append((label, str(summary[key]), ""))

    rate("runs with every fault named rightly", summary["named_rightly"])
    for truth in TRUTHS[:3]:
        rate(f"{truth} {part}s named rightly", summary["by_kind"][truth])
    count(f"misnamed {part}s that no probe could tell apart", "indistinguishable")
    mean(f"error in a shaded {part}'s light", "light_error", 100, 1, " points", "max")
    count(f"healthy {part}s left marked bad", "healthy_marked")
    rate("runs with a false alarm", summary["false_alarms"])
    mean("probes", "probes", 1, 1, "", "max")
    mean("log2 C(N,k)", "probe_bound_bits", 1, 1, "", "max")
    mean("recovery time", "recovery_s", 1e3, 1, " ms", "max")
    mean("energy lost while searching", "search_loss_j", 1, 3, " J", "max")
    mean("energy lost to the patrol", "patrol_loss", 100, 3, " %", "max")
    mean("power against the best wiring", "power_share", 100, 2, " %", "min")
    mean("the same for the published search", "published_share", 100, 2, " %", "min")
    mean("the same for the fixed wiring", "fixed_share", 100, 2, " %", "min")
    if summary["compared"]:
        result = f"{summary['mismatches']} in {summary['compared']} events"
        rows.append(("mismatches, RTL against golden", result, ""))
    count("unsafe switch states", "unsafe_states")
    return rows
