"""Where an assignment fails, in a planner's words."""

import numpy as np

from metahub import Indices
from metahub_hubs.network.network import Network
from metahub_hubs.objectives.capacitated.single.loading import failures
from metahub_hubs.objectives.capacitated.terms import Terms
from metahub_hubs.report.words import amount, in_scenarios, named

_MOST_SITES = 10


def assignment_faults(network: Network, terms: Terms, sites: Indices) -> list[str]:
    """The customers that their site does not reach, and the sites that are overloaded."""
    averaged, faults = terms.together is not terms.alone, dict[str, list[int]]()
    for at, supply in enumerate(terms.together):
        (stranded,), (excess,) = failures(supply, sites[None])
        found, full = [], np.argsort(-excess, stable=True)[: np.count_nonzero(excess)]
        if stranded.any():
            lost, cause = named(network.customers, np.flatnonzero(stranded)), "has no route to it"
            if terms.theta is not None:
                cause = f"is not within {amount(terms.theta, network.unit)}"
            cause += " under the expected distances" if averaged else ""
            found.append(f"The hub of {lost} {cause}")
        found += [
            f"Hub {network.sites[site]} has a load of {amount(held + excess[site])} and a "
            f"capacity of {amount(held)}"
            for site, held in zip(full[:_MOST_SITES], supply.capacity[full], strict=False)
        ]
        if len(rest := full[_MOST_SITES:]):
            found.append(f"Another {len(rest):,} hubs are over by {amount(excess[rest].sum())}")
        for fault in found:
            faults.setdefault(fault, []).append(at)
    every = np.arange(len(terms.together))
    return [f"{text}{in_scenarios(network, np.isin(every, own))}." for text, own in faults.items()]
