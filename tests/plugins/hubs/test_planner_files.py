"""Capacities, orders, existing sites and shapes, as planners keep them."""

import math
import sys

import numpy as np
import pytest

import metahub
from metahub import InputError
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.loading import load_network
from support.gis import save_layer
from support.saving import legs_by_name

TOWNS = "name,x,y\nAlder,0,0\nBirch,30,40\nCedar,60,80\n"
NUMBERED = "id,x,y\n1,0,0\n2,30,40\n3,60,80\n"
DEPOTS = "name,x,y,cost,room_dry,room_wet,status\nP,0,5,7,10,0,Existing\nQ,9,9,8,inf,20,planned\n"
ROOM = ["room_dry", "room_wet"]
KM_IN_A_DEGREE = 6371.0088 * math.pi / 180


@pytest.fixture
def read(tmp_path):
    def read(**keys):
        """A text of several lines is the content of a file."""
        for key, text in (keys := {"nodes": TOWNS, **keys}).items():
            if isinstance(text, str) and "\n" in text:
                keys[key] = tmp_path / f"{key}.csv"
                keys[key].write_text(text, encoding="utf-8")
        needs = dict.fromkeys(("costs", "demand", "capacity", "cover"), "optional")
        return load_network(NetworkKeys(**keys), **needs)

    return read


def names(network, mask):
    return [network.sites[at] for at in np.flatnonzero(mask)]


@pytest.mark.parametrize(
    ("capacity", "values"),
    [
        (5, [[5, 5]]),
        ("room_dry", [[10, math.inf]]),
        (ROOM, [[10, math.inf], [0, 20]]),
        (np.array([3, math.inf]), [[3, math.inf]]),
        (np.array([[1, 2, 3], [4, 5, 6]]), [[1, 4], [2, 5], [3, 6]]),
        ("4\n6\n", [[4, 6]]),
        ("depot,capacity\nq,6\nP,4\n", [[4, 6]]),
        ("site,scenario,capacity\nP,a,4\nQ,a,6\nQ,b,0\nP,b,1\n", [[4, 6], [1, 0]]),
    ],
)
def test_capacity_in_each_form(read, capacity, values):
    assert read(sites=DEPOTS, capacity=capacity).capacity.tolist() == values


def test_scenarios_of_capacity_meet_those_of_demand_by_name(read):
    nodes = "name,x,y,d_wet,d_dry,kg,need\nA,0,0,1,2,9,2\n"
    keys = {"nodes": nodes, "sites": DEPOTS, "capacity": ROOM, "demand": ["d_wet", "d_dry"]}
    network = read(**keys)
    assert (network.scenario_names, network.capacity[0].tolist()) == (["wet", "dry"], [0, 20])
    assert (network.load.tolist(), network.cover.tolist()) == ([[1], [2]], [1])
    network = read(**keys, load="kg", cover="need")
    assert (network.load.tolist(), network.cover.tolist()) == ([[9], [9]], [2])


def test_capacities_beside_distances_or_costs_are_neither(read):
    long = "site,customer,km,room\nP,A,1,7\nP,B,2,7\nP,C,2,7\nQ,A,3,9\nQ,B,4,9\nQ,C,5,9\n"
    assert read(nodes=None, distances=long, capacity="room").capacity.tolist() == [[7, 9]]
    network = read(costs="name,rent,room\nAlder,1,4\nBirch,2,5\nCedar,3,6\n", capacity="room")
    assert (network.costs.tolist(), network.capacity.tolist()) == ([[1, 2, 3]], [[4, 5, 6]])


def test_classic_files_have_capacities_and_loads(read):
    uflp = "2 1\n10 5\n20 6\n4 30 40\n"
    network = read(nodes=None, file=uflp, capacity="file")
    assert (network.capacity.tolist(), network.load.tolist()) == ([[10, 20]], [[4]])
    assert network.demand.tolist() == [[1]]
    worded = uflp.replace("20", "capacity")
    assert read(nodes=None, file=worded, capacity=8).load.tolist() == [[4]]
    with pytest.raises(InputError, match=r"row 3, column 1: .*Set 'capacity' to a number"):
        read(nodes=None, file=worded, capacity="file")
    ap = "2\n0 0\n3 4\n1 2\n3 4\n1\n3\n0.75\n2\n50\n60\n7\n8\n"
    assert read(nodes=None, file=ap, capacity="file").capacity.tolist() == [[7, 8]]


def test_what_is_not_used_is_mentioned(read):
    said = " ".join(read(nodes="name,x,y,capacity\nA,0,0,5\n", load=2, crs="plane").warnings)
    assert "the column 'capacity' is not used" in said
    assert "'load' is not used" in said
    assert "'crs' is not used" in " ".join(read(nodes="lat,lon\n1,2\n", crs="plane").warnings)


@pytest.mark.parametrize(
    ("nodes", "orders", "columns", "demand"),
    [
        (TOWNS, "order,customer,qty,price\n1,Cedar,2,9\n2,alder,3,9\n3,Cedar,4,9\n", {}, [3, 0, 6]),
        (TOWNS, "date,ship to,Stück\n2024-01-02,Birch,2\n2024-01-03,Birch,5\n", {}, [0, 7, 0]),
        (TOWNS, "order_id,town\n1,Birch\n2,Birch\n3,Alder\n", {}, [1, 2, 0]),
        (TOWNS, "town\nBirch\n\nBirch\n", {}, [0, 2, 0]),
        (TOWNS, "Birch,2\nBirch,3\n", {}, [0, 5, 0]),
        (TOWNS, "a,b,kg,qty\nAlder,Birch,1,5\n", {"customer": "b", "demand": "kg"}, [0, 1, 0]),
        (NUMBERED, "id,customer_id,quantity\n1,3,1\n2,3,2\n3,1,3\n", {}, [3, 0, 3]),
        (NUMBERED, "order_no,node,quantity\n1,3,1\n2,3,2\n3,1,3\n", {}, [3, 0, 3]),
    ],
)
def test_demand_is_summed_from_orders(read, nodes, orders, columns, demand):
    network = read(nodes=nodes, demand=orders, columns=columns)
    assert network.demand.tolist() == [demand]
    assert any("whose demand is taken as 0" in one for one in network.warnings)


def test_orders_may_have_scenarios(read):
    orders = "town,year,qty\nAlder,2025,1\nBirch,2024,2\nBirch,2024,3\nCedar,2025,4\n"
    network = read(demand=orders, columns={"scenario": "year"})
    assert network.scenario_names == ["2024", "2025"]
    assert network.demand.tolist() == [[0, 5, 0], [1, 0, 4]]


def test_orders_with_coordinates_may_be_the_nodes_too(read, tmp_path):
    (path := tmp_path / "o.csv").write_text(
        "order,customer,x,y,qty\n1,A,0,0,2\n2,B,3,4,1\n3,A,0,0,5\n"
    )
    network = read(nodes=path, demand=path)
    assert (network.customers, network.demand.tolist()) == (["A", "B"], [[7, 1]])


@pytest.mark.usefixtures("proofs_in_process")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_recipe_s_text_is_a_column_or_else_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "towns.csv").write_text("name,x,y,people\nA,0,0,9\nB,3,4,1\n")
    for name in "orders.csv", "people":
        (tmp_path / name).write_text("town,qty\nA,2\nB,2\nB,1\n")

    def objective(demand):
        problem = {"use": "facility-location", "nodes": "towns.csv", "hubs": 1, "demand": demand}
        return metahub.run({"problem": problem, "solver": {"use": "exact"}}).objective

    assert (objective("orders.csv"), objective("people")) == (10, 5)
    with pytest.raises(
        InputError, match=r"no table has a column 'order\.csv'.*Nor is there a file"
    ):
        objective("order.csv")


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ({"column": "status", "is": "existing"}, ["P"]),
        ({"column": "Status", "is": ["planned", "existing"]}, ["P", "Q"]),
        ({"column": "room_wet", "is": 0}, ["P"]),
        ("Q\n", ["Q"]),
        ("store\nq\n\nP\n", ["P", "Q"]),
        ("name,since\nQ,1990\n", ["Q"]),
        ("x,y\n9,9.001\n", ["Q"]),
    ],
)
@pytest.mark.parametrize("key", ["open", "closed"])
def test_sites_are_opened_and_closed_by_a_column_or_a_table(read, key, given, wanted):
    network = read(sites=DEPOTS, **{key: given})
    assert (network.sites, names(network, getattr(network, key))) == (["P", "Q"], wanted)


def test_a_column_of_yes_and_no_needs_no_value(read):
    network = read(nodes="name,x,y,built\nA,0,0,\nB,1,1,Yes\nC,2,2,0\n", open={"column": "built"})
    assert (names(network, network.open), network.warnings) == (["B"], [])


def test_existing_sites_with_places_of_their_own_join_the_candidates(read):
    existing = "name,x,y,room_dry\nOld,30,0,4\nP,0,5,99\nQ,60,0,5\n"
    network = read(sites=DEPOTS, open=existing, capacity="room_dry", cost_columns=["cost"])
    assert network.sites == ["P", "Q", "Old", "Q (open.csv)"]
    assert network.open.tolist() == [True, False, True, True]
    assert network.capacity.tolist() == [[10, math.inf, 4, 5]]
    assert network.costs.tolist() == [[7, 8, 0, 0]]
    assert legs_by_name(network)["Old"]["Birch"] == 40
    network = read(sites=DEPOTS, open="name,x,y,cost\nOld,30,0,3\n", cost_columns=["cost"])
    assert network.costs.tolist() == [[7, 8, 3]]
    network = read(open="x,y\n30,0\n")
    assert (len(network.customers), network.customer_at.tolist()) == (3, [0, 1, 2, -1])
    assert names(network, network.open) == ["open.csv 1"]


def test_so_do_those_that_only_the_distances_know(read):
    distances = "site,customer,km\nP,A,1\nP,B,2\nOld,A,3\nOld,B,4\n"
    network = read(nodes=None, distances=distances, sites="name\nP\n", open="name\nOld\n")
    assert (names(network, network.open), legs_by_name(network)["Old"]["B"]) == (["Old"], 4)


@pytest.mark.parametrize(
    "nodes",
    [
        "name,geometry\nA,POINT (0 50)\nB,POINT (0 51)\n",
        "WKT;ort\nPoint Z (0 50 7);A\npoint(0 5.1e1);B\n",
        "name,the_geom\nA,SRID=4326;POINT(0 50)\nB,SRID=4326;MULTIPOINT((0 51))\n",
        'shape,label\n"POINT ZM (0 50 1 2)",A\n"POINT ZM (0 51 1 2)",B\n',
        "name,lat,lon,wkt\nA,50,0,POINT (9 9)\nB,51,0,POINT (9 9)\n",
    ],
)
def test_points_in_wkt_need_no_extra(read, monkeypatch, nodes):
    for library in "pyproj", "shapely":
        monkeypatch.setitem(sys.modules, library, None)
    assert legs_by_name(read(nodes=nodes))["A"]["B"] == pytest.approx(KM_IN_A_DEGREE)


def test_polygons_in_wkt_need_it_only_where_they_give_the_distances(read, monkeypatch):
    nodes = 'name,wkt\nA,"POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0))"\nB,POINT (4 5)\n'
    assert legs_by_name(read(nodes=nodes, crs="plane"))["A"]["B"] == 5
    monkeypatch.setitem(sys.modules, "shapely", None)
    assert read(nodes=nodes, distances=",A,B\nA,0,7\nB,7,0\n").customer_points is None
    with pytest.raises(InputError, match=r"row 2 \(A\), column 2 \(wkt\): is a polygon.*\[gis\]"):
        read(nodes=nodes)


def test_files_in_different_systems_meet_on_the_globe(read, tmp_path):
    # Web Mercator's metres are half a metre long at this latitude.
    north = f"POINT (0 {6378137 * math.asinh(math.sqrt(3))})"
    bare = save_layer(tmp_path / "bare.shp", [north], None, name=["P"])
    for sites, crs in [
        (save_layer(tmp_path / "s.shp", [north], "EPSG:3857", name=["P"]), None),
        (bare, "EPSG:3857"),
        (f"name,wkt\nP,SRID=3857;{north}\n", None),
        (f"name,x,y\nP,0,{north[9:-1]}\n", "EPSG:3857"),
    ]:
        network = read(nodes="name,lat,lon\nA,61,0\n", sites=sites, crs=crs)
        assert legs_by_name(network)["P"]["A"] == pytest.approx(KM_IN_A_DEGREE)
        assert "great circles in km" in " ".join(network.warnings)
    assert "names no coordinate system, and its places are points" in read(nodes=bare).warnings[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        *(
            (
                {"sites": DEPOTS.replace("inf", cell), "capacity": ROOM},
                rf"\(Q\), column 5 .*{words}",
            )
            for cell, words in [("", "is blank"), ("-3", "negative"), ("big", "not a capacity")]
        ),
        ({"capacity": -1}, "every capacity must be a number, 0 or more, and one is -1"),
        ({"capacity": "room"}, "no table has a column 'room' with one value for each site"),
        ({"capacity": "file"}, "needs a 'file'"),
        ({"capacity": "1\n2\n"}, "has 2 numbers for 3 sites"),
        ({"capacity": "site,capacity\nAlder,1\nBirch,1\n"}, "no row gives the capacity of 'Cedar'"),
        ({"capacity": "site,capacity\nAlder,1\nAlder,1\n"}, "row 3, column 1: another row"),
        ({"capacity": "x", "open": "name,lat,lon\nOld,1,1\n"}, "coordinates of one kind"),
        ({"sites": DEPOTS, "capacity": ROOM, "open": TOWNS}, "open.csv, row 2.*no column 'room_"),
        ({"cover": "x"}, "is 0 for 'Alder', and must be a whole number"),
        ({"demand": "town,qty\nAlder,1\nBurch,1\n"}, "row 3, column 1: 'Burch'.*mean 'Birch'"),
        ({"demand": "town,qty\nAlder,1\n,1\n"}, "row 3, column 1: is blank"),
        ({"demand": "town,qty\nAlder,-1\n"}, r"row 2 \(Alder\), column 2 \(qty\).*negative"),
        ({"demand": "town,qty,weight\nAlder,1,2\n"}, "not clear which column has the demand"),
        ({"demand": "from,to,qty\nAlder,Birch,1\n"}, "not clear which column has the customers"),
        ({"open": "Alder\nBurch\n"}, "open.csv, row 2, column 1: 'Burch' is not one of"),
        ({"open": {"column": "name", "is": "Oak"}}, "no site has 'Oak' in 'name'. Its values"),
        ({"open": {"column": "name"}}, "'Alder' is neither yes nor no"),
        ({"open": {"column": "name", "equals": "Alder"}}, "must be a list of sites, a file, or"),
        ({"open": "Alder\n", "closed": {"column": "x", "is": 0}}, "both open and closed"),
        ({"nodes": "name,wkt\nA,POINT (1 2)\nB,POINT EMPTY\n"}, r"row 3 \(B\).*is no point"),
        ({"nodes": "name,x,y\nA,1,2\n", "crs": "British"}, "'British' is no known coordinate"),
    ],
)
def test_a_fault_is_named_with_its_place(read, keys, words):
    with pytest.raises(InputError, match=words):
        read(**keys)
