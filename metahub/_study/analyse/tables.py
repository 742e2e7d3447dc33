"""A summary as rows of text, for the terminal, the page and LaTeX alike."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from metahub._types.figures import design_text, figure, listed, percent

Content = Mapping[str, Any]


@attrs.frozen
class Block:
    """A table with a title. `rows` starts with the header, and a `minor` one is folded away."""

    title: str
    rows: Sequence[Sequence[str]]
    minor: bool = False


def p_text(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _objective(value: float | None) -> str:
    return "no design" if value is None else figure(value, 6)


def design_line(design: Sequence[Any], most: int) -> str:
    """A summary's `best_design`, which for bits is the names of those that are on."""
    named = all(isinstance(gene, str) for gene in design)
    return listed(design, most) if named else design_text(design, most)


def is_bare_sweep(summary: Content) -> bool:
    """Whether the curve says all, since no group has two variants to compare."""
    return bool(summary["sweep"]) and all(len(one["variants"]) == 1 for one in summary["groups"])


def target_line(group: Content) -> str:
    if group["infeasible"]:
        return "It is proven that there is no feasible design."
    if group["target"] is None:
        return "No run found a feasible design."
    kinds = {"given": "the given target", "optimum": "the proven optimum"}
    kind = kinds.get(group["target_kind"], "the best that any run found, which is unproven")
    if point := group.get("reference_point"):
        kind += f". The reference point is ({', '.join(figure(value, 8) for value in point)})"
    return f"Success is reaching {group['objective_name']} {figure(group['target'], 8)}, {kind}."


def results_block(group: Content) -> Block:
    header = ["Variant", "Feasible", "Success (95% interval)", "Median", "Quartiles", "Gap"]
    rows = map(_results_row, group["variants"])
    return Block(group["label"], [[*header, "Expected evaluations"], *rows])


def _results_row(variant: Content) -> list[str]:
    (low, high), quartiles = variant["success_interval"], variant["quartiles"]
    effort = variant["expected_evaluations"]
    return [
        variant["treatment"],
        f"{variant['feasible']}/{variant['runs']}",
        f"{variant['success_rate']:.0%} ({low:.0%} to {high:.0%})",
        _objective(variant["median"]),
        "-" if quartiles == [None, None] else " to ".join(map(_objective, quartiles)),
        percent(variant["median_gap"]),
        "-" if effort is None else f"{effort:,.0f}",
    ]


def effect_name(effect: Content) -> str:
    return ", ".join(filter(None, [" × ".join(effect["stages"]), effect["at"]]))


def _tested(test: Content, size: str) -> tuple[str, str]:
    return f"{test[size]:+.2f}", p_text(test["p_holm"])


def finding_blocks(group: Content) -> list[Block]:
    compared = [["Variant", "Against", "Verdict", "Objective: effect", "p", "Speed: effect", "p"]]
    for one in group["comparisons"]:
        tests = *_tested(one["objective"], "effect"), *_tested(one["speed"], "effect")
        compared.append([one["variant"], one["against"], one["verdict"], *tests])
    effects = [["Stages", "Verdict", "Ranks gained", "p"]]
    for one in group["effects"]:
        effects.append([effect_name(one), one["verdict"], *_tested(one, "ranks_gained")])
    blocks = Block("Paired comparisons", compared), Block("Main effects and interactions", effects)
    return [block for block in blocks if len(block.rows) > 1]


def sweep_blocks(summary: Content) -> list[Block]:
    sweep = summary["sweep"]
    return [_sweep_block(sweep["parameter"], one) for one in sweep["curves"]] if sweep else []


def _sweep_block(parameter: str, curve: Content) -> Block:
    lowest = min((step["best"] for step in curve["steps"] if step["best"] is not None), default=0)
    rows = [[parameter, "Status", "Median", "Best", "Above the lowest", "Best design"]]
    for step in curve["steps"]:
        best, above, design = step["best"], "-", "-"
        if best is not None:
            above = percent((best - lowest) / abs(lowest) if lowest else None)
            design = design_line(step["best_design"], 12)
        figures = [_objective(step["median"]), _objective(best), above]
        rows.append([str(step["value"]), step["status"], *figures, design])
    return Block(f"{curve_name(curve)}: {curve['objective_name']}", rows)


def curve_name(curve: Content) -> str:
    instance, variant = str(curve["instance"]), curve["variant"]
    return instance if variant == "base" else f"{instance}, {variant}"
