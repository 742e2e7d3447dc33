"""A design's allocation, tables and totals."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from metahub import Explanation, Indices, Listing
from metahub_hubs.report.capacity import CapacityUse
from metahub_hubs.report.columns import (
    Columns,
    figures,
    in_unit,
    listing,
    names_of,
    names_or_blanks,
    rounded,
)
from metahub_hubs.report.losses import Losses
from metahub_hubs.report.service import Service
from metahub_hubs.report.shipments import shipment_columns, shipments
from metahub_hubs.report.tally import Tally, tally
from metahub_hubs.report.words import node_word, rough


def explain_service(
    service: Service, in_reach: Mapping[int, Indices] | None = None, title: str = ""
) -> Explanation:
    """What all models say of a design. Add a model's own notes and faults with `attrs.evolve`.

    `details.allocation` names each hub's customers. A covering model may give `in_reach`, all the
    customers that each hub could serve, to be named there instead. `title` heads the allocation.
    """
    network, served, use = service.network, tally(service), CapacityUse.of(service)
    hubs, word = _hub_columns(service, served, use, in_reach), node_word(network)
    listings, totals = [listing("hubs", "Hubs", hubs)], _distances_in_words(service, served)
    details: dict[str, Any] = {
        "allocation": _allocation(service, in_reach or service.customers),
        "mean_distance": served.mean,
        "longest_distance": served.longest and served.longest.length,
    }
    if use is not None:
        details["capacity_use"] = use.by_hub()
        totals += use.sentences()
    if len(service.lost):
        losses = Losses.of(service)
        # The allocation has these already.
        columns = _customer_columns(service, losses.customers)
        columns |= {name: (None, columns[name][1]) for name in ("hub", "expected_distance")}
        listings.append(listing("at_risk", losses.title, columns | losses.columns()))
        details["uncovered"] = [names_of(network.customers, lost) for lost in service.lost]
        totals += losses.sentences()
        if len(service.shares):
            details["unserved_demand"] = losses.demand.tolist()
    if len(service.shares):
        listings.append(listing("allocation", f"Who serves each {word}", shipment_columns(service)))
        listings.append(by_scenario := shipments(service))
        details["shares"] = by_scenario.rows
    else:
        customers = _customer_columns(service, np.arange(len(service.hubs)))
        listings.append(listing("allocation", title or f"Each {word}'s nearest hub", customers))
    return Explanation(
        details=details,
        listings=listings,
        summary=_summary(hubs),
        totals=totals,
        costs=service.costs,
    )


def with_own_nodes(explanation: Explanation, service: Service) -> Explanation:
    """For a single allocation: each hub's own customers, in place of all that are in its reach."""
    own = _allocation(service, service.customers)
    return attrs.evolve(explanation, details={**explanation.details, "allocation": own})


def _summary(hubs: Columns) -> Listing:
    """The busiest hubs first, with figures to no more decimals than a reader needs."""
    columns = {name: column for name, column in hubs.items() if column[0] is not None}
    for name, digits in {"farthest": 4, "demand": 6, "demand_counted": 6, "load": 6}.items():
        if name in columns:
            columns[name] = (columns[name][0], rounded(columns[name][1], digits))
    if "capacity_use" in columns:
        heading, shares = columns["capacity_use"]
        columns["capacity_use"] = (heading, [None if x is None else f"{x:.1%}" for x in shares])
    load = np.array(hubs.get("demand", hubs.get("load", hubs["nodes_nearest"]))[1], float)
    summary = listing("hubs", "Hubs", columns)
    order = np.argsort(-load, kind="stable").tolist()
    return attrs.evolve(summary, rows=[summary.rows[at] for at in order])


def _distances_in_words(service: Service, served: Tally) -> list[str]:
    network, leg = service.network, served.longest
    if leg is None or not leg.length:
        return []
    where = f"{network.customers[leg.customer]} to {network.sites[leg.site]}"
    if len(set(network.access.scenarios)) > 1 or len(service.shares) > 1:
        where += f", in scenario {network.scenario_names[leg.scenario]}"
    longest = f"{rough(leg.length, network.unit)} ({where})"
    if served.mean is None:
        return [f"The longest distance to a hub is {longest}."]
    mean = "mean distance to a hub" + (", weighted by demand," if network.has_demand else "")
    state = "served" if len(service.shares) else "covered"
    start = f"For what is {state}, the" if any(map(len, service.lost)) else "The"
    return [f"{start} {mean} is {rough(served.mean, network.unit)}, and the longest is {longest}."]


def _others(service: Service, hub: int, customers: Indices) -> Indices:
    """Where sites and customers are the same places, a hub is not listed as a customer.

    Under capacities it may be another hub's, and is then listed there.
    """
    if not service.network.same_places:
        return customers
    return customers[customers != hub if len(service.shares) else ~service.design[customers]]


def _allocation(service: Service, served: Mapping[int, Indices]) -> dict[str, list[str]]:
    network = service.network
    return {
        network.sites[hub]: names_of(network.customers, _others(service, hub, own))
        for hub, own in served.items()
    }


def _hub_columns(
    service: Service, served: Tally, use: CapacityUse | None, in_reach: Mapping[int, Indices] | None
) -> Columns:
    network, hubs = service.network, np.flatnonzero(service.design)
    chances, word = network.probabilities, node_word(network)
    columns: Columns = {"hub": ("Hub", names_of(network.sites, hubs))}
    if network.has_costs:
        costs = network.costs[:, hubs]
        expected = chances[chances > 0] @ costs[chances > 0]
        heading = "Expected cost" if (costs != costs[0]).any() else "Cost"
        columns["expected_cost"] = (heading, expected.tolist())
        columns |= {f"cost_{at}": (None, one.tolist()) for at, one in enumerate(costs, 1)}
    counts, demand, farthest = served.customers[hubs], served.demand[hubs], served.farthest[hubs]
    heading = "Farthest"
    if not (len(service.shares) or any(map(len, service.lost))):
        # Everyone is covered throughout, so one allocation, by expected distance, tells it all.
        own, size = service.hubs >= 0, len(network.sites)
        counts = np.bincount(service.hubs[own], minlength=size)[hubs]
        weights = (chances @ network.demand)[own]
        demand = np.bincount(service.hubs[own], weights, size)[hubs].astype(float)
        farthest = np.full(size, -np.inf)
        np.maximum.at(farthest, service.hubs[own], service.distances[own])
        farthest = farthest[hubs]
        heading += " on average" if len(set(network.access.scenarios)) > 1 else ""
    columns["nodes_nearest"] = (f"{word.title()}s", counts.tolist())
    if in_reach is not None:
        reached = (_others(service, hub, in_reach[hub]) for hub in hubs.tolist())
        columns["nodes_in_reach"] = (None, [len(one) + network.same_places for one in reached])
    if network.has_demand:
        varies = (network.demand != network.demand[0]).any() or len(set(service.served)) > 1
        columns["demand"] = ("Expected demand" if varies else "Demand", demand.tolist())
    if service.fading is not None:
        columns["demand_counted"] = ("Counted", served.counted[hubs].tolist())
    columns["farthest"] = (in_unit(heading, network), figures(farthest))
    if network.open.any():
        already = np.where(network.open[hubs], "yes", "no").tolist()
        columns["already_open"] = ("Already open", already)
    return columns | (use.columns() if use else {})


def _customer_columns(service: Service, customers: Indices) -> Columns:
    network = service.network
    distance = "Expected distance" if len(set(network.access.scenarios)) > 1 else "Distance"
    columns: Columns = {
        "node": (node_word(network).title(), names_of(network.customers, customers)),
        "hub": ("Hub", names_or_blanks(network.sites, service.hubs[customers])),
        "expected_distance": (in_unit(distance, network), figures(service.distances[customers])),
    }
    if network.has_demand:
        demand = network.probabilities @ network.demand[:, customers]
        columns["demand"] = ("Demand", demand.tolist())
    return columns
