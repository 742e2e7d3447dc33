"""Small problems whose big numbers or unproven optima invite a false claim."""

from pathlib import Path

import numpy as np
import pytest

import metahub
from metahub._solve.check import judge_design, parse_design
from metahub._solve.verdict import map_of
from support import family
from support.running import task_of

CASES = Path(__file__).parent / "cases"
INF = np.inf
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
in_process = pytest.mark.usefixtures("proofs_in_process")


def solved(case, **tables):
    return metahub.run(CASES / case / "recipe.toml", overrides=tables)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "objective"),
    [
        ("single-median-false-optimal", 349.3),
        ("single-median-big-number-crash", 1840.2),
        ("single-median-prover-segfault", 1355.35),
        ("facility-p-robust-crash", 0.0094550952),
        ("max-covering-huge-flow-crash", 157),
    ],
)
def test_the_optimum_beside_big_numbers_is_proven(case, objective):
    result = solved(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective))


@pytest.mark.slow
def test_a_length_of_1e12_does_not_hide_every_design():
    result = solved("single-median-false-infeasible")
    assert (result.status, result.selected) == ("optimal", ["n1", "n2", "n3", "n5"])
    assert result.scenarios[0]["regret"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("formulation", [{}, {"use": "minmax-regret", "relative": True}])
def test_a_best_value_of_zero_on_the_way_does_not_stop_the_run(formulation):
    result = solved("false-zero-optimum", formulation=formulation)
    assert (result.status, result.selected) == ("optimal", ["Beach", "Ski"])
    assert [row["optimum"] for row in result.scenarios] == [110, 80]
    assert result.objective == pytest.approx(1 / 11 if formulation else 90)


def test_a_zero_that_stays_unproven_is_noted_and_a_given_one_refused():
    problem = {"use": "hub-covering", "distances": np.array([[0, 1], [1, 0.0]]), "theta": 2}
    problem |= {"limit": "access", "costs": np.array([[0, 3], [2, 4.0]])}
    tables = {"problem": problem, "stop": {"iterations": 2}, "reference": {"use": "search"}}
    tables["formulation"] = {"use": "p-robust"}
    result = metahub.run({"extends": "iqpso_covering", **tables}, seed=1)
    assert result.status == "feasible"
    assert "best value found for scenario 1 is zero, and is unproven" in " ".join(result.notes)
    tables["reference"] = {"use": "given", "optima": [0, 3]}
    with pytest.raises(metahub.InputError, match="scenario 1 is given as zero"):
        metahub.run({"extends": "iqpso_covering", **tables})


def test_a_design_within_p_of_unproven_optima_is_not_called_a_missed_one():
    """No design is within p of the optima, which a second is too short to prove."""
    result = solved("missed-design-note")
    assert "missed a design" not in " ".join(result.notes)
    assert result.status != "optimal"
    for row, optimum in zip(result.scenarios, (190, 213, 183), strict=True):
        assert not row["optimum_proven"] or row["optimum"] == optimum


def median(distances, flows, **keys):
    problem = {"use": "hub-median", "distances": np.array(distances, float), "alpha": 0.5}
    problem |= {"flows": np.array(flows, float), **keys}
    return {"extends": "exact", "problem": problem, "formulation": {"use": "expected"}}


# Four nodes in a row, each with a route to its neighbours only.
ROW = [[0, 1, INF, INF], [1, 0, 2, INF], [INF, 2, 0, 4], [INF, INF, 4, 0]]
END_TO_END = [[0, 0, 0, 1], [0] * 4, [0] * 4, [0] * 4]


@in_process
@pytest.mark.parametrize("allocation", family.ALLOCATIONS)
@pytest.mark.parametrize(("alpha", "cost"), [(0.5, 6), (0, 5)])
def test_a_median_routes_its_flows_round_missing_legs(allocation, alpha, cost):
    result = metahub.run(median(ROW, END_TO_END, hubs=2, alpha=alpha, allocation=allocation))
    assert (result.status, result.selected, result.objective) == ("optimal", ["2", "3"], cost)


@in_process
@pytest.mark.parametrize("allocation", family.ALLOCATIONS)
@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"hubs": 1}, "some flow has no route. The smallest value with a design is 2."),
        ({"hubs": 2, "closed": [2]}, "from 1 to 4 has no route over any sites that may be hubs."),
    ],
)
def test_a_median_with_no_design_says_why(allocation, keys, note):
    result = metahub.run(median(ROW, END_TO_END, allocation=allocation, **keys))
    assert result.status == "infeasible"
    assert note in " ".join(result.notes)


@in_process
def test_too_many_hubs_are_named_as_the_cause_under_single_allocation():
    result = metahub.run(median(ROW, END_TO_END, hubs=4, allocation="single"))
    note = "a hub must serve its own node. There is a design with 2."
    assert result.status == "infeasible"
    assert note in " ".join(result.notes)


@in_process
@pytest.mark.parametrize("allocation", family.ALLOCATIONS)
def test_a_checked_design_names_the_flow_with_no_route_and_the_map_marks_its_ends(allocation):
    flows = [np.zeros((4, 4)) + np.diag([1, 0, 0, 0]), END_TO_END]
    task = task_of(median(ROW, flows, hubs=2, allocation=allocation))
    verdict = judge_design(task, parse_design("1,2", task.problem))
    assert verdict["feasible"] is False
    assert [row["feasible"] for row in verdict["scenarios"]] == [True, False]
    (fault,) = verdict["faults"]
    assert fault.startswith("The flow from 1 to 4 has no route")
    assert fault.endswith("in scenario 2.")
    drawn = map_of(task, np.array(verdict["design"], task.space.dtype))
    assert drawn.flagged.tolist() == [True, False, False, True]
    assert np.isfinite(drawn.points).all()
