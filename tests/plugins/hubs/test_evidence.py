"""A reading needs evidence. Without it the reader asks, and the key that it names settles it."""

import json

import numpy as np
import pytest

import metahub
from metahub import InputError
from support.running import cli
from support.saving import legs_by_name, legs_of, network_from

ABC = ",A,B,C\nA,0,5,7\nB,5,0,9\nC,7,9,0"
ENDS = {"columns": {"from": "a", "to": "b", "distance": "c"}}


@pytest.mark.parametrize(
    ("files", "keys", "asked", "answer", "legs"),
    [
        (
            {"distances": ",a,b,c\n0,1,7,4\n1,1,8,5\n2,2,7,6\n3,2,8,9"},
            {},
            "columns = {",
            ENDS,
            [[4, 5], [6, 9]],
        ),
        (
            {"roads": "nummer,a,b,length\n1,2,1,6\n2,3,2,4"},
            {},
            "columns = {",
            {"columns": {"from": "a", "to": "b"}},
            [[0, 6, 10], [6, 0, 4], [10, 4, 0]],
        ),
        (
            {"distances": "0,1\n4,9\n8,3\n7,5"},
            {"distance_rows": "nodes"},
            'layout = "headed"',
            {"layout": "headed"},
            [[4, 8, 7], [9, 3, 5]],
        ),
        (
            {"distances": "town,P,plant_id\nA,4,9\nB,8,3\nC,7,5"},
            {},
            'layout = "labelled"',
            {"layout": "labelled"},
            [[4, 8, 7], [9, 3, 5]],
        ),
        (
            {"distances": "from,to,km\n1,2,5", "nodes": "rank,name\n2,A\n1,B"},
            {},
            'columns = { id = "rank" }',
            {"columns": {"id": "rank"}},
            [[0, 5], [5, 0]],
        ),
    ],
)
def test_the_key_in_a_question_settles_it(tmp_path, files, keys, asked, answer, legs):
    with pytest.raises(InputError, match=asked):
        network_from(tmp_path, files, **keys)
    assert legs_of(network_from(tmp_path, files, **keys, **answer)).tolist() == legs


@pytest.mark.parametrize(
    "content",
    [
        "id,a,b,length\n1,2,1,6\n2,3,2,4",
        "Road,a,b,length\nHigh St,2,1,6\nHigh St,3,2,4",
        "a,b,length,lanes\n1,2,6,1\n2,3,4,2",
        "id,parent,length,lanes\n2,1,6,1\n3,2,4,2",
        "a,b,street,length\n2,1,High St,6\n3,2,Quay,4",
        ",a,b,w\n0,1,2,6\n1,2,3,4",
        "from,to,length\n,,km\n1,2,6\n2,3,4",
        "<END OF METADATA>\n~ note\n~ Init node\tTerm node\tLength\t;\n\t1\t2\t6\t;\n2\t3\t4\t;",
    ],
)
def test_the_ends_of_roads_are_found(tmp_path, content):
    assert legs_by_name(network_from(tmp_path, {"roads": content}))["1"] == {
        "1": 0,
        "2": 6,
        "3": 10,
    }


@pytest.mark.parametrize(
    ("content", "back"),
    [
        ("from,to,km\nA,B,5\nB,A,6\nA,C,7\nC,B,2", np.inf),
        ("from,to,km\nA,B,5\nA,C,7\nC,A,NULL", np.inf),
        (",A,B,C\nA,0,5,7\nB,6,0,\nC,,,0", np.inf),
        ("from,to,km\nA,B,5\nA,C,7\nB,C,1", 7),
        (",A,B,C\nA,0,5,7\nB,,0,\nC,,,0", 7),
    ],
)
def test_only_a_triangle_has_a_way_back_under_no_route(tmp_path, content, back):
    files = {"distances": content}
    network = network_from(tmp_path, files, missing_pairs="no-route", direction="to-site")
    assert legs_by_name(network)["A"]["C"] == back


@pytest.mark.parametrize(
    "files",
    [
        {"nodes": "name,x,y,cost\n-,km,km,EUR\nA,0,0,1\nB,3,4,1"},
        {"nodes": "name,x,y\ntext,[m],[m]\nA,0,0\nB,3,4"},
        {"distances": "from,to,distance\nname,name,(km)\nA,B,5"},
        {"distances": "from,to,distance\n-,-,-\nA,B,5"},
        {"distances": ",A,B\n,min,min\nA,0,5\nB,5,0"},
    ],
)
def test_a_row_of_units_under_the_header_is_left_out(tmp_path, files):
    network = network_from(tmp_path, files)
    assert legs_by_name(network) == {"A": {"A": 0, "B": 5}, "B": {"A": 5, "B": 0}}
    assert "row 2 holds units" in network.warnings[0]


@pytest.mark.parametrize("header", ["scenario,site,cost", "season,Ort,Preis"])
def test_costs_may_have_a_row_for_each_site_and_scenario(tmp_path, header):
    rows = [header, "dry,C,3", "wet,A,4", "dry,A,1", "wet,C,6", "dry,B,2", "wet,B,5"]
    network = network_from(tmp_path, {"distances": ABC, "costs": "\n".join(rows)})
    assert (network.scenario_names, network.costs.tolist()) == (
        ["dry", "wet"],
        [[1, 2, 3], [4, 5, 6]],
    )
    with pytest.raises(InputError, match="cost of 'B' in scenario 'wet'"):
        network_from(
            tmp_path, {"distances": ABC, "costs": "\n".join(["scenario,site,cost", *rows[1:-1]])}
        )


@pytest.mark.parametrize(
    ("code", "point", "degrees"),
    [
        (4490, [116.4, 39.9], [116.4, 39.9]),
        (7844, [151.2, -33.9], [151.2, -33.9]),
        (7856, [334e3, 6252e3], [151.2, -33.86]),  # Sydney, in metres.
    ],
)
def test_geojson_may_be_in_any_system(tmp_path, code, point, degrees):
    system = {"properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    content = {
        "type": "Feature",
        "crs": system,
        "geometry": {"type": "Point", "coordinates": point},
    }
    (path := tmp_path / "p.json").write_text(json.dumps(content))
    assert metahub.read_table(path).numbers[1].tolist() == pytest.approx(degrees, abs=0.01)


def test_row_numbers_are_never_the_distances(tmp_path):
    with pytest.raises(InputError, match="no column for the distance"):
        network_from(tmp_path, {"distances": ",from,to\n0,A,B\n1,A,C\n2,B,C"})


@pytest.mark.parametrize(
    ("files", "keys", "message"),
    [
        ({"distances": ",a,b,t\n0,1,2,5\n1,1,3,7\n2,2,3,9"}, {}, "only numbered"),
        ({"distances": ",a,b,t\n0,11,1,2.5\n1,11,5,4\n2,14,5,3\n3,19,3,1"}, {}, "only numbered"),
        ({"distances": "0,1,2\n9,3,2\n8,4,6"}, {}, "may number the columns"),
        (
            {"distances": "11,25,13\n9.5,3.5,2.5\n8.5,4.5,6.5"},
            {"distance_rows": "nodes"},
            "may number",
        ),
        (
            {"distances": "from,to,km\n7,8,1\n7,9,1\n8,9,1", "nodes": "zone,t\n9,1\n7,1\n6,2"},
            {},
            "'6' is not in",
        ),
    ],
)
def test_numbers_that_may_be_ids_are_not_taken_for_anything_else(tmp_path, files, keys, message):
    with pytest.raises(InputError, match=message):
        network_from(tmp_path, files, **keys)


def test_a_row_numbered_matrix_of_whole_minutes_is_still_a_matrix(tmp_path):
    minutes = np.random.default_rng(0).integers(1, 20, (100, 3))
    rows = [",P,Q,R", *(",".join(map(str, [at, *row])) for at, row in enumerate(minutes))]
    assert np.array_equal(
        legs_of(network_from(tmp_path, {"distances": "\n".join(rows)})), minutes.T
    )


def test_a_site_may_be_called_like_a_heading(tmp_path):
    files = {"distances": "Depot,Quay\n4.5,9\n8,3\n7,5"}
    assert network_from(tmp_path, files, distance_rows="nodes").sites == ["Depot", "Quay"]


def test_check_shows_the_roles_and_run_has_one_line_of_guesses(tmp_path):
    (tmp_path / "d.csv").write_text("Werk,Kunde,km\nP,A,1\nP,B,2\nQ,A,3\nQ,B,4")
    (tmp_path / "n.csv").write_text("ward,people\nA,1\nB,2")
    keys = "distances = 'd.csv'\nnodes = 'n.csv'\ndemand = 'people'\nhubs = 1"
    (recipe := tmp_path / "r.toml").write_text(
        f"extends = 'auto'\n[problem]\nuse = 'facility-location'\n{keys}"
    )
    shown = cli("check", recipe).stdout
    for role in "origin in 'Werk'", "destination in 'Kunde'", "distance in 'km'", "names in 'ward'":
        assert role in shown
    assert "demand in 'people'" in shown
    assert "sites are its origins" in shown
    (line,) = cli("run", recipe).stderr.splitlines()
    assert all(word in line for word in ("Guessed:", "'Werk'", "'ward'"))
