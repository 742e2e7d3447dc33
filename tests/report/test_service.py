"""The tables and the map that all location models share, on a case worked out on paper."""

import attrs
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from metahub._solve.wording import summary_table
from metahub_hubs.network.distances import Distances, Matrix, Points
from metahub_hubs.network.network import Network
from metahub_hubs.report.map import draw_service
from metahub_hubs.report.service import NO_HUB, Service, Shares, nearest_hubs
from metahub_hubs.report.tables import explain_service

INF = np.inf
DRY = np.array([[1, 4, 9, INF], [5, 5, 5, 5], [8, 6, 2, INF]])
WET = np.array([[1, 7, 9, INF], [5, 5, 5, 5], [8, 6, 3, INF]])
CHANCES = np.array([0.5, 0.5])
DESIGN = np.array([True, False, True])
NETWORK = Network(
    customers=list("abcd"),
    sites=["North", "Middle", "South"],
    customer_at=np.full(3, -1),
    costs=np.array([[1000.0, 1, 2000], [3000, 1, 2000]]),
    has_costs=True,
    open=np.array([False, False, True]),
    closed=np.zeros(3, bool),
    max_hubs=None,
    demand=np.array([[10.0, 20, 5000, 1]] * 2),
    has_demand=True,
    flows=None,
    scenario_names=["dry", "very wet"],
    probabilities=CHANCES,
    access=Distances.of([Matrix(DRY), Matrix(WET)], None, CHANCES),
    links=None,
    unit="km",
)
NEAREST = Service.nearest(NETWORK, DESIGN, [np.array([3]), np.array([1, 3])], linked=False)


def test_the_summary_has_a_row_a_hub_with_the_busiest_first():
    assert summary_table(explain_service(NEAREST).summary)[0] == [
        ["Hub", "Expected cost", "Customers", "Expected demand", "Farthest (km)", "Already open"],
        ["South", "2,000", "1", "5,000", "3", "yes"],
        ["North", "2,000", "2", "20", "4", "no"],
    ]


def test_a_long_summary_is_cut_and_says_where_the_rest_is():
    summary = explain_service(NEAREST).summary
    rows, left_out = summary_table(attrs.evolve(summary, rows=summary.rows * 600))
    assert (len(rows), left_out.startswith("1,180 more are in hubs.csv")) == (21, True)


def test_a_customer_with_no_route_has_no_hub_and_is_at_risk_in_named_scenarios():
    explanation = explain_service(NEAREST)
    assert explanation.details["allocation"] == {"North": ["a", "b"], "South": ["c"]}
    assert explanation.listings[1].rows == [
        ("b", "North", 5.5, 20, "very wet", "very wet", 6, "South"),
        ("d", None, None, 1, "dry; very wet", "dry", None, None),
    ]


def test_a_model_may_give_its_own_allocation():
    own = Service(network=NETWORK, design=DESIGN, hubs=np.array([2, 2, NO_HUB, NO_HUB]))
    assert explain_service(own).details["allocation"] == {"North": [], "South": ["a", "b"]}
    assert own.distances.tolist() == [8, 6, INF, INF]
    assert draw_service(own).allocations.tolist() == [[0, 2], [1, 2]]


def test_the_map_has_each_scenario_s_allocation_and_losses():
    layout = draw_service(NEAREST)
    assert [pairs[:, 1].tolist() for pairs in layout.scenario_allocations] == [[0, 0, 2], [0, 2]]
    assert layout.flagged.tolist() == [False, True, False, True]
    assert (len(layout.links), layout.customers.shape) == (0, (4, 2))


@pytest.mark.parametrize("radius", [None, 6371.0])
def test_the_tree_finds_the_same_nearest_hubs_as_the_full_table(monkeypatch, radius):
    sites, customers = np.split(np.random.default_rng(1).uniform(-80, 80, (24, 2)), [20])
    view = Distances.of([Points.between(sites, customers, radius)], [1, 2], CHANCES).expected
    table = view.lengths(np.arange(20))
    monkeypatch.setattr("metahub_hubs.network.distances._MOST_LEGS_TO_SCAN", 0)
    network = attrs.evolve(NETWORK, customer_at=np.full(20, -1))
    hubs, distances = nearest_hubs(network, view, np.ones(20, bool))
    assert hubs.tolist() == table.argmin(axis=0).tolist()
    assert distances == pytest.approx(table.min(axis=0))


def test_lost_backup_shows_the_distance_of_the_last_hub_needed():
    network = attrs.evolve(NETWORK, cover=np.array([2, 3, 1, 1]))
    lost = explain_service(Service.nearest(network, DESIGN, [np.array([0, 1])] * 2)).listings[1]
    assert [row[-2:] for row in lost.rows] == [(8, "South"), (None, None)]


def test_hubs_with_no_route_between_them_have_no_link_on_the_map():
    between = Matrix.of(np.array([[0, 1, INF], [1, 0, INF], [INF, 2, 0]]))
    network = attrs.evolve(NETWORK, links=Distances.of([between], None, CHANCES))
    links = draw_service(Service.nearest(network, np.ones(3, bool))).links
    assert links.tolist() == [[0, 1], [1, 2]]


# When it is wet South is lost, and North can take only 1,970 of c. Nobody ever reaches d.
SHARED = Service.shared(
    attrs.evolve(NETWORK, capacity=np.array([[2000, 9, 4000], [2000, 9, 0.0]])),
    DESIGN,
    [
        Shares(np.array([0, 0, 0, 2]), np.array([0, 1, 2, 2]), np.array([1, 1, 0.2, 0.8])),
        Shares(np.array([0, 0, 0]), np.array([0, 1, 2]), np.array([1, 1, 0.394])),
    ],
)


def test_shared_customers_give_each_hub_s_use_and_what_goes_short():
    explanation = explain_service(SHARED)
    details, (_, short, allocation, _) = explanation.details, explanation.listings
    assert details["capacity_use"] == {"North": [0.515, 1], "South": [1, None]}
    assert details["allocation"] == {"North": ["a", "b", "c"], "South": ["c"]}
    assert details["unserved_demand"] == pytest.approx([1, 3031])
    dry, wet = 10 + 80 + 9000 + 8000, 10 + 140 + 9 * 1970
    assert details["mean_distance"] == pytest.approx((dry + wet) / (5030 + 2000))
    assert short.rows[0][-4:] == ("very wet", pytest.approx(3030), 9, "North")
    assert [(row[1], row[-1]) for row in allocation.rows if row[0] == "c"] == [
        ("North", 0.297),
        ("South", 0.4),
        (None, 0.303),
    ]
    assert summary_table(explanation.summary)[0][1:] == [
        ["South", "2,000", "1", "2,000", "2", "yes", "4,000", "4,000", "100.0%", "dry"],
        ["North", "2,000", "3", "1,515", "9", "no", "2,000", "2,000", "100.0%", "very wet"],
    ]


def test_the_map_of_shared_customers_has_their_demand_and_shares():
    layout = draw_service(SHARED)
    assert layout.demand.tolist() == [10, 20, 5000, 1]
    assert layout.shares == pytest.approx([1, 1, 0.297, 0.4])
    assert layout.scenario_flagged[1].tolist() == [False, False, True, True]


@pytest.mark.parametrize("height", [0, 1])
def test_the_map_of_very_many_hubs_links_only_neighbours_and_says_so(height):
    size, names = 1200, [str(at) for at in range(1200)]
    points = np.random.default_rng(0).integers(100, size=(size, 2)) * [1.0, height]
    legs = Distances.of([Points(points.T, points.T, None)] * 2, None, CHANCES)
    places = {"customers": names, "sites": names, "site_points": points, "customer_points": points}
    amounts = dict.fromkeys(("costs", "demand"), np.ones((2, size)))
    amounts |= dict.fromkeys(("open", "closed"), np.zeros(size, bool))
    network = attrs.evolve(
        NETWORK, customer_at=np.arange(size), access=legs, links=legs, **places, **amounts
    )
    drawn = draw_service(Service.nearest(network, np.ones(size, bool), [], linked=True))
    graph = coo_array((np.ones(len(drawn.links)), tuple(drawn.links.T)), (size, size))
    assert (connected_components(graph)[0], len(drawn.links) < 3 * size) == (1, True)
    assert "only links between neighbours" in drawn.caption
