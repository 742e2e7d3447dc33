"""What is said where capacity is lacking, and what is refused, on cases that fit on paper."""

import math

import numpy as np
import pytest

import metahub
from metahub._solve.check import judge_design, parse_design
from support.running import task_of

pytestmark = pytest.mark.usefixtures("proofs_in_process")
# Customers 1 and 2 are near the first two sites, and 3 and 4 near the third.
DISTANCES = np.array([[1.0, 2, 9, 9], [2, 1, 9, 9], [9, 9, 1, 1]])
DEPOTS = {
    "use": "facility-location",
    "distances": DISTANCES,
    "distance_rows": "sites",
    "demand": np.array([4.0, 6, 3, 2]),
    "costs": 10,
}
COVERING = DEPOTS | {"use": "hub-covering", "limit": "access", "theta": 3}


def recipe(problem, formulation="expected"):
    return {"extends": "auto", "problem": problem, "formulation": {"use": formulation}}


def failure(problem, formulation="expected"):
    result = metahub.run(recipe(problem, formulation))
    assert result.status == "infeasible"
    return result


def test_a_customer_with_no_load_lacks_no_capacity():
    assert failure(COVERING | {"capacity": 4, "demand": [0, 6, 5, 0]}).notes[1:] == [
        "A capacity of 1 is lacking: the load of 3 is 5, and the sites within reach (3) hold 4."
    ]


def test_the_scenario_that_loses_a_site_is_named():
    capacity = np.array([[6.0, 6], [6, 0], [6, 6]])
    assert failure(DEPOTS | {"capacity": capacity, "probabilities": [0.5, 0.5]}).notes == [
        "Even with every site open, not all can be served.",
        "A capacity of 3 is lacking in scenario 2: the load of the customers is 15, and the sites "
        "hold 12.",
    ]


def test_the_region_that_is_short_is_named_though_others_have_room():
    notes = failure(COVERING | {"capacity": np.array([20.0, 20, 4])}).notes
    assert notes[1:] == [
        "A capacity of 1 is lacking: the load of 3, 4 is 5, and the sites within reach (3) hold 4."
    ]


def test_too_few_hubs_get_the_number_that_works():
    result = failure(DEPOTS | {"capacity": 6, "hubs": 2})
    assert result.notes[0].startswith("With hubs = 2 a capacity of at least 3 is lacking")
    assert result.details == {"fewest_hubs": 3, "fewest_hubs_proven": True}


def test_where_the_sum_would_do_the_nearest_design_shows_what_is_lacking():
    result = failure(COVERING | {"capacity": np.array([8.0, 7, 20]), "max_hubs": 2})
    assert result.notes == [
        "There is no design that serves every customer. The hubs 1, 3 come nearest.",
        "A capacity of 2 is lacking: the load of 1, 2 is 10, and the hubs within reach (1) hold 8.",
        "The smallest value of max_hubs with a design is 3.",
    ]


def test_regret_needs_room_under_each_scenarios_own_distances():
    problem = COVERING | {
        "capacity": 6,
        "distance_factors": [0.5, 1.6],
        "probabilities": [0.5, 0.5],
    }
    problem["capacity"] = np.array([7.0, 5, 6])
    assert metahub.run(recipe(problem)).status == "optimal"
    notes = " ".join(failure(problem, "minmax-regret").notes)
    assert "A capacity of 1 is lacking in scenario 2" in notes


def test_a_customer_too_large_for_any_one_site_is_named():
    notes = failure(DEPOTS | {"capacity": 5.5, "allocation": "single"}).notes
    assert notes[0].startswith("A capacity of 0.5 is lacking: the load of 2 is 6, and the largest")


def test_loads_that_fit_only_when_split_show_the_least_overload():
    """Each site takes one customer of 3, so the fourth makes some site 2 too full."""
    notes = failure(DEPOTS | {"capacity": 4, "load": 3, "allocation": "single"}).notes
    assert notes[0].startswith("There is no design that serves every customer.")
    assert "6" in notes[1]
    assert notes[2:] == [
        'No single allocation fits, with any number of hubs. Try allocation = "multiple".'
    ]


def test_a_check_names_who_has_no_route_and_what_is_lacking():
    distances = np.where(DISTANCES == 9, math.inf, DISTANCES)
    task = task_of(recipe(DEPOTS | {"distances": distances, "capacity": 7}))
    assert judge_design(task, parse_design("1", task.problem))["faults"] == [
        "None of the hubs has a route to 3, 4.",
        "A capacity of 3 is lacking: the load of the customers is 10, and the hubs hold 7.",
    ]


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (COVERING | {"limit": "legs", "alpha": 0.5}, 'only available with limit = "access"'),
        (COVERING | {"share": 0.5}, "not available with 'share'"),
        ({"use": "hub-max-covering", "random_nodes": 4, "theta": 1, "hubs": 1}, "not of flows"),
    ],
)
def test_what_is_not_built_is_refused_by_name(problem, words):
    with pytest.raises(metahub.InputError, match=words):
        metahub.run(recipe(problem | {"capacity": 5}))
