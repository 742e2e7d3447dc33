"""Lay a design out in the plane."""

import numpy as np

from metahub import Floats, Indices, Map
from metahub_hubs.network.distances import Points, View, blocks
from metahub_hubs.network.network import Network
from metahub_hubs.report.service import Service, Shares

# A layout rests on the distances from so many places, or from fewer where those would be too many.
_LANDMARKS, _FEWEST_LANDMARKS, _MOST_LEGS = 300, 30, 5_000_000
# With more hubs, the links between all pairs would be millions.
_MOST_HUBS_FOR_ALL_LINKS = 1000


def draw_service(service: Service) -> Map:
    network, shared = service.network, bool(len(service.shares))
    sites, customers, caption = _places(network)
    if (links := _links_of_neighbours(service)) is None:
        links = _links(service)
    else:
        caption += " All hubs are linked, and only links between neighbours are counted."
    flagged = np.zeros((len(service.lost), len(network.customers)), bool)
    for row, lost in zip(flagged, service.lost, strict=True):
        row[lost] = True
    usual = service.mean_shares if shared else Shares.whole(service.hubs)
    if len(flagged) and not shared:
        # A line to a hub that never covers a customer would pass for service.
        usual = usual.where(np.asarray(~flagged[:, usual.customers].all(axis=0)))
    each = service.served if len(service.scenario_hubs) or len(flagged) else ()
    return Map(
        points=sites,
        customers=None if network.same_places else customers,
        customer_names=() if network.same_places else network.customers,
        existing=network.open if network.open.any() else None,
        links=links,
        allocations=_pairs(service, usual),
        scenario_allocations=[_pairs(service, one) for one in each],
        flagged=np.asarray(flagged.any(axis=0)),
        scenario_flagged=list(flagged),
        geographic=network.geographic and network.customer_points is not None,
        caption=caption.strip(),
        demand=_demand(network),
        shares=usual.shares if shared else None,
        scenario_shares=[one.shares for one in service.shares],
    )


def _pairs(service: Service, served: Shares) -> Indices:
    if service.network.same_places and not len(service.shares):
        served = served.where(~service.design[served.customers])
    return np.column_stack((served.customers, served.sites))


def _links(service: Service) -> Indices:
    """The pairs of hubs that have a route, either way and in any scenario."""
    hubs, links = np.flatnonzero(service.design & service.linked), service.network.links
    metrics = dict.fromkeys(view.metric for view in links.scenarios) if links else {}
    routed = np.full((len(hubs),) * 2, not metrics)
    for metric in metrics:
        routed |= isinstance(metric, Points) or np.isfinite(metric.directed(hubs, hubs, False))
    return hubs[np.argwhere(np.triu(routed | routed.T, 1))]


def _links_of_neighbours(service: Service) -> Indices | None:
    """Where very many hubs all have straight links, those of a Delaunay triangulation.

    They include the shortest links that connect the hubs.
    """
    network, hubs = service.network, np.flatnonzero(service.design & service.linked)
    views = network.links.scenarios if network.links else ()
    straight = any(isinstance(view.metric, Points) for view in views)
    if len(hubs) <= _MOST_HUBS_FOR_ALL_LINKS or not straight or network.site_points is None:
        return None
    from scipy.spatial import Delaunay

    # Qhull moves the points a little, so that they may coincide or lie on a line.
    corners = Delaunay(network.site_points[hubs], qhull_options="QJ").simplices
    sides = np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    return np.asarray(hubs[np.unique(sides, axis=0)])


def _demand(network: Network) -> Floats | None:
    """The expected demand. Without any, the load, or the flow that starts at a node."""
    if network.has_demand:
        amounts = network.demand
    elif network.capacity is None and network.flows is not None:
        amounts = network.flows.sum(axis=2)
    else:
        amounts = network.load
    mean = network.probabilities @ amounts
    return mean if network.has_demand or np.ptp(mean) else None


def _places(network: Network) -> tuple[Floats, Floats, str]:
    """The points of the sites and of the customers, and where they come from."""
    view, sites, customers = network.access.expected, network.site_points, network.customer_points
    if customers is None:
        caption = "Laid out from the distances, so positions are approximate and north is not up."
        return *_laid_out_apart(network), caption
    if sites is None:
        rows = blocks(np.arange(len(network.sites)), len(customers))
        nearest = np.concatenate([view.lengths(block).argmin(axis=1) for block in rows])
        caption = "The sites have no coordinates, so each is drawn at its nearest customer."
        return customers[nearest], customers, caption
    return sites, customers, "Drawn from the coordinates."


def _laid_out_apart(network: Network) -> tuple[Floats, Floats]:
    view = network.access.expected
    if network.same_places:
        points = _laid_out(view, len(network.sites))
        return points, points
    # Two sites are at least as far apart as their distances to any customer differ.
    from scipy.spatial.distance import cdist

    sites, customers = view.metric.shape
    marks, witnesses = _spread(sites, sites + customers), _spread(customers, sites)
    seen = _finite(view.lengths(np.arange(len(network.sites)), witnesses))
    lengths = np.hstack((cdist(seen[marks], seen, "chebyshev"), _finite(view.lengths(marks))))
    points = _scaled(lengths, marks)
    return points[: len(seen)], points[len(seen) :]


def _spread(size: int, others: int) -> Indices:
    count = min(size, _LANDMARKS, max(_MOST_LEGS // others, _FEWEST_LANDMARKS))
    return np.unique(np.linspace(0, size - 1, count).astype(np.intp))


def _finite(lengths: Floats) -> Floats:
    finite = np.isfinite(lengths)
    return np.where(finite, lengths, 1.5 * lengths[finite].max(initial=0))


def _laid_out(view: View, size: int) -> Floats:
    marks = _spread(size, size)
    return _scaled(_finite(view.lengths(marks)), marks)


def _scaled(lengths: Floats, marks: Indices) -> Floats:
    """Classical scaling of the landmarks (rows), with all columns placed by their distances."""
    squares = lengths**2
    centred = squares - squares[:, marks].mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    spreads, axes = np.linalg.eigh(-centred[:, marks] / 2)
    points = np.zeros((lengths.shape[1], 2))
    for axis in range(min(2, len(marks))):
        if spreads[-1 - axis] > 1e-9 * spreads[-1]:
            points[:, axis] = -centred.T @ axes[:, -1 - axis] / (2 * np.sqrt(spreads[-1 - axis]))
    if not points[:, 1].any():
        # Landmarks in a line leave open on which side of it a place lies.
        beside = squares[0] - (points[:, 0] - points[marks[0], 0]) ** 2
        points[:, 1] = np.sqrt(beside.clip(0))
    return points
