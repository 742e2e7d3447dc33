"""A study's runs as rows, for `runs.csv` and for Python."""

from collections.abc import Iterator
from typing import Any

from metahub._study.fronts import Scores
from metahub._study.plan.layout import Plan
from metahub._study.store import Store

_KEPT = ("status", "objective", "evaluations", "seconds", "iterations")


def finished_runs(plan: Plan, store: Store) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each run's plain columns, with its whole record."""
    for group in plan.groups:
        scores = Scores(store, group, plan.seeds)
        for cell in group.cells:
            for seed in plan.seeds:
                if (run := scores.run(cell.key, seed)) is not None:
                    row = {"instance": group.instance, "variant": cell.variant, "seed": seed}
                    row |= {key: run[key] for key in _KEPT}
                    yield row | {"uncounted_work": sum(run["work"].values())}, run


def run_dicts(plan: Plan, store: Store) -> list[dict[str, Any]]:
    return [
        row
        | {"selected": run["selected"], "design": _design(run), "error": run.get("error")}
        | {key: run[key] for key in ("variables", "front") if key in run}
        for row, run in finished_runs(plan, store)
    ]


def _design(run: dict[str, Any]) -> Any:
    if "bits" not in run:
        return run.get("design")
    on = set(run["bits"]["on"])
    return [place in on for place in range(run["bits"]["size"])]
