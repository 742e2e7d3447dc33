"""The allocation where customers are shared among the hubs."""

import numpy as np

from metahub import Listing
from metahub_hubs.report.columns import (
    Columns,
    figures,
    in_unit,
    listing,
    names_of,
    names_or_blanks,
)
from metahub_hubs.report.service import NO_HUB, Service, paired_lengths
from metahub_hubs.report.words import node_word


def shipment_columns(service: Service) -> Columns:
    """A row for each customer and hub, over all scenarios. What is unserved has no hub."""
    network, mean = service.network, service.mean_shares
    rest, view = mean.unserved(len(service.hubs)), network.access.expected
    short = np.flatnonzero(rest)
    customers = np.concatenate((mean.customers, short))
    order = np.argsort(customers, kind="stable")
    customers, shares = customers[order], np.concatenate((mean.shares, rest[short]))[order]
    hubs = np.concatenate((mean.sites, np.full(len(short), NO_HUB)))[order]
    lengths = view.factor * paired_lengths(view.metric, hubs, customers)
    distance = "Expected distance" if len(set(network.access.scenarios)) > 1 else "Distance"
    columns: Columns = {
        "node": (node_word(network).title(), names_of(network.customers, customers)),
        "hub": ("Hub", names_or_blanks(network.sites, hubs)),
        "expected_distance": (in_unit(distance, network), figures(lengths)),
    }
    if network.has_demand:
        demand = (network.probabilities @ network.demand)[customers] * shares
        columns["demand"] = ("Demand", demand.tolist())
    shares = shares.round(9)
    return columns | {"share": ("Share" if (shares < 1).any() else None, shares.tolist())}


def shipments(service: Service) -> Listing:
    """Every share in every scenario, for a file alone."""
    network, parts = service.network, service.shares
    scenarios = np.repeat(np.arange(len(parts)), [len(one.sites) for one in parts])
    customers, sites, shares = (
        np.concatenate(column)
        for column in zip(*((one.customers, one.sites, one.shares) for one in parts), strict=True)
    )
    order = np.lexsort((sites, customers, scenarios))
    columns: Columns = {
        "scenario": (None, names_of(network.scenario_names, scenarios[order])),
        "node": (None, names_of(network.customers, customers[order])),
        "hub": (None, names_of(network.sites, sites[order])),
        "share": (None, shares[order].tolist()),
    }
    return listing("shares", "Shares by scenario", columns)
