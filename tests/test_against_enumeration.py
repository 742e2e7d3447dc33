import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metahub
from support import oracle

each_formulation = pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)


def close_to(value, network):
    return pytest.approx(value, rel=1e-9, abs=1e-11 * min(network.costs.max(), 1e3))


@each_formulation
@given(network=oracle.networks(zero_costs=True))
def test_exact_matches_enumeration(formulation, network):
    recipe = {"extends": "exact", "problem": network.table, "formulation": formulation}
    optima = network.optima() if oracle.needs_optima(formulation) else None
    if oracle.divides_by_optima(formulation) and 0 in optima and math.inf not in optima:
        with pytest.raises(metahub.InputError, match=r"optimum of scenario \d is zero"):
            metahub.run(recipe)
        return
    result, objectives = metahub.run(recipe), network.objectives(formulation, optima)
    if not objectives:
        assert (result.status, result.objective, result.selected) == ("infeasible", None, [])
        return
    assert result.status == "optimal"
    assert result.objective == result.bound == close_to(min(objectives.values()), network)
    assert objectives[oracle.hubs_of(result)] == close_to(result.objective, network)
    if optima is not None:
        assert [row["optimum"] for row in result.scenarios] == pytest.approx(optima)


@pytest.mark.slow
@each_formulation
@given(
    network=oracle.networks(most_nodes=10),
    reference=st.sampled_from(["exact", "search", "online"]),
    fitness=st.sampled_from(["graded-penalty", "static-penalty", "epsilon", "adaptive-penalty"]),
)
def test_the_swarm_reports_only_what_its_design_has(formulation, network, reference, fitness):
    result = metahub.run(
        {
            "extends": "iqpso_p_robust",
            "problem": network.table,
            "formulation": formulation,
            "reference": {"use": reference},
            "fitness": {"use": fitness},
            "solver": {"population": 12},
            "stop": {"iterations": 4},
        }
    )
    if result.objective is None:
        assert result.status == "not-found" or not network.objectives(formulation)
        return
    optima = (
        [row["optimum"] for row in result.scenarios] if oracle.needs_optima(formulation) else None
    )
    hubs = oracle.hubs_of(result)
    assert result.status == "feasible"
    assert network.objectives(formulation, optima)[hubs] == close_to(result.objective, network)
    assert [row["feasible"] for row in result.scenarios] == [
        network.holds(hubs, matrix) for matrix in network.distances
    ]
    if optima is not None:
        assert all(a >= b * (1 - 1e-12) for a, b in zip(optima, network.optima(), strict=True))


@each_formulation
@settings(max_examples=8)
@given(network=oracle.planned_networks(), recipe=st.sampled_from(["exact", "auto"]))
def test_proofs_obey_the_planners_rules(formulation, network, recipe):
    result = metahub.run({"extends": recipe, "problem": network.table, "formulation": formulation})
    if not (objectives := network.objectives(formulation)):
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert result.objective == close_to(min(objectives.values()), network)
    assert objectives[oracle.hubs_of(result)] == close_to(result.objective, network)
    if oracle.needs_optima(formulation):
        assert [row["optimum"] for row in result.scenarios] == pytest.approx(network.optima())


@pytest.mark.slow
@given(network=oracle.planned_networks(), formulation=st.sampled_from(oracle.FORMULATIONS[:6]))
def test_repair_and_weighting_find_the_optimum_under_the_planners_rules(network, formulation):
    recipe = {"extends": "memetic_iqpso", "problem": network.table, "formulation": formulation}
    result = metahub.run(recipe, overrides={"stop.iterations": 6, "reference.use": "exact"})
    if objectives := network.objectives(formulation):
        assert objectives[oracle.hubs_of(result)] == close_to(min(objectives.values()), network)
    else:
        assert result.objective is None


@pytest.mark.parametrize("recipe", ["exact", "iqpso_p_robust"])
@pytest.mark.parametrize(
    ("distances", "hubs"),
    [
        ([[0]], ["1"]),
        ([[0, 0.1 + 0.2], [0.3, 0]], ["1"]),
        ([[0, 0.3], [0.3001, 0]], ["1", "2"]),
    ],
    ids=["one node", "equal to theta", "longer direction"],
)
def test_cases_small_enough_for_paper(recipe, distances, hubs):
    problem = {"use": "hub-covering", "distances": distances, "alpha": 0.5, "theta": 0.3}
    problem["costs"] = [1, 2][: len(distances)]
    assert metahub.run({"extends": recipe, "problem": problem}).selected == hubs
