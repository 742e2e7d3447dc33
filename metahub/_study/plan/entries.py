"""The recipes of a study, validated and grouped by what they optimise."""

import contextlib
from typing import Any

import attrs

from metahub._recipe.components import Component
from metahub._recipe.recipe import Recipe, validate
from metahub._recipe.stages import STAGES
from metahub._recipe.stop import Stop
from metahub._solve.budget import Budget, Ledger
from metahub._solve.task import Task
from metahub._solve.view import engine_of
from metahub._study.plan.fingerprint import key_of
from metahub._study.plan.sent_instances import Given, Snapshot, with_snapshots
from metahub._study.plan.spec import Spec, Variant
from metahub._types.errors import PluginError

GOAL_STAGES = ("problem", "formulation")


@attrs.frozen(eq=False)
class Entry:
    """One variant on one instance, as a validated recipe.

    `usual` is the instance's own recipe for the same goal, untouched by the variant's search.
    """

    instance: str
    variant: Variant
    recipe: Recipe
    usual: Recipe
    changes_reference: bool
    # In an ablation: the stages that are on and cannot change the run.
    idle_stages: frozenset[str] = frozenset()

    @property
    def working_stages(self) -> frozenset[str]:
        return frozenset(self.recipe.stages.keys() - self.idle_stages)


def checked_groups(spec: Spec) -> list[list[Entry]]:
    """Validate every recipe and read its data, before anything is solved or written."""
    groups: dict[tuple[str, str], list[Entry]] = {}
    snapshots: dict[int, Snapshot] = {}
    for instance in spec.instances:
        for variant in spec.variants:
            entry = _entry(spec, instance, variant, snapshots)
            goal = key_of(entry.recipe.stages[stage] for stage in GOAL_STAGES)
            groups.setdefault((instance, goal), []).append(entry)
    for entries in groups.values():
        problem = unread_problem(entries[0].recipe)
        for at, entry in enumerate(entries):
            # A plugin's own fault is left for its runs to record.
            with contextlib.suppress(PluginError):
                engine_of(task_on(problem, entry.recipe, Stop())).prepare()
                if entry.variant.ablated:
                    idle = _idle_stages(problem, entry.recipe)
                    entries[at] = attrs.evolve(entry, idle_stages=idle)
    return list(groups.values())


def _idle_stages(problem: Any, recipe: Recipe) -> frozenset[str]:
    """Those that say so, and then those that say so once these are off."""
    if not any(hasattr(one.instance, "is_idle") for one in recipe.stages.values()):
        return frozenset()
    answers = engine_of(task_on(problem, recipe, recipe.stop)).hooks.gather("is_idle", bool)
    idle = frozenset(one.stage for one, yes in answers if yes and STAGES[one.stage].optional)
    rest = {stage: one for stage, one in recipe.stages.items() if stage not in idle}
    return idle and idle | _idle_stages(problem, attrs.evolve(recipe, stages=rest))


def _entry(spec: Spec, instance: str, variant: Variant, snapshots: dict[int, Snapshot]) -> Entry:
    draft, sections = spec.draft(instance, variant), spec.draft(instance).sections
    recipe = validate(draft)
    goal = {stage: draft.sections[stage] for stage in GOAL_STAGES if stage in draft.sections}
    # Where only the variants have a stop rule, the instance borrows theirs.
    stop = {stage: draft.sections[stage] for stage in draft.sections.keys() & {"stop"}}
    usual = validate(attrs.evolve(draft, sections={**stop, **sections, **goal}))
    changed = draft.sections.get("reference") != sections.get("reference")
    recipe, usual = (with_snapshots(one, snapshots) for one in (recipe, usual))
    return Entry(instance, variant, recipe, usual, changed)


def unread_problem(recipe: Recipe) -> Any:
    """A copy of the problem, so that its data is let go once the group is done."""
    problem = recipe.stages["problem"]
    return problem.copied() if isinstance(problem, Given) else attrs.evolve(problem.instance)


def task_on(problem: Any, recipe: Recipe, stop: Stop) -> Task:
    """A task for the planner, on copies of the caller's instances so that those stay unchanged."""

    def placed(one: Component) -> Component:
        if one.stage == "problem":
            return attrs.evolve(one, instance=problem)
        return attrs.evolve(one, instance=one.copied()) if isinstance(one, Given) else one

    stages = {stage: placed(one) for stage, one in recipe.stages.items()}
    return Task(stages, Budget.of(stop, Ledger()), seed=1)
