"""A design's cost by part."""

from collections.abc import Mapping

import numpy as np

from metahub import Bits, Floats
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
