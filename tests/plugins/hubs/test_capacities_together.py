"""Where capacities and backup meet the other keys and the report, on cases that fit on paper."""

import csv
import json
from types import SimpleNamespace

import attrs
import pytest
from typer.testing import CliRunner

import metahub
from metahub._cli import app
from metahub_hubs.diagnosis.capacity import CapacityDiagnosis
from metahub_hubs.objectives.capacitated.single import objective as single
from metahub_hubs.objectives.capacitated.split import objective as split

pytestmark = pytest.mark.usefixtures("proofs_in_process")
# Customers 1 and 2 are near the first site, and 3 is near the second.
DEPOTS = {
    "use": "facility-location",
    "distances": [[1, 1, 7], [5, 6, 2]],
    "distance_rows": "sites",
    "costs": 10,
    "demand": [4, 1, 3],
    "capacity": 9,
}


def solved(problem):
    return metahub.run({"extends": "exact", "problem": problem, "formulation": {"use": "expected"}})


def answer(problem, folder):
    """What the command prints, on one line, and a reader of the tables that it writes."""
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in problem.items())
    recipe = folder / "recipe.toml"
    recipe.write_text(f'extends = "exact"\n[problem]\n{keys}[formulation]\nuse = "expected"\n')
    done = CliRunner().invoke(app, ["run", str(recipe), "--out", str(folder / "out")])
    assert done.exit_code == 0, done.output

    def table(name):
        text = (folder / "out" / f"{name}.csv").read_text("utf-8-sig")
        return list(csv.DictReader(text.splitlines()))

    return " ".join(done.output.split()), table


def test_square_arrays_have_a_row_for_each_place():
    """The first site is lost in the second scenario, where only the first customer has demand."""
    square = {"costs": [[1, 2], [10, 20]], "capacity": [[9, 0], [9, 9]]}
    square |= {"demand": [[3, 4], [1, 0], [0, 0]]}
    result = solved(DEPOTS | square | {"hubs": 2, "probabilities": [0.5, 0.5]})
    assert result.details["costs_by_scenario"]["fixed"] == [11, 22]
    assert result.details["costs_by_scenario"]["transport"] == [3 + 1, 4 * 5]


@pytest.mark.parametrize(
    ("allocation", "size"),
    [("multiple", "6 pairs of a site and a customer in reach"), ("single", r"\d+ columns")],
)
def test_exact_names_the_size_that_it_refuses(allocation, size, monkeypatch):
    monkeypatch.setattr(split, "_MOST_SHARES", 5)
    monkeypatch.setattr(single, "_MOST_COLUMNS", 5)
    words = f"2 sites and 3 customers .* too large.* {size}, and the limit is 5. Use 'auto'"
    with pytest.raises(metahub.InputError, match=words):
        solved(DEPOTS | {"allocation": allocation})


def test_a_proven_lack_is_stated_even_if_the_nearest_design_is_unproven(monkeypatch):
    def cut_short(*arguments, solve=CapacityDiagnosis._solved):
        probe = solve(*arguments)
        return SimpleNamespace(best=probe.best, objective=probe.objective, bound=0.0)

    monkeypatch.setattr(CapacityDiagnosis, "_solved", cut_short)
    result = solved(DEPOTS | {"allocation": "single", "demand": [4, 4, 4], "capacity": 6})
    assert result.status == "infeasible"
    assert result.notes[0].startswith("There is no design that serves every customer.")


def test_a_notebook_shows_the_cost_by_part():
    result = solved(DEPOTS)
    assert "<th>Cost by part</th><td>fixed 20 + transport 11" in result._repr_html_()
    assert "by part" not in attrs.evolve(result, details={"costs": {"a": [1]}})._repr_html_()


@pytest.mark.slow
def test_a_customer_of_a_lost_site_is_shown_with_that_site(tmp_path):
    """The second site is near enough and has room, but may not take them in one scenario alone."""
    lost = {"capacity": [[9, 0], [9, 9]], "probabilities": [0.9, 0.1], "shortage_cost": 10}
    words, table = answer(DEPOTS | lost | {"allocation": "single", "hubs": 2}, tmp_path)
    assert "1 (its hub 1 has no capacity, 100% unserved in scenario 2)" in words
    assert [(row["node"], row["breaking_hub"]) for row in table("at_risk")] == [
        ("1", "1"),
        ("2", "1"),
    ]


@pytest.mark.slow
def test_a_hub_does_not_count_customers_that_lack_backup(tmp_path):
    """Only the first customer has both sites within 5."""
    backup = {"use": "hub-max-covering", "theta": 5, "cover": 2, "hubs": 2}
    backup |= {key: DEPOTS[key] for key in ("distances", "distance_rows", "demand")}
    hubs = answer(backup, tmp_path)[1]("hubs")
    assert [(row["nodes_nearest"], float(row["demand"])) for row in hubs] == [("1", 4), ("0", 0)]
