"""Candidate sites apart from the customers, and roads between them."""

import itertools

import numpy as np
import pytest

from metahub import InputError
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.loading import load_network
from support.saving import legs_by_name, legs_of, network_from, network_of

SQUARE = ",A,B,C,D\nA,0,1,2,3\nB,4,0,5,6\nC,7,8,0,9\nD,10,11,12,0"
DEPOTS = {"P": {"A": 10, "B": 11, "C": 30}, "Q": {"A": 40, "B": 50, "C": 60}}
ROWS = [(site, town, km) for site, row in DEPOTS.items() for town, km in row.items()]


def long(header, row):
    return "\n".join([header] * bool(header) + [row.format(*cells) for cells in ROWS])


@pytest.mark.parametrize("sites", [{}, {"sites": "name\nP\nQ"}, {"sites": "P\nQ"}])
@pytest.mark.parametrize(
    "content",
    [
        ",A,B,C\nP,10,11,30\nQ,40,50,60",
        ",P,Q\nA,10,40\nB,11,50\nC,30,60",
        "km,P,Q\nA,10,40\nB,11,50\nC,30,60",
        "customer,P,Q,remarks\nA,10,40,new\nB,11,50,\nC,30,60,",
        "customer,P,Q\nA,10,40\nB,11,50\nC,30,60\nTotal,51,150",
        long("Werk,Kunde,km,Wer,Was", "{0},{1},{2},x,y"),
        long("from,to,km", "{0},{1},{2}"),
        long("from,to,km", "{1},{0},{2}"),
        long("", "{0},{1},{2}"),
        long("km,store,customer,zone,note", "{2},{0},{1},7,x"),
        long("distance,name,DestinationName,demand", "{2},{0},{1},5"),
        long("InputID,TargetID,Distance", "{1},{0},{2}"),
        long("origin_id,destination_id,entry_cost,network_cost,total_cost", "{0},{1},1,2,{2}"),
        long("FROM_ID,TO_ID,DURATION_H,DIST_KM", "{0},{1},0.5,{2}"),
        long(
            "ObjectID,Name,OriginID,DestinationID,DestinationRank,Total_Miles,Shape_Length",
            "1,{0} - {1},1,1,1,{2},99",
        ),
    ],
)
def test_sites_by_customers_are_read_either_way_round(tmp_path, content, sites):
    network = network_from(tmp_path, {"distances": content, **sites})
    assert legs_by_name(network) == DEPOTS
    assert network.customer_at.tolist() == [-1, -1]
    assert network.links is None


@pytest.mark.parametrize(
    ("files", "keys"),
    [
        ({"sites": "name\nA\nB\nC"}, {}),
        ({"nodes": "name\nP\nQ"}, {}),
        ({"costs": "name,cost\nA,1\nB,2\nC,3"}, {}),
        ({}, {"distance_rows": "nodes"}),
        ({}, {"open": ["C"]}),
        ({}, {"columns": {"site": "to"}}),
    ],
)
def test_what_the_recipe_says_of_the_sites_goes_before_the_shorter_axis(tmp_path, files, keys):
    files = {"distances": long("from,to,km", "{0},{1},{2}"), **files}
    network = network_from(tmp_path, files, **keys)
    assert (network.sites, network.warnings) == (["A", "B", "C"], [])


def test_taking_the_shorter_axis_for_the_sites_is_announced(tmp_path):
    network = network_from(tmp_path, {"distances": long("from,to,km", "{0},{1},{2}")})
    assert "2 origins were taken for the candidate sites" in network.warnings[0]


def test_a_tall_matrix_with_numeric_ids_is_not_a_long_table(tmp_path):
    rows = [f"{1001 + at},{at + 5},{20 - at}" for at in range(9)]
    network = network_from(tmp_path, {"distances": "\n".join(["zip,P,Q", *rows]), "sites": "P\nQ"})
    assert legs_by_name(network)["Q"]["1009"] == 12


def test_a_bare_rectangle_is_turned_to_suit_the_tables(tmp_path):
    files = {"distances": "10,11,30,1,2\n40,50,60,3,4", "sites": "name\nV\nW\nX\nY\nZ"}
    assert legs_by_name(network_from(tmp_path, files))["W"] == {"1": 11, "2": 50}


def test_sites_among_the_nodes_keep_both_directions_and_their_links(tmp_path):
    files = {"distances": SQUARE, "sites": "name,cost\nD,4\nB,2"}
    network = network_from(tmp_path, files, costs=None)
    view, both = network.access.expected, np.arange(2)
    assert (network.customer_at.tolist(), network.costs.tolist()) == ([3, 1], [[4, 2]])
    assert view.outward(both).tolist() == [[10, 11, 12, 0], [4, 0, 5, 6]]
    assert view.inward(both).tolist() == [[3, 6, 9, 0], [1, 0, 8, 11]]
    assert network.links.expected.outward(both).tolist() == [[0, 11], [6, 0]]


def test_one_matrix_may_span_sites_and_customers_and_what_is_left_is_named(tmp_path):
    files = {"distances": SQUARE, "sites": "name\nD", "nodes": "name\nB\nA"}
    network = network_from(tmp_path, files, direction="longer")
    assert legs_by_name(network) == {"D": {"B": 11, "A": 10}}
    assert network.warnings == ["distances.csv: left out, as not in 'nodes' or 'sites': 'C'."]


def test_a_site_is_at_a_customer_only_with_its_name_and_its_coordinates(tmp_path):
    files = {"nodes": "id,x,y\n1,0,0\n2,3,4\n3,6,8", "sites": "id,x,y\n1,0,0\n2,6,0"}
    network = network_from(tmp_path, files)
    assert network.customer_at.tolist() == [0, -1]
    assert legs_of(network).tolist() == [[0, 5, 10], [6, 5, 8]]
    assert network.links.expected.lengths(np.arange(2)).tolist() == [[0, 6], [6, 0]]
    assert "Straight lines run from 5 to 10." in network.notes


def test_equal_ids_with_a_distance_between_them_are_asked_about(tmp_path):
    files = {"distances": "from,to,km\n1,1,80\n1,2,10\n2,1,15\n2,2,70"}
    files["distances"] += "\n1,3,90\n2,3,5"
    with pytest.raises(InputError, match="sites_apart"):
        network_from(tmp_path, files)
    apart = network_from(tmp_path, files, sites_apart=True)
    assert legs_of(apart).tolist() == [[80, 10, 90], [15, 70, 5]]
    assert legs_of(network_from(tmp_path, files, sites_apart=False))[0, 0] == 0


def test_links_come_from_their_key_or_are_asked_for(tmp_path):
    files = {"distances": long("site,customer,km", "{0},{1},{2}"), "links": "from,to,km\nQ,P,7"}
    links = network_from(tmp_path, files).links
    assert links.expected.lengths(np.arange(2)).tolist() == [[0, 7], [7, 0]]
    with pytest.raises(InputError, match="Set 'links'"):
        load_network(NetworkKeys(distances=tmp_path / "distances.csv"), links="required")


@pytest.mark.parametrize("last", ["", "Q,C,", "Q,C,NULL"])
def test_a_pair_beyond_a_cutoff_has_no_route_only_when_the_recipe_says_so(tmp_path, last):
    files = {"distances": long("site,customer,km", "{0},{1},{2}").replace("Q,C,60", last)}
    with pytest.raises(InputError, match="missing_pairs"):
        network_from(tmp_path, files)
    assert legs_by_name(network_from(tmp_path, files, missing_pairs="no-route"))["Q"]["C"] == np.inf


def test_open_and_closed_sites_are_found_by_name_or_id(tmp_path):
    files = {"nodes": "id,name,x,y\n7,Alder,0,0\n8,Birch,1,1\n9,Cedar,2,2"}
    network = network_from(tmp_path, files, open=["alder", 9], closed=["Birch"])
    assert (network.open.tolist(), network.closed.tolist()) == ([1, 0, 1], [0, 1, 0])
    with pytest.raises(InputError, match="Did you mean 'Alder'"):
        network_from(tmp_path, files, open=["Aldr"])
    with pytest.raises(InputError, match="'Birch' cannot be both"):
        network_from(tmp_path, files, open=[8], closed=["Birch"])


@pytest.mark.parametrize("seed", range(5))
def test_roads_give_the_paths_that_floyd_and_warshall_find(tmp_path, seed):
    rng, size = np.random.default_rng(seed), 7
    paths, rows = np.where(np.eye(size), 0, np.inf), ["from,to,km,oneway"]
    for one, other in itertools.combinations(range(size), 2):
        if other == one + 1 or rng.random() < 0.3:
            km, one_way = rng.integers(9), rng.random() < 0.4
            rows.append(f"{one},{other},{km},{'yes' if one_way else 'no'}")
            paths[one, other], paths[other, one] = km, np.inf if one_way else km
    for via in range(size):
        paths = np.minimum(paths, paths[:, [via]] + paths[via])
    files = {"roads": "\n".join(rows), "sites": "id\n5\n1", "nodes": "id\n0\n6\n1"}
    network, both = network_from(tmp_path, files), np.arange(2)
    assert np.array_equal(network.access.expected.outward(both), paths[np.ix_([5, 1], [0, 6, 1])])
    assert np.array_equal(network.access.expected.inward(both), paths.T[np.ix_([5, 1], [0, 6, 1])])
    assert np.array_equal(network.links.expected.outward(both), paths[np.ix_([5, 1], [5, 1])])


@pytest.mark.parametrize(
    ("roads", "keys"),
    [
        (["from,to,km\nA,B,1\nB,C,2\nA,C,9\nC,D,1", "from,to,km\nA,B,1\nA,C,9"], {}),
        ("from,to,dry,wet\nA,B,1,1\nB,C,2,inf\nA,C,9,9\nC,D,1,inf", {"scenarios": ["dry", "wet"]}),
        ("scenario,from,to,km\na,A,B,1\na,B,C,2\na,A,C,9\na,C,D,1\nb,A,B,1\nb,A,C,9", {}),
    ],
)
def test_a_road_closed_in_one_scenario_is_driven_around(tmp_path, roads, keys):
    network = network_from(tmp_path, {"roads": roads}, **keys)
    assert legs_by_name(network, 0)["B"] == {"A": 1, "B": 0, "C": 2, "D": 3}
    assert legs_by_name(network, 1)["B"] == {"A": 1, "B": 0, "C": 10, "D": np.inf}


def test_a_routers_reply_is_joined_to_the_tables_in_their_order(tmp_path):
    files = {"distances": '{"code":"Ok","durations":[[10,11,30],[40,50,60]]}'}
    files |= {"nodes": "name\nA\nB\nC", "sites": "name\nP\nQ"}
    assert legs_by_name(network_from(tmp_path, files)) == DEPOTS
    files = {"distances": '{"code":"Ok","durations":[[0,6],[6,0]]}', "nodes": "name\nA\nB"}
    assert legs_by_name(network_from(tmp_path, files))["A"] == {"A": 0, "B": 6}


def test_an_array_may_be_sites_by_customers():
    network = network_of(distances=np.arange(6.0).reshape(2, 3), costs=np.ones(3))
    assert legs_of(network).tolist() == [[0, 3], [1, 4], [2, 5]]
