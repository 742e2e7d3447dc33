import itertools
import json
import math

import numpy as np
import pytest

import metahub
from support import oracle
from support.running import cli

LINE = [[abs(one - other) * 10 for one in range(6)] for other in range(6)]
COVERING = {"use": "hub-covering", "distances": LINE, "costs": 1, "theta": 10, "limit": "access"}
LINKED = {"limit": "legs", "alpha": 0.3}
WET = {"scenarios": ["dry", "wet"], "costs": [[3] * 6, [3, math.inf, 3, 3, 3, 3]]}


def recipe(formulation="expected", **keys):
    problem = {**COVERING, **keys}
    return {"extends": "exact", "problem": problem, "formulation": {"use": formulation}}


def test_a_cost_of_inf_leaves_the_site_to_the_other_scenarios_optimum():
    result = metahub.run(recipe("minmax-regret", **WET))
    assert [row["optimum"] for row in result.scenarios] == [6, 9]
    assert (len(result.selected), "2" in result.selected) == (3, False)


@pytest.mark.parametrize(
    ("keys", "cause", "theta"),
    [
        ({"closed": [1, 2, 5, 6]}, "no site that may be a hub reaches 1, 6.", 20),
        ({"max_hubs": 1}, "it takes more hubs than max_hubs = 1", 30),
        ({**LINKED, "open": [1, 6]}, "the open sites 1 and 6 are too far apart", 15),
        ({**LINKED, "open": [1]}, "every hub that reaches 6 is too far from the open site 1", 12),
        ({"open": [1, 2], "max_hubs": 1}, "More sites are open than max_hubs = 1", None),
        ({**WET, "open": [2]}, "but its cost is inf in scenario wet", None),
    ],
)
def test_with_no_design_the_rule_to_blame_is_named(keys, cause, theta):
    result = metahub.run(recipe(**keys))
    assert result.status == "infeasible"
    assert cause in " ".join(result.notes)
    assert result.details["smallest_theta"] == pytest.approx(theta)


def test_check_names_each_rule_that_a_design_breaks(tmp_path):
    keys = f"distances = {LINE}\ncosts = {WET['costs']}\nscenarios = {WET['scenarios']}"
    (tmp_path / "plan.toml").write_text(
        f'extends = "exact"\n[problem]\nuse = "hub-covering"\n{keys}\n'
        'theta = 10\nlimit = "access"\nopen = [1]\nclosed = [5]\nmax_hubs = 1\n'
    )
    done = cli("check", str(tmp_path / "plan.toml"), "--design", "2,5", "--json")
    assert json.loads(done.stdout)["faults"][:4] == [
        "Site 1 is listed in 'open', and is no hub.",
        "Site 2 may not be a hub: its cost is inf in scenario wet. "
        "The totals leave out a cost of inf.",
        "Site 5 may not be a hub: it is listed in 'closed'.",
        "It has 2 hubs, and max_hubs is 1.",
    ]


def test_hubs_with_no_route_between_them_lead_to_the_access_limit():
    islands = [[0, math.inf], [math.inf, 0]]
    result = metahub.run(recipe(distances=islands, limit="legs", alpha=0))
    assert 'limit = "access"' in " ".join(result.notes)
    assert metahub.run(recipe(distances=islands)).objective == 2


def test_alpha_is_needed_for_links_and_warned_of_without_them():
    with pytest.raises(metahub.InputError, match="needs the key 'alpha'"):
        metahub.run(recipe(limit="legs"))
    with pytest.warns(UserWarning, match="'alpha' is not used"):
        metahub.run(recipe(alpha=0.5))


@pytest.mark.slow
def test_the_search_keeps_to_max_hubs_where_more_hubs_would_be_cheaper():
    points = np.random.default_rng(1).uniform(0, 100, (90, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    costs = (distances <= 25).sum(axis=1) ** 3
    keys = {"distances": distances, "theta": 25}
    fewest = len(metahub.run(recipe(**keys)).selected)
    assert len(metahub.run(recipe(**keys, costs=costs)).selected) > fewest
    limited = recipe(**keys, costs=costs, max_hubs=fewest)
    found = metahub.run({**limited, "extends": "memetic_iqpso", "stop": {"iterations": 20}})
    assert len(found.selected) == fewest
    assert found.objective == metahub.run(limited).objective


def test_the_median_is_the_best_of_the_designs_that_obey_open_and_closed():
    rng = np.random.default_rng(2)
    distances, flows = rng.integers(1, 30, (2, 7, 7)) * (1 - np.eye(7))

    def cost(hubs):
        return sum(
            flows[i, j]
            * min(
                distances[i, k] + distances[k, m] / 2 + distances[m, j] for k in hubs for m in hubs
            )
            for i, j in np.ndindex(7, 7)
        )

    every = sorted(itertools.combinations(range(7), 3), key=cost)
    closed, kept = every[0][0], min(set(range(7)) - set(every[0]))
    best = next(hubs for hubs in every if kept in hubs and closed not in hubs)
    problem = {"use": "hub-median", "distances": distances, "flows": flows, "alpha": 0.5, "hubs": 3}
    problem |= {"open": [kept + 1], "closed": [closed + 1]}
    for extends, stop in ("auto", {}), ("iqpso_hub_median", {"iterations": 5}):
        tables = {"problem": problem, "formulation": {"use": "expected"}, "stop": stop}
        result = metahub.run({"extends": extends, **tables})
        assert (oracle.hubs_of(result), result.objective) == (best, cost(best))
    with pytest.raises(metahub.InputError, match="'hubs' is 3, and 'max_hubs' is 2"):
        metahub.run({"extends": "auto", "problem": {**problem, "max_hubs": 2}})
