"""The compiled moves of `interchange`. Import this through `metahub.load_kernels`."""

from metahub_hubs.moves._kernels.coverage import (
    gains_of_sites,
    losses_of_hosts,
    reassign_for_cover,
)
from metahub_hubs.moves._kernels.routing import costs_with, flow_costs
from metahub_hubs.moves._kernels.savings import State
from metahub_hubs.moves._kernels.single_median import descend_median
from metahub_hubs.moves._kernels.walk import DRAWS, walk

__all__ = [
    "DRAWS",
    "State",
    "costs_with",
    "descend_median",
    "flow_costs",
    "gains_of_sites",
    "losses_of_hosts",
    "reassign_for_cover",
    "walk",
]
