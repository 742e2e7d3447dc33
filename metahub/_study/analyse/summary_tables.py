"""The part of a summary that is read first, as rows of text: a tuning, and all instances."""

import json
from collections.abc import Sequence

from metahub._study.analyse.tables import Block, Content, p_text

_MOST_TRIALS = 5
_COLUMNS = ("Verdict", "Wins/ties/losses", "Advantage", "p")


def leading_blocks(summary: Content) -> list[Block]:
    if summary.get("tuning"):
        return [_trials_block(summary["tuning"])]
    scopes = summary.get("over_instances") or []
    blocks = [_ranking_block(summary["friedman"], scopes)] if summary["friedman"] else []
    blocks += [*map(_removal_block, scopes), *map(_baseline_block, scopes)]
    return [block for block in blocks if len(block.rows) > 1]


def _ranking_block(ranking: Content, scopes: Sequence[Content]) -> Block:
    classes = scopes[1:]
    titles = [f"{one['class']} ({len(one['instances'])})" for one in classes]
    rows = [["Variant", "Mean rank", *titles]]
    rows += [
        [name, *(f"{one['mean_ranks'][name]:.2f}" for one in (ranking, *classes))]
        for name in sorted(ranking["mean_ranks"], key=ranking["mean_ranks"].get)
    ]
    test = f"Friedman p {p_text(ranking['p'])}"
    if scopes:
        test += f", critical difference {scopes[0]['critical_difference']:.2f}"
    return Block(f"Over {ranking['instances']} instances: {ranking['verdict']} ({test})", rows)


def _where(scope: Content) -> str:
    count = len(scope["instances"])
    if scope["class"] is None:
        return f"over all {count} instances"
    return f"in the class '{scope['class']}' ({count} instance{'s' if count > 1 else ''})"


def _figures(test: Content, sign: int) -> list[str]:
    counts = [test["better"], test["equal"], test["worse"]][::sign]
    advantage = sign * test["advantage"] + 0.0
    return ["/".join(map(str, counts)), f"{advantage:+.2f}", p_text(test["p_holm"])]


def _removal_block(scope: Content) -> Block:
    """What removing each stage costs. A win is one for the full recipe, and so for the stage."""
    tests = [one for one in scope["comparisons"] if one["removed"]]
    rows = [
        [
            one["removed"][0] if len(one["removed"]) == 1 else "all together",
            f"{one['against']} against {one['variant']}",
            {"worse": "helps", "better": "hurts"}.get(one["verdict"], one["verdict"]),
            *_figures(one, -1),
        ]
        for one in sorted(tests, key=lambda one: -len(one["removed"]))
    ]
    title = f"The stages by removal, {_where(scope)}"
    return Block(title, [["Stage", "Comparison", *_COLUMNS], *rows])


def _baseline_block(scope: Content) -> Block:
    rows = [
        [one["variant"], one["against"], one["verdict"], *_figures(one, 1)]
        for one in scope["comparisons"]
        if not one["removed"]
    ]
    title = f"Against the baseline, {_where(scope)}"
    # An ablation's other variants would bury its answer, if each class listed them too.
    minor = scope["class"] is not None and len(rows) < len(scope["comparisons"])
    return Block(title, [["Variant", "Against", *_COLUMNS], *rows], minor)


def _trials_block(tuning: Content) -> Block:
    untuned, *trials = tuning["trials"]
    shown = [untuned, *sorted(trials, key=lambda one: one["mean_rank"])[:_MOST_TRIALS]]
    keys = list(dict.fromkeys(key for one in trials for key in one["settings"]))
    rows = [
        [
            str(one["trial"] or "untuned"),
            f"{one['mean_rank']:.2f}",
            *(json.dumps(one["settings"][key]) if key in one["settings"] else "-" for key in keys),
        ]
        for one in sorted(shown, key=lambda one: one["mean_rank"])
    ]
    instances, seeds = (len(tuning["tuned_on"][key]) for key in ("instances", "seeds"))
    title = (
        f"The best of {len(trials)} trials, on the {instances} instance(s) and {seeds} seed(s) "
        "of the tuning, which flatter them"
    )
    return Block(title, [["Trial", "Mean rank", *keys], *rows])
