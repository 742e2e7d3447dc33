"""From the keys of a location problem to its network."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np

from metahub import Floats, InputError
from metahub_hubs.data.cells import Guess, guess, warn
from metahub_hubs.data.columns import Columns
from metahub_hubs.data.files import Files, blaming, per_scenario
from metahub_hubs.data.labels import Labels
from metahub_hubs.data.pairs import Pairs
from metahub_hubs.network import amounts
from metahub_hubs.network.capacities import read_capacity, read_cover, read_load
from metahub_hubs.network.distances import Distances, Metric, Points, differs_by_direction
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.links import read_links
from metahub_hubs.network.network import Network
from metahub_hubs.network.scenarios import Scenarios, Series
from metahub_hubs.network.sources import Source, read_source, request_for
from metahub_hubs.network.status import open_and_closed

Need = Literal["required", "optional", "unused"]

_PAIRS_IN_A_RANGE = 2_000_000


def load_network(
    keys: NetworkKeys,
    *,
    costs: Need = "unused",
    links: Need = "unused",
    flows: Need = "unused",
    demand: Need = "unused",
    capacity: Need = "unused",
    cover: Need = "unused",
) -> Network:
    """Read what the keys name. The other arguments say what the model needs.

    What is required and missing is an InputError, and a key that is set but unused gets a
    warning. Optional costs are read only where `costs`, `cost_columns` or a UFLP file gives them,
    or where a table has them and nothing else says how many hubs open. An unused `capacity` or
    `cover` is refused, since the design would break it. With a capacity, `demand` is read wherever
    it is the load.
    """
    for key, need in ("capacity", capacity), ("load", capacity), ("cover", cover):
        if need == "unused" and getattr(keys, key) is not None:
            raise InputError(f"'{key}' is not available in this model.", key)
    if keys.capacity is not None and keys.load is None and demand == flows == "unused":
        demand = "optional"
    needs = {"costs": costs, "links": links, "flows": flows, "demand": demand}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for key, need in needs.items():
            if need == "unused" and getattr(keys, key) is not None:
                warn(f"The key '{key}' is not used by this model.")
        network = _load(keys, needs)
    said = [str(one.message) for one in caught if one.category is UserWarning]
    if guesses := [str(one.message) for one in caught if one.category is Guess]:
        said.insert(0, f"Guessed: {' '.join(dict.fromkeys(guesses))}")
    for one in caught:
        if one.category not in (UserWarning, Guess):
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    return attrs.evolve(network, warnings=list(dict.fromkeys(said)))


def _load(keys: NetworkKeys, needs: dict[str, Need]) -> Network:
    with blaming("columns"):
        asked = amounts.asked_columns(keys)
        columns = Columns.of({} if keys.columns is None else keys.columns, asked)
    files = Files(encoding=keys.encoding, decimal=keys.decimal, columns=columns, crs=keys.crs)
    files.near = _near_pairs_will_do(keys, needs)
    if keys.flows is not None and (keys.file or keys.random_nodes) and needs["flows"] != "unused":
        raise InputError(
            "needs just one of: 'file'; 'distances' and 'flows'; 'random_nodes'.", "use"
        )
    source = read_source(keys, files, needs["flows"] == "required")
    found = source.geography
    files.notes += found.notes
    access = Series(source.key, found.access, found.scenarios)
    flows = _flows(keys, files, source, needs["flows"])
    costs = _costs(keys, files, source, needs["costs"])
    demand = _demand(keys, files, source, needs["demand"])
    capacity, load = read_capacity(keys, files, source), read_load(keys, files, source)
    cover = read_cover(keys, files, found.customers)
    links = read_links(keys, files, found, access, needs["links"])
    customers = _shown(found.customers.labels, keys)
    sites = customers if found.sites is found.customers else _shown(found.sites.labels, keys)
    opened, closed = open_and_closed(keys, source.named, found.sites, sites)
    with blaming("columns"):
        columns.settle()
    if keys.crs is not None and not files.used_crs:
        warn("'crs' is not used, since no table of places leaves its coordinate system open.")
    if said := [f"{name} ({', '.join(changes)})" for name, changes in files.conversions.items()]:
        warn(f"Units were changed in {' and '.join(said)}.")
    scenarios = _scenarios(keys, access, flows, costs, demand, capacity, load, links)

    counted = _in_direction(access, keys)
    distances = _distances(counted, keys, scenarios)
    among = None
    if links is not None:
        among = distances if links is counted else _distances(links, keys, scenarios)
    customer_points, site_points, geographic = found.points()
    weights = scenarios.stacked(demand or Series("", [np.ones(len(customers))]))
    network = Network(
        customers=customers,
        sites=sites,
        customer_at=found.customer_at,
        costs=scenarios.stacked(costs or Series("", [np.zeros(len(sites))])).copy(),
        has_costs=costs is not None,
        open=opened,
        closed=closed,
        max_hubs=keys.max_hubs,
        demand=weights,
        has_demand=demand is not None,
        capacity=None if capacity is None else scenarios.stacked(capacity),
        load=weights if load is None else scenarios.stacked(load),
        cover=cover,
        flows=None if flows is None else scenarios.stacked(flows),
        scenario_names=scenarios.names,
        probabilities=scenarios.probabilities,
        access=distances,
        links=among,
        one_way=counted is not access,
        customer_points=customer_points,
        site_points=site_points,
        geographic=geographic,
        unit=_unit(keys.unit, found.unit),
        defaults=source.defaults,
    )
    return attrs.evolve(network, notes=files.notes + _summary(network, access.items[0]))


def _near_pairs_will_do(keys: NetworkKeys, needs: dict[str, Need]) -> bool:
    """Whether the model weighs each customer by its nearest hub alone."""
    by_pairs = needs["links"] != "unused" or (needs["flows"] != "unused" and keys.flows is not None)
    by_nearest = keys.capacity is None and keys.cover is None
    return needs["demand"] != "unused" and by_nearest and not by_pairs


def _flows(keys: NetworkKeys, files: Files, source: Source, need: Need) -> Series[Floats] | None:
    if need == "unused":
        return None
    matrices, names, request = list(source.flows), None, request_for(keys, files, "flow")
    with blaming("flows"):
        for given in (tables := per_scenario(keys.flows)):
            pairs = files.pairs(given, request)
            if not isinstance(pairs, Pairs):
                raise InputError(f"{pairs.labels.source} has coordinates, and no flows.")
            matrices += amounts.flows_among(pairs, source.geography.customers, request.gaps)
            names = pairs.scenarios if len(tables) == 1 else None
    if not matrices and need == "required":
        raise InputError("needs both 'distances' and 'flows'.", "use")
    return Series("flows", matrices, names) if matrices else None


def _costs(keys: NetworkKeys, files: Files, source: Source, need: Need) -> Series[Floats] | None:
    sites = source.geography.sites
    if need == "unused":
        return None
    if isinstance(keys.costs, str):
        if source.key != "file" or not source.costs:
            raise InputError("costs = \"file\" needs a 'file' that has fixed costs.", "costs")
    elif keys.costs is not None:
        with blaming("costs"):
            return amounts.given_costs(keys, files, sites)
    elif need == "optional" and keys.cost_columns is None and source.layout != "uflp":
        offered = [one.body.label for _, one, _ in sites.records if one.matching(".*cost.*")]
        if not (offered and keys._needs_costs_to_count_hubs):
            return None
        guess(f"{offered[0]}: its costs decide how many hubs open (or set 'hubs').")
    if source.costs:
        return Series("costs", source.costs)
    with blaming("nodes" if keys.sites is None else "sites"):
        costs = amounts.listed_costs(keys, files, sites)
    if costs is None:
        raise InputError("needs the key 'costs': a table, or one number for every hub.", "use")
    return costs


def _demand(keys: NetworkKeys, files: Files, source: Source, need: Need) -> Series[Floats] | None:
    if keys.demand is None and need == "required":
        raise InputError("needs the key 'demand': the name of a column of weights.", "use")
    if keys.demand is None or need == "unused":
        return None
    with blaming("demand"):
        return amounts.read_amounts("demand", keys.demand, files, source.geography.customers)


def _scenarios(keys: NetworkKeys, access: Series[Metric], *others: Series[Any] | None) -> Scenarios:
    factors = keys.distance_factors
    if factors is not None and (len(access.items) > 1 or min(factors, default=0) <= 0):
        raise InputError(
            "'distance_factors' must be positive, and apply to a single set of distances.",
            "distance_factors",
        )
    given: list[Series[Any]] = [access, Series("distance_factors", factors or ())]
    return Scenarios.of([*given, *filter(None, others)], keys.scenarios, keys.probabilities)


def _in_direction(access: Series[Metric], keys: NetworkKeys) -> Series[Metric]:
    """The distances between sites and customers, in the direction that counts."""
    if keys._follows_routes:
        if keys.direction is not None:
            warn("'direction' is not used, since each leg of a route counts as it is travelled.")
        return access
    differ = any(map(differs_by_direction, access.items))
    if differ and keys.direction is None:
        warn(
            "Some distances differ by direction, and the longer of the two is counted. To choose, "
            'set direction = "to-site", "from-site" or "longer".'
        )
    if not differ or keys.direction in (None, "longer"):
        return access
    inward = keys.direction == "to-site"
    return attrs.evolve(access, items=[one.one_way(inward) for one in access.items])


def _distances(series: Series[Metric], keys: NetworkKeys, scenarios: Scenarios) -> Distances:
    return Distances.of(scenarios.ordered(series), keys.distance_factors, scenarios.probabilities)


def _shown(labels: Labels, keys: NetworkKeys) -> Sequence[str]:
    from_zero = labels.numbered and labels.ids is not None
    if from_zero and keys.numbering is None:
        warn(
            f"{labels.source} numbers its nodes from 0, and they are shown from 1. To keep its "
            'numbers, set numbering = "file".'
        )
    return (labels.as_in_file() if keys.numbering == "file" else labels).names


def _unit(given: str | None, found: str) -> str:
    if given and found and given != found:
        warn(f'The distances are in {found}, and unit = "{given}" does not convert them.')
    return found or given or ""


def _summary(network: Network, metric: Metric) -> list[str]:
    notes = []
    if not network.same_places:
        notes.append(
            f"{len(network.customers):,} customers and {len(network.sites):,} candidate sites, of "
            f"which {np.count_nonzero(network.customer_at >= 0):,} are at a customer."
        )
    if isinstance(metric, Points):
        notes += _range(network, metric)
    if network.has_costs and len(costs := network.costs[np.isfinite(network.costs)]):
        barred = np.count_nonzero(np.isinf(network.costs).any(axis=0))
        ending = f", and {barred:,} site(s) are barred by a cost of inf." if barred else "."
        notes.append(f"Hub costs run from {costs.min():.7g} to {costs.max():.7g}{ending}")
    if network.has_demand:
        total = network.probabilities @ network.demand.sum(1)
        notes.append(f"The expected demand is {total:,.10g}.")
    return notes


def _range(network: Network, metric: Points) -> list[str]:
    """A note on the range of the distances, in which a wrong unit or swapped axes show."""
    sites, customers = metric.shape
    count = min(max(_PAIRS_IN_A_RANGE // customers, 1), sites)
    sample = np.linspace(0, sites - 1, count).astype(np.intp)
    lengths, at = metric.lengths(sample), network.customer_at[sample]
    lengths[np.flatnonzero(at >= 0), at[at >= 0]] = np.nan
    if np.isnan(lengths).all():
        return []
    kind = "Straight lines" if metric.radius is None else "Great circles"
    part = f" from a sample of {count:,} sites" if count < sites else ""
    span = f"{np.nanmin(lengths):.7g} to {np.nanmax(lengths):.7g} {network.unit}".rstrip()
    return [f"{kind}{part} run from {span}."]
