"""Small files in the shapes that planners' files have, from the recipe to the answer."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import metahub
from support.running import cli

CASES = Path(__file__).parent / "cases"
DEGREES = {"columns": {"lon": "X", "lat": "Y"}}
SWISS = {"columns": {"name": "Ortsname", "x": "E", "y": "N"}}
pytestmark = pytest.mark.usefixtures("proofs_in_process")


def solved(case, **keys):
    overrides = {f"problem.{key}": value for key, value in keys.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return metahub.run(CASES / case / "recipe.toml", overrides=overrides)


@pytest.mark.parametrize(
    ("case", "keys", "objective"),
    [
        ("alpha-zero-no-route", {"limit": "access"}, 2),
        ("arcgis-cutoff", {}, 2),
        ("arcgis-dash-name", {}, 4600),
        ("cost-column-not-offered", {}, 15),
        ("costs-long", {}, 4200),
        ("link-id-read-as-road-end", {}, 24),
        ("numbered-header-read-as-customer", {}, 35),
        ("one-way-times-use-the-longer-direction", {}, 1),
        ("one-way-times-use-the-longer-direction", {"direction": "from-site"}, 3),
        ("row-numbered-long-table-read-as-matrix", {}, 53),
        ("tntp-metadata-lines", {}, 10),
        ("two-column-demand-table-refused", {}, 310),
        ("currency-costs", {}, 2800),
        ("duplicate-names", {}, 12),
        ("fixed-cost-loses-to-cost-per-unit", {"cost_columns": ["fixed_cost"]}, 2800),
        ("geojson-points", {}, 14),
        ("header-not-recognised", SWISS, 2),
        ("hhmm-times", {}, 2800),
        ("hhmm-times", {"distances": CASES / "hhmm-times" / "t.xlsx"}, 2800),
        ("matrix-with-latlon", {}, 2),
        ("multiline-labels", {}, 4),
        ("router-json", {}, 2),
        ("scenario-names", {}, 2820),
        ("scenarios-long", {}, 2800),
        ("site-not-allowed", {}, 3100),
        ("sites-differ-long", {}, 2),
        ("xy-in-degrees", DEGREES, 3),
    ],
)
def test_a_case_has_its_known_optimum(case, keys, objective):
    result = solved(case, **keys)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective))


@pytest.mark.parametrize(
    ("case", "keys", "selected"),
    [
        ("duplicate-names", {}, ["Newton (South)", "Newton (North)"]),
        ("blank-cell-in-guessed-name-column", {}, ["BBB"]),
        ("numbered-header-read-as-customer", {}, ["1"]),
        ("osrm-joined-by-id", {}, ["Birch"]),
        ("row-numbered-long-table-read-as-matrix", {}, ["2"]),
        ("tntp-metadata-lines", {}, ["2"]),
        ("wkt-point-column", {}, ["Birch"]),
        ("geopackage-not-recognised", {}, ["Birch"]),
        ("ids-from-zero-shifted", {"numbering": "file"}, ["1"]),
        ("sites-differ-long", {}, ["Depot A", "Depot B"]),
    ],
)
def test_hubs_bear_the_names_in_the_file(case, keys, selected):
    assert solved(case, **keys).selected == selected


def test_either_of_two_rows_with_one_name_and_place_is_a_best_hub():
    assert solved("repeated-name-same-place").selected in (["Newton"], ["Newton (row 4)"])


def test_flows_may_leave_pairs_out():
    result = solved("sparse-flows")
    assert (result.selected, result.objective) == (["Cedar"], pytest.approx(6200))


def test_sites_apart_do_not_cover_the_customers_that_share_their_ids():
    assert solved("long-sites-and-customers-same-ids", sites_apart=True).status == "infeasible"


def test_an_edge_list_is_read_as_roads():
    folder = CASES / "road-edge-list"
    problem = {"use": "hub-covering", "roads": folder / "roads.csv", "costs": folder / "c.csv"}
    result = metahub.run("auto", overrides={"problem": {**problem, "theta": 60, "alpha": 0}})
    assert result.objective == 2800


@pytest.mark.parametrize(
    ("case", "code", "words"),
    [
        ("fixed-cost-loses-to-cost-per-unit", 0, ["not from 'fixed_cost'", "'capacity', 'demand'"]),
        ("header-not-recognised", 2, ["columns = {"]),
        ("header-only-long", 2, ["has no rows"]),
        ("hhmm-times", 0, ["h:mm converted to min"]),
        ("ids-from-zero-shifted", 0, ['numbering = "file"']),
        ("long-sites-and-customers-same-ids", 2, ["sites_apart = true"]),
        ("one-way-times-use-the-longer-direction", 0, ["set direction"]),
        ("repeated-name-same-place", 0, ["share a name"]),
        ("road-edge-list", 2, ["'roads'"]),
        ("xy-in-degrees", 0, ["look like degrees", "columns = {"]),
    ],
)
def test_run_names_the_cause_and_the_key(tmp_path, monkeypatch, case, code, words):
    monkeypatch.chdir(tmp_path)
    done = cli("run", CASES / case / "recipe.toml")
    assert done.exit_code == code
    assert [done.stderr.count(word) for word in words] == [1] * len(words)


def test_messages_on_regret_use_the_names_of_the_scenarios():
    problem = {"use": "hub-covering", "distances": np.zeros((2, 2)), "theta": 1, "alpha": 0}
    problem |= {"scenarios": ["dry", "wet"], "probabilities": [0.5, 0.5]}
    tight = metahub.run(
        "exact", overrides={"problem": {**problem, "costs": np.array([[9, 10], [20, 5]])}}
    )
    assert "its largest regret is in scenario wet." in " ".join(tight.notes)
    with pytest.raises(metahub.InputError, match="the optimum of scenario wet is zero"):
        metahub.run(
            "exact", overrides={"problem": {**problem, "costs": np.array([[9, 0], [9, 0]])}}
        )
