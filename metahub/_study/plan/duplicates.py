"""Leave out the variants of an ablation that cannot differ from another."""

import attrs

from metahub._study.plan.entries import Entry

# Of equal variants these are kept before any other, since the comparisons rest on them.
_BASELINES = ("full", "none")


def without_duplicates(groups: list[list[Entry]], factorial: bool) -> list[list[Entry]]:
    """A factorial design must stay whole, so it loses only the stages that are always idle."""
    ablated = [entry for entries in groups for entry in entries if entry.variant.ablated]
    working = {stage for entry in ablated for stage in entry.working_stages}
    traces: dict[str, list[frozenset[str]]] = {}
    for entry in sorted(ablated, key=lambda entry: entry.variant.name not in _BASELINES):
        on = frozenset(entry.recipe.stages.keys() & working) if factorial else entry.working_stages
        traces.setdefault(entry.variant.name, []).append(on)
    kept = {tuple(trace): name for name, trace in reversed(traces.items())}.values()
    return [
        [
            _among(working, one)
            for one in entries
            if not one.variant.ablated or one.variant.name in kept
        ]
        for entries in groups
    ]


def _among(working: set[str], entry: Entry) -> Entry:
    if entry.variant.stages is None:
        return entry
    stages = tuple(stage for stage in entry.variant.stages if stage in working)
    return attrs.evolve(entry, variant=attrs.evolve(entry.variant, stages=stages))
