"""A tuning's best settings as a recipe, for `tuned.toml`."""

from typing import Any

from metahub._recipe.components import make_component
from metahub._recipe.layers import Section
from metahub._recipe.stages import STAGES
from metahub._recipe.writing import toml_text
from metahub._study.plan.layout import Plan
from metahub._study.plan.spec import Spec, Variant
from metahub._types.errors import InputError


def tuned_toml(spec: Spec, best: Variant, plan: Plan, statement: str) -> str:
    recipe = _recipe(spec, best, plan)
    lines = [f"# {sentence.rstrip('.')}." for sentence in statement.split(". ")]
    if "problem" not in recipe:
        lines.append("# This recipe has no problem of its own: extend it.")
    return "\n".join([*lines, toml_text(recipe, best.tuned), ""])


def _recipe(spec: Spec, best: Variant, plan: Plan) -> dict[str, Any]:
    """The tables that the instances share, or else the file's own, with the best settings."""
    drafts = [spec.draft(instance, best) for instance in spec.instances]
    base = spec.base.overridden(spec.options.overrides, spec.base.origin)
    tuned = {key.partition(".")[0] for key in best.tuned}
    recipe: dict[str, Any] = {"seed": base.seed}
    for stage in STAGES:
        tables = [_table(stage, draft.sections.get(stage)) for draft in drafts]
        table = tables[0]
        if any(one != table for one in tables):
            own = base.sections.get(stage)
            if stage in tuned and (own is None or own.instance is None):
                settings = {key: one for key, one in best.tuned.items() if key.startswith(stage)}
                own = base.overridden(settings, base.origin).sections[stage]
            table = _table(stage, own) or (table if stage in tuned else None)
        if table:
            recipe[stage] = table
    if observers := list(filter(None, (_table("observer", one) for one in base.observers))):
        recipe["observer"] = observers
    # The budget that was tested, where iterations have become evaluations.
    stops = [group.cells[-1].recipe["stop"] for group in plan.groups]
    rules = [draft.sections["stop"].values if "stop" in draft.sections else {} for draft in drafts]
    shared = all(one == rules[0] for one in rules) and all(one == stops[0] for one in stops)
    recipe["stop"] = stops[0]
    if not shared and "stop" in base.sections:
        recipe["stop"] = dict(base.sections["stop"].values)
    return recipe


def _table(stage: str, section: Section | None) -> dict[str, Any] | None:
    """A section's table with whole paths, or None if it is an object or is incomplete alone."""
    if section is None or section.instance is not None:
        return None
    try:
        component = make_component(stage, section)
    except InputError:
        return None
    table = component.table if component else {"use": "none"}
    return {key: one for key, one in table.items() if key == "use" or key in section.values}
