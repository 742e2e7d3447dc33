"""An ablation runs no variant that cannot differ from another."""

import sqlite3

import numpy as np
import pytest

import metahub
from metahub._recipe.recipe import load_recipe
from metahub._study.plan.entries import _idle_stages


class Guessing:
    """A memory that only the mutation asks."""

    @metahub.hookimpl
    def memorise(self):
        pass

    @metahub.hookimpl
    def predict_costs(self):
        return None

    @metahub.hookimpl
    def is_idle(self, task):
        return task.uses("mutation") is None


class ForBits:
    @metahub.hookimpl
    def mutate(self, swarm):
        bests = swarm.personal_best.positions
        return metahub.Offspring(~bests if bests.dtype == bool else bests[:0])

    @metahub.hookimpl
    def is_idle(self, task):
        return not task.space.genome.is_all(metahub.Gene.BIT)


def total(designs):
    return designs.sum(axis=1)


@pytest.fixture
def ablated(tmp_path, monkeypatch):
    """The variants that are reported, and the number of runs that were made."""
    monkeypatch.setattr("metahub._report.study_report._instance_figures", lambda *_: {})
    spaces = {"bits": metahub.Binary(9), "reals": metahub.Real([0, 0], [1, 1])}

    def run(*names, **keys):
        spec = {"mutation": ForBits(), "memory": Guessing(), "newcomers": {"use": "random"}}
        spec |= {"solver": {"population": 4}, "stop": {"evaluations": 12}, "ablate": True, **keys}
        spec["instances"] = {one: metahub.function_problem(total, spaces[one]) for one in names}
        runs = metahub.study(spec, seeds=1, jobs=1, out=tmp_path).runs
        connection = sqlite3.connect(tmp_path / "study.sqlite")
        (made,) = connection.execute("SELECT count(*) FROM runs").fetchone()
        connection.close()
        return {one["variant"] for one in runs}, made

    return run


ON_BITS = {
    "full",
    "no-mutation",
    "no-memory",
    "no-newcomers",
    "only-mutation",
    "none",
    "no-position",
}


def test_a_stage_that_serves_another_is_not_run_without_it(ablated):
    assert ablated("bits") == (ON_BITS, 7)


@pytest.mark.parametrize("factorial", [False, True])
def test_a_stage_that_does_nothing_in_the_space_takes_its_servant_with_it(ablated, factorial):
    assert ablated("reals", factorial=factorial) == ({"full", "none", "no-position"}, 3)


def test_variants_share_their_runs_on_the_instances_where_they_cannot_differ(ablated):
    assert ablated("bits", "reals") == (ON_BITS, 7 + 3)


def test_a_factorial_design_stays_whole_and_shares_runs(ablated):
    variants, made = ablated("bits", factorial=True)
    assert (len(variants), made) == (2**3 + 1, 7)


def test_a_position_update_that_is_listed_is_switched_like_the_rest(ablated):
    variants, _ = ablated("bits", ablate=["position", "newcomers"])
    assert variants == {"full", "no-position", "no-newcomers", "none"}


@pytest.mark.parametrize(
    ("space", "objectives", "off", "idle"),
    [
        (metahub.Binary(12), 1, {}, False),
        (metahub.Binary(12), 1, {"mutation": {"use": "none"}}, True),
        (metahub.Permutation(6), 1, {"mutation": {"use": "none"}}, True),
        (metahub.Real([0] * 3, [1] * 3), 1, {"mutation": {"use": "none"}}, False),
        (metahub.Real([0] * 3, [1] * 3), 2, {}, True),
        (metahub.Binary(12), 2, {}, False),
    ],
)
def test_our_memories_are_idle_just_where_they_change_no_call(space, objectives, off, idle):
    calls, weights = [], np.cos(np.arange(2 * space.size)).reshape(-1, 2)[:, :objectives]

    def costs(designs):
        calls[-1] += designs.tolist()
        return designs @ (weights if objectives > 1 else weights[:, 0])

    problem = metahub.function_problem(costs, space, objectives=objectives)
    recipe = {"extends": "iqpso", "problem": problem, "stop": {"evaluations": 120}, **off}
    for memory in ({}, {"memory.use": "none"}):
        calls.append([])
        metahub.run(recipe, overrides=memory)
    assert (calls[0] == calls[1]) == idle
    assert ("memory" in _idle_stages(problem, load_recipe(recipe))) == idle
