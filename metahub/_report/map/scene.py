"""A map made ready to draw: in the plane, thinned where it is crowded, and coloured by hub."""

from collections.abc import Sequence

import attrs
import numpy as np

from metahub._report.map.basemap import CREDIT, mercator
from metahub._types.arrays import Bits, Floats, Indices
from metahub._types.records import Map

HUB, EXISTING, AT_RISK, IDLE = "#14324d", "#ffffff", "#d0021b", "#8a939b"
# None is near the red of a node at risk.
AREA_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#b46aa5", "#56b4e9", "#8c6d31", "#8a9a1b")

MOST_NODES = 20_000
# Every link between eight hubs.
_MOST_LINKS = 28
_LEAST_SHARE = 1e-6


@attrs.frozen(kw_only=True, eq=False)
class Scene:
    """What a map shows. `nodes` are the rows `shown` of its customers, or else of its sites."""

    layout: Map
    design: Bits
    existing: Bits
    sites: Floats
    site_names: Sequence[str]
    shown: Indices
    nodes: Floats
    node_names: Sequence[str]
    links: Indices
    colours: Indices
    view: Floats
    caption: str

    @property
    def apart(self) -> bool:
        return self.layout.customers is not None

    @property
    def node_word(self) -> str:
        return "Customer" if self.apart else "Node"

    @property
    def is_hub(self) -> Bits:
        """Which of the nodes are hubs themselves."""
        return np.zeros(len(self.shown), bool) if self.apart else self.design[self.shown]

    @property
    def demand(self) -> Floats | None:
        """That of each node, where it differs among them."""
        demand = self.layout.demand
        return demand[self.shown] if demand is not None and np.ptp(demand) else None

    @property
    def node_label(self) -> str:
        sized = "" if self.demand is None else ", sized by demand"
        return f"{self.node_word}, coloured by hub{sized}"

    @property
    def risk_word(self) -> str:
        return "Not covered" if self.layout.shares is None else "Not fully served"

    @property
    def risk_label(self) -> str:
        return self.risk_word + (
            "" if len(self.layout.scenario_flagged) == 1 else " in some scenario"
        )

    def lines(self, ends: Floats) -> Floats:
        """The lines to draw. One whose shorter way is off the map is drawn from both its ends."""
        turns = np.round((ends[:, 1, 0] - ends[:, 0, 0]) / 360) * self.layout.geographic
        shifts = turns[:, None, None] * np.array([[0, 0], [360, 0]])
        return np.vstack((ends - shifts, (ends + shifts[:, ::-1])[turns != 0]))

    def hubs(self, scenario: int | None = None) -> Indices:
        return hubs_of(self.layout, scenario)[self.shown]

    def slices(self, scenario: int | None = None) -> tuple[Indices, Indices, Floats]:
        """The node, hub and share of each part of the nodes that are not served whole by one hub.

        They are in the order of the nodes. The hub of an unserved part is -1.
        """
        pairs, shares = _allocation(self.layout, scenario)
        if shares is None:
            return pairs[:0, 0], pairs[:0, 1], np.zeros(0)
        rest = unserved_of(self.layout, scenario)
        short, part = np.flatnonzero(rest), shares < 1 - _LEAST_SHARE
        nodes = np.concatenate((pairs[part, 0], short))
        order = np.argsort(nodes, kind="stable")
        order = order[np.isin(nodes[order], self.shown)]
        hubs = np.concatenate((pairs[part, 1], np.full(len(short), -1)))
        shares = np.concatenate((shares[part], rest[short]))
        return np.searchsorted(self.shown, nodes[order]), hubs[order], shares[order]


def _allocation(layout: Map, scenario: int | None) -> tuple[Indices, Floats | None]:
    if scenario is None or not len(layout.scenario_allocations):
        return layout.allocations, layout.shares
    shares = None if layout.shares is None else layout.scenario_shares[scenario]
    return layout.scenario_allocations[scenario], shares


def hubs_of(layout: Map, scenario: int | None = None) -> Indices:
    """The hub that serves most of each node, or -1 where it has none."""
    (pairs, shares), hubs = _allocation(layout, scenario), np.full(len(layout.flagged), -1)
    if shares is not None:
        pairs = pairs[np.argsort(-shares, kind="stable")]
        pairs = pairs[np.unique(pairs[:, 0], return_index=True)[1]]
    hubs[pairs[:, 0]] = pairs[:, 1]
    return hubs


def unserved_of(layout: Map, scenario: int | None = None) -> Floats:
    """The share of each node that no hub serves, in a map that has shares."""
    pairs, shares = _allocation(layout, scenario)
    rest = 1.0 - np.bincount(pairs[:, 0], shares, len(layout.flagged))
    by_scenario = scenario is not None and len(layout.scenario_flagged)
    flagged = layout.scenario_flagged[scenario or 0] if by_scenario else layout.flagged
    return np.where(flagged & (rest > _LEAST_SHARE), rest, 0.0)


def node_names(layout: Map, names: Sequence[str]) -> Sequence[str]:
    if layout.customers is None:
        return names
    return list(map(str, layout.customer_names)) or [
        str(number) for number in range(1, len(layout.customers) + 1)
    ]


def scene_of(layout: Map, names: Sequence[str], design: Bits) -> Scene:
    apart = [] if layout.customers is None else [layout.customers]
    places = np.vstack([layout.points, *apart]).astype(float)
    if layout.geographic:
        places = mercator(np.column_stack((_in_one_piece(places[:, 0]), places[:, 1])))
    sites, nodes = places[: len(design)], places[len(design) if apart else 0 :]
    shown, links = _sample(layout.flagged), layout.links
    captions = [layout.caption]
    if len(shown) < len(nodes):
        word = "customers" if apart else "nodes"
        captions.append(f"It shows a sample of {len(shown):,} of the {len(nodes):,} {word}.")
    if len(links) > _MOST_LINKS and len(few := shortest_links(sites, links)) < len(links):
        captions.append(f"Of {len(links):,} hub links, {len(few):,} short ones are drawn.")
        links = few
    if len(layout.scenario_shares) > 1:
        captions.append("The shares for all scenarios are their means.")
    every_name = node_names(layout, names)
    return Scene(
        layout=layout,
        design=design,
        existing=design & (False if layout.existing is None else layout.existing),
        sites=sites,
        site_names=names,
        shown=shown,
        nodes=nodes[shown],
        node_names=[every_name[node] for node in shown.tolist()],
        links=links,
        colours=_colours(sites, design),
        view=_view(places, 0.05 if layout.geographic else 0.0),
        caption=" ".join(filter(None, [*captions, CREDIT if layout.geographic else ""])),
    )


def _in_one_piece(longitudes: Floats) -> Floats:
    """Put the edge of the map in the widest gap between the places, wherever that is."""
    around = (longitudes + 180) % 360 - 180
    ordered = np.sort(around)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    pieced: Floats = around + 360 * (around < ordered[gaps.argmax()])
    return pieced


def _view(places: Floats, least: float) -> Floats:
    """Two corners around the places, with a margin, in a shape that suits a page."""
    centre, size = (places.min(axis=0) + places.max(axis=0)) / 2, 1.14 * np.ptp(places, axis=0)
    width = max(size[0], size[1] / 0.75, least) or 1.0
    half = np.array([width, max(size[1], 0.45 * width)]) / 2
    return np.array([centre - half, centre + half])


def _sample(flagged: Bits) -> Indices:
    """The nodes to draw. Those at risk come first, but leave half of the room to the others."""
    order = np.random.default_rng(0).permutation(len(flagged))
    first = flagged[order] & (np.cumsum(flagged[order]) <= MOST_NODES // 2)
    return np.sort(np.concatenate((order[first], order[~first]))[:MOST_NODES])


def shortest_links(points: Floats, links: Indices) -> Indices:
    """The shortest links that keep the hubs connected, and each hub's two shortest."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    links = links[np.argsort(np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1))]
    # A link's weight is its rank, by which it is found again in the tree.
    _, once = np.unique(links @ [len(points), 1], return_index=True)
    graph = coo_array((once + 1.0, tuple(links[once].T.astype(np.int32))), (len(points),) * 2)
    tree = minimum_spanning_tree(graph).data.astype(np.intp) - 1
    order = np.argsort(links.ravel(), kind="stable")
    ends = links.ravel()[order]
    nearest = order[np.arange(len(ends)) - np.searchsorted(ends, ends) < 2] // 2
    kept: Indices = links[np.union1d(tree, nearest)]
    return kept


def _colours(sites: Floats, design: Bits) -> Indices:
    """A colour for each hub, which in turn takes the one that is used farthest from it."""
    hubs, colours = np.flatnonzero(design), np.zeros(len(design), np.intp)
    (x, y), nearest = sites[hubs].T.copy(), np.full((len(AREA_COLOURS), len(hubs)), np.inf)
    for at, hub in enumerate(hubs):
        colours[hub] = colour = nearest[:, at].argmax()
        nearest[colour] = np.minimum(nearest[colour], (x - x[at]) ** 2 + (y - y[at]) ** 2)
    return colours
