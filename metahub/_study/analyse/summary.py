"""The content of `summary.json`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from metahub._recipe.parameters import plain
from metahub._study.analyse import statistics
from metahub._study.analyse.cautions import cautions, too_few
from metahub._study.analyse.comparisons import comparisons, effects, ranking
from metahub._study.analyse.over_instances import over_instances
from metahub._study.analyse.samples import Sample, Samples, samples_of
from metahub._study.plan.layout import Plan
from metahub._study.store import FORMAT, Store


def summarise(plan: Plan, store: Store) -> tuple[list[Samples], dict[str, Any]]:
    """The samples of each group, and the summary of them all."""
    groups = [samples_of(plan, group, store) for group in plan.groups]
    found = [_group(samples) for samples in groups]
    overall = ranking(groups)
    # A tuning has one test of its own, and says itself where that has too few runs.
    few = _failed_trials(plan.tuning) if plan.tuning else too_few(len(plan.seeds), found, overall)
    summary = {
        "format": FORMAT,
        "title": plan.title,
        "seeds": list(plan.seeds),
        "versions": plan.versions,
        "errors": sum(len(one.errors) for samples in groups for one in samples.cells),
        "warnings": few + cautions(groups),
        "tuning": plan.tuning,
        "over_instances": over_instances(groups),
        "groups": found,
        "friedman": overall,
        "sweep": _sweep(groups, found),
    }
    return groups, plain(summary)


def _failed_trials(tuning: dict[str, Any]) -> list[str]:
    errors = [one["error"] for one in tuning["trials"] if one["error"]]
    count = f"{len(errors)} trial(s) were refused or had runs that failed, which rank last"
    return [f"{count}: {error}" for error in errors[:1]]


def _group(samples: Samples) -> dict[str, Any]:
    group = samples.group
    return {
        "instance": group.instance,
        "label": group.label,
        "objective_name": group.objective_name,
        "optimum": None if samples.optimum is None else group.sign * samples.optimum + 0.0,
        "infeasible": samples.infeasible,
        "target": None if samples.target is None else group.sign * samples.target + 0.0,
        "target_kind": samples.target_kind,
        "speed_unit": samples.unit,
        "variants": [_variant(samples, sample) for sample in samples.cells],
        "comparisons": comparisons(samples),
        "effects": effects(samples),
        **({"reference_point": samples.reference_point} if group.objective_signs else {}),
    }


def _variant(samples: Samples, sample: Sample) -> dict[str, Any]:
    runs, sign, optimum = len(sample.costs), samples.group.sign, samples.optimum
    successes = int(np.isfinite(sample.to_target).sum())
    quartiles = statistics.quartiles(sample.costs)
    gap = max(quartiles[1] - optimum, 0) / abs(optimum) if optimum else math.nan
    effort = statistics.expected_effort(sample.to_target, sample.evaluations)
    return {
        "variant": sample.cell.variant,
        "treatment": sample.cell.treatment,
        "runs": runs,
        "feasible": int(np.isfinite(sample.costs).sum()),
        "errors": len(sample.errors),
        "successes": successes,
        "success_rate": successes / runs,
        "success_interval": statistics.wilson(successes, runs),
        "best": sign * sample.costs.min() + 0.0,
        "best_design": sample.best_design,
        "median": sign * quartiles[1] + 0.0,
        "quartiles": (sign * quartiles[::2] + 0.0)[:: int(sign)],
        "median_gap": gap,
        "expected_evaluations": effort if sample.counted else None,
        "mean_evaluations": sample.evaluations.mean(),
        "median_seconds": np.median(sample.seconds),
        "mean_uncounted_work": {name: amount / runs for name, amount in sample.work.items()},
        "recipe": sample.cell.recipe,
    }


def _sweep(groups: Sequence[Samples], found: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    """Where the grid has one key: a curve for each instance and variant."""
    point = groups[0].cells[0].cell.point
    if len(point) != 1:
        return None
    ((parameter, value),) = point.items()
    if parameter.startswith(("problem.", "formulation.")) and type(value) not in (int, float):
        return None  # Each step has an objective of another kind.
    curves: dict[tuple[str, str], dict[str, Any]] = {}
    for samples, group in zip(groups, found, strict=True):
        for sample, row in zip(samples.cells, group["variants"], strict=True):
            instance, family, name = group["instance"], sample.cell.family, group["objective_name"]
            curve = {"instance": instance, "variant": family, "objective_name": name}
            status = "infeasible" if samples.infeasible else "not-found"
            if row["feasible"]:
                optimum = samples.optimum
                proven = optimum is not None and math.isclose(sample.costs.min(), optimum)
                status = "optimal" if proven else "feasible"
            step = {key: row[key] for key in ("median", "quartiles", "best", "best_design")}
            step |= {"value": sample.cell.point[parameter], "status": status}
            curves.setdefault((instance, family), {**curve, "steps": []})["steps"].append(step)
    return {"parameter": parameter, "curves": list(curves.values())}
