"""What each hub serves, and over what distances, summed over the scenarios."""

import math

import attrs
import numpy as np

from metahub import Floats, Indices
from metahub_hubs.network.distances import Metric, View
from metahub_hubs.report.service import Service, Shares, paired_lengths


@attrs.frozen(kw_only=True)
class Leg:
    length: float
    site: int
    customer: int
    scenario: int


@attrs.frozen(kw_only=True, eq=False)
class Tally:
    """It leaves out whatever is not covered or not served, in each scenario anew.

    Attributes:
        customers: (sites,) how many a site serves, in whole or in part, in any scenario.
        demand: (sites,) the expected demand served.
        counted: (sites,) the same, less what fades with distance.
        farthest: (sites,) the longest leg in any scenario, or -inf.
        mean: The expected demand times distance, over the expected demand served.
    """

    customers: Indices
    demand: Floats
    counted: Floats
    farthest: Floats
    mean: float | None
    longest: Leg | None


def tally(service: Service) -> Tally:
    network, size = service.network, len(service.network.sites)
    views, chances = network.access.scenarios, network.probabilities
    alike: dict[tuple[Shares, View], list[int]] = {}
    for scenario, key in enumerate(zip(service.served, views, strict=True)):
        alike.setdefault(key, []).append(scenario)
    demand, counted, farthest = np.zeros(size), np.zeros(size), np.full(size, -math.inf)
    carried, legs, unscaled = 0.0, [], dict[tuple[Shares, Metric], Floats]()
    for (part, view), own in alike.items():
        if (part, view.metric) not in unscaled:
            unscaled = {
                (part, view.metric): paired_lengths(view.metric, part.sites, part.customers)
            }
        lengths = view.factor * unscaled[part, view.metric]
        part, lengths = part.where(np.isfinite(lengths)), lengths[np.isfinite(lengths)]
        amounts = (chances[own] @ network.demand[own])[part.customers] * part.shares
        demand += np.bincount(part.sites, amounts, size)
        counted += np.bincount(part.sites, amounts * _credit(service, lengths), size)
        carried += float(amounts @ lengths)
        np.maximum.at(farthest, part.sites, lengths)
        if len(lengths):
            at = lengths.argmax()
            site, customer = int(part.sites[at]), int(part.customers[at])
            legs.append(
                Leg(length=float(lengths[at]), site=site, customer=customer, scenario=own[0])
            )
    return Tally(
        customers=np.bincount(service.ever_served.sites, minlength=size),
        demand=demand,
        counted=counted,
        farthest=farthest,
        mean=carried / float(demand.sum()) if demand.any() else None,
        longest=max(legs, key=lambda leg: leg.length, default=None),
    )


def _credit(service: Service, lengths: Floats) -> Floats | float:
    if service.fading is None:
        return 1.0
    inner, outer = service.fading
    return ((outer - lengths) / (outer - inner)).clip(0, 1)
