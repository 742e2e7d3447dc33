"""The layout of a study, as it is stored. The report is made from this and the runs alone."""

from collections.abc import Sequence
from typing import Any

import attrs


@attrs.frozen(kw_only=True)
class Cell:
    """One variant on one instance. Its runs are stored under `key`.

    `treatment` is the variant's name without the grid values that change the objective, and
    `family` its name without any.
    """

    variant: str
    treatment: str
    family: str
    key: str
    stages: Sequence[str] | None
    point: dict[str, Any]
    recipe: dict[str, Any]
    own_reference: bool


@attrs.frozen(kw_only=True)
class Group:
    """Cells whose objectives can be compared: one instance, problem and formulation.

    `optimum` and `target` are costs, which `sign` turns into reported figures. The first cell is
    the baseline. Where there are several objectives, `objective_signs` does that for each, and
    the figure that is compared is the hypervolume.
    """

    instance: str
    label: str
    objective_name: str
    sign: float
    optimum: float | None
    infeasible: bool
    target: float | None
    optima_proven: bool | None
    cells: Sequence[Cell]
    objective_signs: Sequence[float] = ()


@attrs.frozen(kw_only=True)
class Plan:
    title: str
    seeds: Sequence[int]
    versions: dict[str, str]
    groups: Sequence[Group]
    # Where these are a tuning's held-out runs: its trials and its result.
    tuning: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        content = attrs.asdict(attrs.evolve(self, seeds=list(self.seeds)))
        return {key: value for key, value in content.items() if value is not None}

    @classmethod
    def of(cls, content: dict[str, Any]) -> "Plan":
        groups = [
            Group(**{**group, "cells": [Cell(**cell) for cell in group["cells"]]})
            for group in content["groups"]
        ]
        return cls(**{**content, "groups": groups})
