"""A design's cost by part, or the share of the demand that it covers."""

from collections.abc import Mapping

import attrs
import numpy as np

from metahub import Bits, Explanation, Floats
from metahub_hubs.network.network import Network


def cost_parts(
    network: Network, hubs: Bits, costs: Floats, given: Mapping[str, Floats]
) -> dict[str, Floats]:
    """The (S,) parts of the scenario `costs`. Unless `given`, they are fixed and transport."""
    if not given:
        fixed = network.fixed_costs @ hubs
        # The same sum in another order leaves a trace, which is no transport.
        rest = np.where(np.isclose(costs, fixed, rtol=1e-13, atol=0), 0.0, costs - fixed)
        given = {"fixed": fixed, "transport": rest}
    return dict.fromkeys(("fixed", "transport", "shortage"), np.zeros(len(costs))) | dict(given)


def with_covered_share(found: Explanation, network: Network, covered: Floats) -> Explanation:
    """From the (S,) demand that counts as covered."""
    totals = network.demand.sum(axis=1)
    shares = np.divide(covered, totals, np.ones_like(totals), where=totals > 0)
    low, high = (f"{share:.1%}" for share in (shares.min(), shares.max()))
    figure = low if low == high else f"{low} to {high}, by scenario,"
    note = f"The design covers {figure} of the {'demand' if network.has_demand else 'customers'}."
    details = {**found.details, "covered_share": shares.tolist()}
    return attrs.evolve(found, details=details, notes=[note, *found.notes])
