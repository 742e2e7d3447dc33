"""What an answer says: the question, the cost by part and the tables, on cases worked on paper."""

import csv
import json
import math
from pathlib import Path

import attrs
import numpy as np
import pytest

import metahub
from support.browser import Page
from support.running import cli

CASES = Path(__file__).parent / "cases"
UNCOVERED = CASES / "max-covering-hub-table-counts-uncovered" / "recipe.toml"
SPLIT = CASES / "report-has-no-cost-split" / "recipe.toml"


def checked(recipe, design, *settings):
    options = [part for one in settings for part in ("--set", one)]
    return json.loads(cli("check", recipe, "--design", design, "--json", *options).stdout)


def test_a_hub_s_row_counts_only_whom_it_covers():
    verdict = checked(UNCOVERED, "B")
    assert verdict["summary"]["rows"] == [["B", 2, 150, 3]]
    assert "Not covered: C (497 from B)." in verdict["totals"]
    assert "within theta = 5 of a hub? Rules: exactly 1 hub." in verdict["question"]


def test_the_cost_is_split_with_the_mean_and_the_longest_distance():
    details = checked(SPLIT, "B")["details"]
    assert details["costs"] == {"fixed": 100, "transport": 500, "shortage": 0}
    assert (details["mean_distance"], details["longest_distance"]) == (pytest.approx(500 / 35), 40)
    printed = cli("check", SPLIT, "--design", "B").stdout
    assert printed.startswith("Facility location: which sites")
    assert "The cost of 600 is fixed 100 + transport 500." in printed
    assert ("14.29" in printed, "Optimum" in printed) == (True, False)


def test_the_page_opens_with_the_question_and_has_no_table_twice_and_no_empty_column(tmp_path):
    tables = {"extends": "iqpso", "formulation": {"use": "expected"}, "stop": {"iterations": 3}}
    problem = {"use": "hub-max-covering", "nodes": UNCOVERED.with_name("towns.csv"), "hubs": 1}
    problem |= {"demand": "people", "theta": 5, "open": ["B"]}
    metahub.run({**tables, "problem": problem}, out=tmp_path)
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert page.within("p")[0].startswith("Maximal covering")
    assert [text for text in page.within("th") if text.strip()] == [
        *("Hub", "Nodes", "Demand", "Farthest", "Already open"),
        *("Node", "Demand", "Distance that breaks it", "To hub"),
        *("Node", "Hub", "Distance", "Demand"),
    ]
    [hub] = csv.DictReader((tmp_path / "hubs.csv").read_text().splitlines())
    assert (hub["nodes_nearest"], hub["demand"], hub["farthest"]) == ("2", "150", "3")


@attrs.frozen
class Outsider:
    """Its one feasible design costs 10, 20 and 50, of which 4, 4 and 8 is rent."""

    rent: tuple = (4.0, 4, 8)

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names=["a"], probabilities=[0.5, 0.3, 0.2], question="Is a needed?")

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return np.tile([10.0, 20, 50], (len(designs), 1)), 1.0 - designs[:, 0]

    @metahub.hookimpl
    def explain_design(self):
        costs = {"rent": np.array(self.rent), "fuel": np.array([6.0, 16, 42])}
        return metahub.Explanation(costs=costs)


def run(problem, formulation, **more):
    tables = {"problem": problem, "formulation": formulation, "stop.iterations": 1}
    if formulation["use"] in ("p-robust", "minmax-regret", "pareto"):
        tables["reference"] = {"use": "given", "optima": [5, 18, 40]}
    return metahub.run("iqpso", overrides=tables, **more)


@pytest.mark.parametrize(
    ("formulation", "rent", "fuel"),
    [
        ({"use": "expected"}, 4.8, 16.2),
        ({"use": "p-robust", "p": 1}, 4.8, 16.2),
        ({"use": "pareto"}, 4.8, 16.2),
        ({"use": "worst-case"}, 8, 42),
        ({"use": "cvar", "level": 0.6}, 6, 29),
        # The mean is 21, so the weights are 0.5 * 0.8, 0.3 * 0.8 and 0.2 * 1.8.
        ({"use": "mean-deviation", "weight": 0.5}, 5.44, 21.36),
        ({"use": "minmax-regret"}, 8, 42),
        ({"use": "minmax-regret", "relative": True}, 4, 6),
    ],
)
def test_the_parts_add_up_to_the_objective_or_to_the_cost_that_sets_the_regret(
    formulation, rent, fuel
):
    result = run(Outsider(), formulation)
    assert result.details["costs"] == pytest.approx({"rent": rent, "fuel": fuel})
    if formulation["use"] != "minmax-regret":
        assert result.objective == pytest.approx(rent + fuel)


def test_an_outside_problem_s_page_says_what_its_parts_add_up_to(tmp_path):
    run(Outsider(), {"use": "minmax-regret"}, out=tmp_path)
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert page.within("p")[0].startswith("Is a needed? Over 3 scenarios, a design is judged by")
    assert page.within("li")[0] == (
        "The largest regret is set by scenario 3, whose cost of 50 is rent 8 + fuel 42, against "
        "an optimum of 40."
    )
    assert {"Rent", "Fuel"} <= set(page.within("th"))


@pytest.mark.parametrize("rent", [(4.0, 4), (4, 4, math.nan)])
def test_parts_that_do_not_fit_the_scenarios_are_the_plugin_s_fault(rent):
    with pytest.raises(metahub.PluginError, match="explain_design"):
        run(Outsider(rent), {"use": "expected"})


@pytest.mark.parametrize(
    ("settings", "counted"), [([], 50 + 100 / 2), (["problem.capacity=120"], 50 + 70 / 2)]
)
def test_where_cover_fades_the_hubs_rows_add_up_to_the_headline(settings, counted):
    verdict = checked(UNCOVERED, "B", "problem.theta=2", "problem.theta_outer=4", *settings)
    [row] = verdict["summary"]["rows"]
    hub = dict(zip(verdict["summary"]["headings"], row, strict=True))
    assert hub["Counted"] == pytest.approx(verdict["objective"]) == counted
    assert verdict["details"]["covered_share"] == pytest.approx([counted / 220])
    assert "theta_outer = 4" in verdict["question"]


def test_where_every_pair_needs_a_route_the_longest_breaks_a_node_s_cover():
    keys = {"use": "'hub-covering'", "limit": "'path'", "alpha": 1, "theta": 60}
    keys |= {"nodes": f"'{SPLIT.with_name('towns.csv')}'", "cost_columns": "['cost']"}
    verdict = checked(SPLIT, "B", *(f"problem.{key}={value}" for key, value in keys.items()))
    # A reaches C by way of B in 70, and C reaches itself in 80.
    assert verdict["totals"][-1] == "Not covered: C (a route of 80), A (a route of 70)."
