"""Summaries over instances, of stored runs whose results are made up and so are known."""

import math

import pytest

from metahub._report.study_figures import convergence_figure
from metahub._report.study_overview import cliques
from metahub._study import store
from metahub._study.analyse import statistics
from metahub._study.analyse.samples import samples_of
from metahub._study.plan.layout import Cell, Group, Plan
from support.browser import Page
from support.running import cli
from support.studies import summary

VARIANTS = {"full": ["a", "b"], "no-a": ["b"], "no-b": ["a"], "none": []}
SEEDS = [1, 2, 3]


def stored_study(folder, instances, cost, start=1000):
    groups = []
    with store.opened(folder) as stored:
        for name in instances:
            cells = []
            for variant, stages in VARIANTS.items():
                names = dict.fromkeys(["variant", "treatment", "family"], variant)
                recipe = {"position": {}, "stop": {"evaluations": 1000}}
                key = f"{name} {variant}"
                cells.append(
                    Cell(
                        **names,
                        key=key,
                        stages=stages,
                        point={},
                        recipe=recipe,
                        own_reference=False,
                    )
                )
                for seed in SEEDS:
                    value = cost(name, stages, seed)
                    history = [[2, 0.0, value + start], [5 if stages else 9, 0.0, value]]
                    run = {"status": "feasible", "objective": value, "history": history}
                    stored.add_run(key, seed, run | {"evaluations": 1000, "seconds": 1.0})
            unknown = dict.fromkeys(["optimum", "target", "optima_proven"])
            groups.append(
                Group(
                    instance=name,
                    label=name,
                    objective_name="cost",
                    sign=1.0,
                    infeasible=False,
                    cells=cells,
                    **unknown,
                )
            )
        plan = Plan(title="made up", seeds=SEEDS, versions={}, groups=groups)
        stored.remember("plan", plan.to_dict())
        return samples_of(plan, groups[0], stored)


@pytest.fixture(scope="module")
def ablation(tmp_path_factory):
    """Stage a helps in the class <x>, by a millionth. Stage b helps in y and z, by millions."""

    def cost(name, stages, seed):
        helper, unit = ("a", 1e-6) if name.startswith("<x>") else ("b", 1e6)
        return unit * (seed + 10 * (helper not in stages))

    out = tmp_path_factory.mktemp("ablation")
    sizes = {"<x>": 8, "y": 8, "z": 2}
    stored_study(out, [f"{kind}/{at}" for kind in sizes for at in range(sizes[kind])], cost)
    return cli("study", out), out


def test_each_stage_is_judged_by_removal_overall_and_in_each_class(ablation):
    scopes = {one["class"]: one["comparisons"] for one in summary(ablation[1])["over_instances"]}
    same, few = "no measurable difference", "too few instances to tell"
    assert {kind: [one["verdict"] for one in tests] for kind, tests in scopes.items()} == {
        None: ["worse"] * 3,
        "<x>": ["worse", same, "worse"],
        "y": [same, "worse", "worse"],
        "z": [few] * 3,
    }
    # Eight, ten and eighteen losses, with Holm's factors 1, 2 and 3.
    assert [one["p_holm"] for one in scopes[None]] == [2 / 2**8, 2 * 2 / 2**10, 3 * 2 / 2**18]
    assert [scopes[None][0][key] for key in ("better", "equal", "worse")] == [0, 10, 8]


def test_the_terminal_and_the_page_lead_with_the_summary_and_fold_the_instances(ablation):
    done, out = ablation
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert lines[0].startswith("Over 18 instances")
    assert "a full against no-a helps 8/10/0 +0.44 0.008" in lines
    assert "y/3" not in done.stdout
    text = (out / "report.html").read_text("utf-8")
    assert text.index("critical difference is") < text.index("<details><summary>y/3")
    assert "x" not in Page(text).tags


def test_the_critical_difference_is_that_of_demsars_example():
    # Demšar (2006), section 3.2.2: four classifiers on 14 data sets.
    assert statistics.critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)


def test_a_bar_joins_each_longest_stretch_of_close_ranks():
    assert cliques([1, 1.5, 1.9, 2.6, 5], 1) == [(0, 2), (2, 3)]


def test_the_convergence_plot_parts_variants_that_differ_in_the_first_hundredth(tmp_path):
    samples = stored_study(tmp_path, ["one"], lambda *_: 7.0)
    (axes,) = convergence_figure(samples).axes
    gaps = {line.get_label(): line.get_ydata() for line in axes.lines}
    apart = samples.grid[gaps["none"] - gaps["full"] == 1000]
    assert (axes.get_xscale(), gaps["full"][-1]) == ("log", 0)
    assert (apart.min(), apart.max()) == pytest.approx((5, 9), rel=0.07)


def test_where_the_first_feasible_design_is_the_best_the_plot_shows_when_it_is_found(tmp_path):
    samples = stored_study(tmp_path, ["one"], lambda *_: 7.0, start=math.inf)
    shares = {
        line.get_label(): line.get_ydata() for line in convergence_figure(samples).axes[0].lines
    }
    apart = samples.grid[shares["full"] - shares["none"] == 1]
    assert (apart.min(), apart.max()) == pytest.approx((5, 9), rel=0.07)
