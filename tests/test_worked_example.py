"""The published example. Every expected value was confirmed over all 32,768 designs."""

import attrs
import numpy as np
import pytest

import metahub
from support.running import GIVEN, cli, flagship

EVERY = {"problem.coverage": "every-scenario"}
CASES = [
    ({"use": "p-robust", "p": 0.05}, {}, "389", 111.95),
    ({"use": "p-robust", "p": 5 / 132}, {}, "389", 111.95),
    ({"use": "expected"}, {}, "389", 111.95),
    ({"use": "minmax-regret"}, {}, "389", 5),
    ({"use": "minmax-regret", "relative": True}, {}, "389", 5 / 132),
    ({"use": "worst-case"}, {}, "378", 132),
    ({"use": "worst-case"}, EVERY, "389", 137),
    ({"use": "cvar", "level": 0.5}, {}, "389", 121.9),
    ({"use": "cvar", "level": 0.9}, {}, "378", 132),
    ({"use": "mean-deviation", "weight": 1}, {}, "389", 125.88),
]
SOLVERS = [("exact", "optimal"), ("iqpso_p_robust", "feasible")]


@pytest.mark.parametrize(("recipe", "status"), SOLVERS)
@pytest.mark.parametrize(("formulation", "more", "hubs", "objective"), CASES)
def test_each_formulation_gives_its_known_answer(
    recipe, status, formulation, more, hubs, objective
):
    result = metahub.run(recipe, overrides={"formulation": formulation, **more})
    assert (result.status, result.selected) == (status, list(hubs))
    assert result.objective == pytest.approx(objective)


@pytest.mark.parametrize(("recipe", "status"), SOLVERS)
@pytest.mark.parametrize(
    ("scenario", "hubs", "cost"), [(1, "389", 102), (2, "378", 132), (3, "389", 126)]
)
def test_each_scenario_alone_gives_its_optimum(recipe, status, scenario, hubs, cost):
    chances = [float(s == scenario) for s in (1, 2, 3)]
    overrides = {"problem.probabilities": chances, "formulation.use": "expected"}
    result = metahub.run(recipe, overrides=overrides)
    assert (result.status, result.selected, result.objective) == (status, list(hubs), cost)


def test_the_flagship_reports_the_published_table():
    result = metahub.run("iqpso_p_robust")
    assert [(row["cost"], row["optimum"]) for row in result.scenarios] == [
        (102, 102),
        (137, 132),
        (126, 126),
    ]
    assert [row["regret"] for row in result.scenarios] == pytest.approx([0, 5 / 132, 0])
    assert all(row["optimum_proven"] and row["feasible"] for row in result.scenarios)
    assert result.evaluations == 100 + 100 * 105
    assert {hub: " ".join(nodes) for hub, nodes in result.details["allocation"].items()} == {
        "3": "1 2 7 11 12 14",
        "8": "1 4 5 7 13 14",
        "9": "1 5 6 7 10 13 14 15",
    }


@pytest.mark.slow
def test_the_flagship_finds_the_optimum_in_99_of_100_seeds():
    stop = {"iterations": 100, "target": 111.95}
    assert sum(flagship(seed, stop=stop).selected == list("389") for seed in range(100)) >= 99


def test_nothing_but_the_optima_passes_from_the_exact_solver_to_the_swarm():
    traced = {"observer": [{"use": "trace"}]}
    assert metahub.run("iqpso_p_robust", overrides=traced).observations == (
        flagship(**traced).observations
    )


def test_a_design_found_for_a_scenario_is_returned_if_the_search_finds_none_as_good():
    result = metahub.run("iqpso_p_robust", overrides={"stop": {"evaluations": 1}})
    assert result.selected == list("389")
    assert "found for a single scenario" in result.notes[-1]


@pytest.mark.parametrize(
    ("recipe", "status"), [("exact", "infeasible"), ("iqpso_p_robust", "not-found")]
)
def test_too_small_a_p_has_no_design_and_exits_3(recipe, status):
    done = cli("run", recipe, "--set", "formulation.p=0.03", "--json")
    assert done.exit_code == 3
    assert f'"status": "{status}"' in done.stdout
    assert '"objective": null' in done.stdout


@pytest.mark.parametrize(
    ("recipe", "objective"),
    [
        ("qpso_p_robust", 111.95),
        ("bpso_p_robust", 111.95),
        ("iqpso_feasibility_first", 111.95),
        ("iqpso_minmax_regret", 5),
        ("iqpso_cvar", 132),
    ],
)
def test_each_shipped_recipe_solves_the_example(recipe, objective):
    assert metahub.run(recipe, overrides=GIVEN).objective == pytest.approx(objective)


@pytest.mark.parametrize(
    "tables",
    [
        *({"fitness.use": use} for use in ("static-penalty", "adaptive-penalty", "epsilon")),
        {"fitness.use": "stochastic-ranking"},
        {"position.use": "genetic"},
        {"position.use": "bpso"},
        {"selection.use": "truncation"},
        {"selection.similarity": "jaccard"},
        {"reference.use": "search"},
        {"reference.use": "online"},
    ],
    ids=str,
)
def test_other_plugins_solve_the_example_too(tables):
    result = metahub.run("iqpso_p_robust", overrides=tables)
    assert result.selected == list("389")
    assert not any("single scenario" in note for note in result.notes) or "reference.use" in tables


def test_the_printed_algorithm_often_misses_the_optimum():
    found = [metahub.run("iqpso_as_printed", seed=seed).selected for seed in range(15)]
    assert 0 < found.count(list("389")) < 12


def test_a_design_that_fails_in_one_scenario_says_so():
    result = metahub.run("exact", overrides={"formulation.use": "worst-case"})
    assert [row["feasible"] for row in result.scenarios] == [True, True, False]
    assert result.details["uncovered"] == [[], [], ["10"]]
    assert {row["optimum"] for row in result.scenarios} == {None}


def test_the_resolved_recipe_gives_the_same_run():
    first = metahub.run("iqpso_p_robust", seed=np.int64(7), overrides={"observer.use": "trace"})
    assert attrs.evolve(metahub.run(first.recipe), seconds=first.seconds) == first
