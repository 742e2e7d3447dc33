import numpy as np
import pytest

import metahub


class Bowl:
    """Its lowest point is (3, 3, 3)."""

    def __init__(self, tables=None):
        self.tables, self.seen = tables, set()

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(space=metahub.Integer([0] * 3, [99] * 3))

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return ((designs - 3.0) ** 2).sum(axis=1, keepdims=True), np.zeros(len(designs))

    @metahub.hookimpl
    def suggest_search(self):
        return self.tables

    @metahub.hookimpl
    def iteration_finished(self, swarm, task):
        self.seen.add((len(swarm), task.uses("selection"), task.uses("mutation")))


def solved(problem, seed=1, **tables):
    recipe = {"extends": "auto", "problem": problem, "formulation": {"use": "expected"}}
    return metahub.run({**recipe, "stop": {"iterations": 60}}, overrides=tables, seed=seed)


SUGGESTION = {
    "extends": "iqpso_location",
    "solver": {"population": 9},
    "selection": {"use": "truncation"},
}


@pytest.mark.parametrize(
    ("suggestion", "tables", "search"),
    [
        ({"extends": "iqpso_location"}, {}, (32, "crowding", "clonal")),
        (SUGGESTION, {}, (9, "truncation", "clonal")),
        (SUGGESTION, {"solver.population": 5, "selection.use": "none"}, (5, None, "clonal")),
    ],
)
def test_the_recipe_lies_over_the_suggestion_and_that_over_its_base(suggestion, tables, search):
    problem = Bowl(suggestion)
    solved(problem, **tables)
    assert problem.seen == {search}


def test_auto_runs_the_whole_of_iqpso_where_nothing_is_suggested():
    alone = metahub.run({"extends": "iqpso", "problem": Bowl(), "stop": {"iterations": 1}}).recipe
    within = solved(Bowl({}), stop={"iterations": 1}).recipe
    assert within.pop("solver")["population"] == alone.pop("solver")["population"]
    assert within | {"stop": None} == alone | {"stop": None}


def test_every_design_that_auto_tries_on_subsets_has_the_right_count():
    counts, weights = set(), np.arange(40.0)

    def cost(designs):
        counts.update(designs.sum(axis=1).tolist())
        return designs @ weights

    result = solved(metahub.function_problem(cost, 40, subset_size=6), stop={"evaluations": 3000})
    assert (counts, result.objective) == ({6}, sum(range(6)))


def test_auto_searches_any_space_and_the_seed_fixes_a_counted_run():
    first, second = solved(Bowl({})), solved(Bowl({}))
    assert (first.status, first.design, first.iterations) == ("feasible", [3, 3, 3], 60)
    assert first.evaluations == second.evaluations


@pytest.mark.parametrize("tables", [None, {"stop": {"iterations": 1}}])
def test_a_suggestion_of_anything_but_search_tables_is_refused(tables):
    with pytest.raises(metahub.PluginError, match="that Bowl suggests must be a dict of tables"):
        solved(Bowl(tables))


def test_the_result_records_the_suggested_search_so_that_it_can_be_run_again():
    recorded = solved(Bowl(SUGGESTION)).recipe
    again = Bowl({})
    metahub.run({**recorded, "problem": again})
    assert again.seen == {(9, "truncation", "clonal")}


@pytest.mark.slow
def test_ablate_switches_the_suggested_stages(tmp_path):
    problem = {"use": "facility-location", "random_nodes": 6, "hubs": 2}
    recipe = {"extends": "auto", "problem": problem, "formulation": {"use": "expected"}}
    off = {stage: {"use": "none"} for stage in ("newcomers", "repair", "selection", "vaccination")}
    recipe |= {**off, "stop": {"target": 1e9, "iterations": 1}}
    runs = metahub.ablate(recipe, out=tmp_path, seeds=1, jobs=1).runs
    assert {run["variant"]: run["status"] for run in runs} == dict.fromkeys(
        ("full", "no-local_search", "no-mutation", "none", "no-position"), "feasible"
    )


class Pair:
    """Two of three items. The best pairs cost 3 and 5, and the first and last regret 3 at most."""

    costs = np.array([[1.0, 2, 5], [3, 9, 2]])

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names=list("abc"), probabilities=[0.5, 0.5])

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs @ self.costs.T, (2.0 - designs.sum(axis=1)).clip(min=0)

    @metahub.hookimpl
    def offer_linear_model(self):
        return metahub.LinearModel(costs=self.costs, rows=-np.ones((1, 3)), limits=np.array([-2.0]))


class Keys:
    @metahub.hookimpl
    def sample_positions(self, count, rng):
        return rng.random((count, 3))

    @metahub.hookimpl
    def decode_positions(self, positions):
        return positions > 0.5

    @metahub.hookimpl
    def encode_designs(self, designs):
        return designs * 1.0


class Anywhere:
    @metahub.hookimpl
    def update_positions(self, swarm, rng):
        return rng.random(swarm.current.positions.shape)


def test_the_reference_auto_serves_a_swarm_with_an_encoding_of_its_own():
    recipe = {"problem": Pair(), "encoding": Keys(), "position": Anywhere()}
    recipe |= {"formulation": {"use": "minmax-regret"}, "stop": {"iterations": 3}}
    assert metahub.run(recipe, seed=1).objective == 3


def test_auto_serves_a_recipe_with_an_encoding_of_its_own():
    recipe = {"problem": Pair(), "encoding": Keys(), "position": Anywhere()}
    recipe |= {"solver": {"use": "auto"}, "stop": {"iterations": 3}}
    assert metahub.run(recipe, seed=1).status == "optimal"
