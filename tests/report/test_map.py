"""The map of any plugin: its base map, its thinning, its GeoJSON and its page in a browser."""

import json
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest
from matplotlib.path import Path
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import metahub
from metahub._report.map.basemap import base_map, mercator
from metahub._report.map.geojson import geojson
from metahub._report.map.page import map_page
from metahub._report.map.scene import MOST_NODES, scene_of
from support.browser import chromium

NO_PAIRS = np.zeros((0, 2), int)
SITES = ["</script><script>document.title='x'</script>", "<img src=x onerror=alert(1)>", "=1+1"]
CUSTOMERS = ["<b>bold</b> &amp; <!--", "$x$ \u2028 北京"]
SCENARIOS = ["<i>dry</i>", "</option>wet"]


def outline(points, **more):
    points = np.array(points, float)
    nodes = len(more.get("customers", points))
    plain = {"links": NO_PAIRS, "allocations": NO_PAIRS, "flagged": np.zeros(nodes, bool)}
    return metahub.Map(points=points, **{"geographic": True, **plain, **more})


def scene(layout, hubs=None):
    design = np.arange(len(layout.points)) < (hubs or len(layout.points))
    return scene_of(layout, [f"Site {at}" for at in range(len(design))], design)


@attrs.frozen(eq=False)
class Drawn:
    """The first two of three sites are the best design, and the map is given."""

    layout: metahub.Map

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names=SITES, probabilities=[0.5, 0.5], scenario_names=SCENARIOS)

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs @ np.array([[-1.0, -1], [-1, -1], [1, 1]]), np.zeros(len(designs))

    @metahub.hookimpl
    def draw_map(self):
        return self.layout


def report(layout, folder):
    metahub.run("iqpso", overrides={"problem": Drawn(layout), "stop.iterations": 3}, out=folder)
    return folder / "report.html"


@pytest.mark.parametrize(
    ("lon", "lat", "on_land"),
    [
        (2.35, 48.86, True),  # Paris
        (3, 56, False),  # the North Sea
        (-122.44, 37.76, True),  # San Francisco
        (-122.33, 37.7, False),  # its bay
        (-175, 67, True),  # Chukotka, beyond the antimeridian
        (185, 67, True),
        (178, -17.8, True),  # Viti Levu
        (0, -80, True),  # Antarctica
        (51, 42, False),  # the Caspian Sea
    ],
)
def test_the_base_map_has_land_where_the_earth_has(lon, lat, on_land):
    place = mercator(np.array([[lon, lat]], float))[0]
    rings = base_map(np.array([place - 1, place + 1]), 0.002)["land"]
    assert sum(Path(ring).contains_point(place) for ring in rings) % 2 == on_land


@pytest.mark.parametrize(
    ("longitudes", "degrees"),
    [([175, -170, -158], 27), ([-10, 5, 20], 30), ([-20, 100, -170], 210)],
)
def test_a_network_is_drawn_in_its_narrowest_span_of_longitudes(longitudes, degrees):
    assert np.ptp(scene(outline([[lon, 0] for lon in longitudes])).sites[:, 0]) == degrees


def test_a_line_round_the_back_of_the_globe_leaves_the_map_at_both_edges():
    drawn = scene(outline([[-120, 0], [0, 0], [130, 0], [-60, 0], [70, 0]], geographic=True))
    ends = np.array([[[-120.0, 0], [130, 9]], [[0, 0], [70, 0]]])
    assert drawn.lines(ends)[..., 0].tolist() == [[-120, -230], [0, 70], [240, 130]]


def test_geojson_cuts_a_line_at_the_antimeridian():
    layout = outline([[170, 0], [-160, 30], [160, 0]], links=np.array([[0, 1], [1, 0], [0, 2]]))
    features = json.loads(geojson(layout, list("abc"), np.ones(3, bool)))["features"]
    assert [one["geometry"]["coordinates"] for one in features[3:]] == [
        [[[170, 0], [180, 10]], [[-180, 10], [-160, 30]]],
        [[[-160, 30], [-180, 10]], [[180, 10], [170, 0]]],
        [[170, 0], [160, 0]],
    ]


def test_many_hub_links_are_thinned_to_a_connected_few_and_the_caption_says_so():
    points = np.random.default_rng(1).random((40, 2)) + 20 * (np.arange(40) % 2)[:, None]
    drawn = scene(outline(points, links=np.column_stack(np.triu_indices(40, 1))))
    graph = coo_array((np.ones(len(drawn.links)), tuple(drawn.links.T)), (40, 40))
    assert (connected_components(graph)[0], len(drawn.links) < 120) == (1, True)
    assert f"Of 780 hub links, {len(drawn.links)} short" in drawn.caption


def test_a_page_of_very_many_customers_is_a_sample_with_all_those_at_risk():
    random, size = np.random.default_rng(1), 200_000
    flagged = np.arange(size) % 1000 == 0
    pairs = [np.column_stack((np.arange(size), random.integers(0, 50, size))) for _ in range(9)]
    layout = outline(
        random.uniform(-60, 60, (50, 2)),
        customers=random.uniform(-60, 60, (size, 2)),
        customer_names=[f"{at} {'long name ' * 9}" for at in range(size)],
        allocations=pairs[0],
        scenario_allocations=pairs,
        flagged=flagged,
    )
    drawn = scene(layout)
    page = map_page(drawn, metahub.Problem(names=["a"], probabilities=[1 / 9] * 9))
    assert (len(drawn.shown), flagged[drawn.shown].sum()) == (MOST_NODES, 200)
    assert "a sample of 20,000 of the 200,000 customers" in page.caption
    assert "of 9 scenarios" in page.caption
    assert len(page.data.encode()) < 3.5e6


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Each customer is halfway between two sites. When it is wet, the first changes its hub."""
    layout = outline(
        [[0, 0], [2, 0], [4, 0]],
        customers=np.array([[1.0, 0], [3, 0]]),
        customer_names=CUSTOMERS,
        existing=np.array([True, False, False]),
        allocations=np.array([[0, 0], [1, 1]]),
        scenario_allocations=[np.array([[0, 0], [1, 1]]), np.array([[0, 1]])],
        flagged=np.array([False, True]),
        scenario_flagged=[np.array([False, False]), np.array([False, True])],
    )
    return report(layout, tmp_path_factory.mktemp("hostile"))


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


def hover(tab, *places):
    tab.mouse("Moved", *np.mean(places, axis=0))
    tab.until("document.querySelector('.leaflet-tooltip')")
    return tab.texts(".leaflet-tooltip")[-1]


def test_names_stay_text_on_hover_and_the_page_asks_for_nothing(tab, hostile):
    tab.open(hostile)
    sites = tab.centres("#map .site")
    states = ["Hub, already open", "Hub", "Site not chosen"]
    assert [hover(tab, site) for site in sites] == list(map(str.__add__, SITES, states))
    assert hover(tab, *sites[:2]) == f"{CUSTOMERS[0]}Hub: {SITES[0]}"
    assert tab.texts("#map-switch option")[1:] == SCENARIOS
    assert SITES[1] in tab.texts("#map .name")
    assert (tab.texts("img"), len(tab.texts("script"))) == ([], 2)
    assert (set(tab.requests), tab.errors) == ({hostile.as_uri()}, [])


def test_the_switch_shows_a_scenario_s_own_hubs_and_losses(tab, hostile):
    def choose(index):
        tab.value(
            f"{{ const s = document.querySelector('select'); s.selectedIndex = {index};"
            "s.dispatchEvent(new Event('change')) }"
        )

    tab.open(hostile)
    sites = tab.centres("#map .site")
    assert hover(tab, *sites[1:]).endswith("Not covered in some scenario")
    choose(1)
    assert hover(tab, *sites[1:]) == f"{CUSTOMERS[1]}Hub: {SITES[1]}"
    choose(2)
    assert hover(tab, *sites[:2]) == f"{CUSTOMERS[0]}Hub: {SITES[1]}"
    assert hover(tab, *sites[1:]).endswith("No hub\nNot covered in this scenario")


def test_split_and_unserved_demand_is_drawn_and_fits_a_phone(tab, tmp_path):
    layout = outline(
        [[0, 0], [2, 0], [1, 0]],
        customers=np.array([[1.0, 0], [1, 1]]),
        customer_names=["Short", "Fine"],
        demand=np.array([1200.0, 30]),
        allocations=np.array([[0, 0], [0, 1], [1, 1]]),
        shares=np.array([0.25, 0.5, 1]),
        flagged=np.array([True, False]),
    )
    tab.call(
        "Emulation.setDeviceMetricsOverride",
        width=420,
        height=900,
        deviceScaleFactor=1,
        mobile=False,
    )
    tab.open(report(layout, tmp_path))
    # The customer stands on the site that was not chosen, and is the one that is found.
    told = hover(tab, tab.centres("#map .site")[2]).split("\n")
    names, width = tab.texts("#map .name.risk"), tab.value("document.documentElement.scrollWidth")
    tab.call("Emulation.clearDeviceMetricsOverride")
    assert told[:4] == [
        "ShortDemand: 1,200",
        f"25% from {SITES[0]}",
        f"50% from {SITES[1]}",
        "25% unserved",
    ]
    assert (names, width <= 420, tab.errors) == (["Short"], True, [])
    features = json.loads((tmp_path / "network.geojson").read_text("utf-8"))["features"]
    assert features[3]["properties"].items() >= {"hub": SITES[1], "unserved_share": 0.25}.items()
    assert [one["properties"]["share"] for one in features[5:]] == [0.25, 0.5, 1]
    texts = {one.text for one in ElementTree.parse(tmp_path / "map.svg").iter()}
    assert {"Short", "Serves a part", "Unserved share"} <= texts


def test_the_map_zooms_and_pans(tab, hostile):
    tab.open(hostile)
    (left, y), (middle, _), _ = tab.centres("#map .site")
    tab.mouse("Pressed", middle, y, button="left", clickCount=1)
    for step in 20, 40:
        tab.mouse("Moved", middle + step, y, button="left", buttons=1)
    tab.mouse("Released", middle + 40, y, button="left", clickCount=1)
    assert tab.centres("#map .site")[0][0] > left + 10
    tab.open(hostile)
    scale = tab.texts(".leaflet-control-scale")
    # Two degrees of the equator are 222 km.
    pixels = tab.value("document.querySelector('.leaflet-control-scale-line').offsetWidth")
    assert float(scale[0].removesuffix("km")) / pixels * (middle - left) == pytest.approx(222, 0.03)
    tab.value("document.querySelector('.leaflet-control-zoom-in').click()")
    tab.until(f"document.querySelector('.leaflet-control-scale').textContent != '{scale[0]}'")
    # The scale changes as the zoom starts, and the markers then glide to their places.
    tab.until("!document.querySelector('.leaflet-zoom-anim') && !document.getAnimations().length")
    assert np.ptp(tab.centres("#map .site")[:2], axis=0)[0] == pytest.approx(
        2 * (middle - left), 0.02
    )


def test_the_files_keep_customers_apart_from_sites(hostile):
    features = json.loads(hostile.with_name("network.geojson").read_text("utf-8"))["features"]
    kinds = [one["properties"]["kind"] for one in features]
    assert kinds == ["hub", "hub", "site", "node", "node", "allocation", "allocation"]
    assert features[0]["properties"]["already_open"] is True
    assert features[6]["geometry"]["coordinates"] == [[3, 0], [2, 0]]
    texts = {one.text for one in ElementTree.parse(hostile.with_name("map.svg")).iter()}
    assert {SITES[1], "Already open", "Site not chosen"} <= texts


def test_a_map_with_only_the_first_fields_draws_even_where_all_points_coincide(tab, tmp_path):
    layout = outline([[5e6, 7]] * 3, allocations=np.array([[2, 0]]), geographic=False)
    tab.events.clear()
    tab.open(report(layout, tmp_path))
    assert (len(tab.centres("#map .site")), tab.errors) == (2, [])
    assert tab.value("document.getElementById('map-switch').hidden")
    tab.events.clear()


@pytest.mark.parametrize(
    "fault",
    [
        {"allocations": np.array([[0, 3]])},
        {"links": np.array([[3, 0]])},
        {"demand": np.array([1.0, -1, 0])},
        {"shares": np.ones(1)},
        {"scenario_allocations": [NO_PAIRS]},
        {"scenario_flagged": [np.zeros(3, bool), np.zeros(2, bool)]},
        {"customers": np.zeros((2, 2)), "customer_names": ["one"]},
    ],
)
def test_a_map_that_does_not_fit_its_problem_is_the_plugin_s_fault(tmp_path, fault):
    with pytest.raises(metahub.PluginError, match="draw_map"):
        report(outline(np.zeros((3, 2)), **fault), tmp_path)


@attrs.frozen
class TwoScenarios:
    """One of the three sites serves both customers. Each site is a point of the front."""

    @metahub.hookimpl
    def describe_problem(self):
        outline = {"probabilities": [0.9, 0.1], "scenario_names": SCENARIOS, "subset_size": 1}
        return metahub.Problem(names=SITES, **outline)

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        costs = designs @ np.array([[10.0, 30], [12, 16], [14, 10]])
        return costs, np.abs(designs.sum(axis=1) - 1.0)

    @metahub.hookimpl
    def draw_map(self, design):
        site, customers = design.argmax(), np.array([[0.0, 5], [8, 5]])
        return outline(
            [[0, 0], [4, 0], [8, 0]],
            geographic=False,
            customers=customers,
            customer_names=CUSTOMERS,
            allocations=np.array([[0, site], [1, site]]),
            scenario_flagged=[np.zeros(2, bool), np.full(2, site == 2)],
        )


def test_choosing_a_point_of_a_front_shows_its_design(tab, tmp_path):
    def hubs():
        places = sorted(tab.centres("#map .site"))
        return [hover(tab, place).endswith("Hub") for place in places]

    def choose(selector, index):
        tab.value(
            f"{{ const s = document.querySelector('{selector} select'); s.selectedIndex = {index};"
            "s.dispatchEvent(new Event('change')) }"
        )

    recipe = {"extends": "auto", "problem": TwoScenarios(), "formulation": {"use": "pareto"}}
    metahub.run(recipe, out=tmp_path)
    tab.open(tmp_path / "report.html")
    assert tab.texts("#front td:last-child") == SITES
    assert (hubs(), tab.texts("#front .chosen td")[0]) == ([False, True, False], "2")
    choose("#map-switch", 2)
    choose("#map-point", 0)
    assert (hubs(), tab.texts("#front .chosen td")[0]) == ([True, False, False], "1")
    assert "Not covered in this scenario" not in tab.texts("#map-legend span")
    tab.value("document.querySelectorAll('#front tr')[3].click()")
    assert hubs() == [False, False, True]
    assert tab.texts("#map-point :checked") == ["3: expected cost 13.6 and largest regret 0.4"]
    assert "Not covered in this scenario" in tab.texts("#map-legend span")
    assert (tab.texts("img"), tab.errors) == ([], [])
