"""The compiled moves under split demand. Import this through `metahub.load_kernels`."""

from metahub_hubs.objectives.capacitated.split._kernels.flows import Market
from metahub_hubs.objectives.capacitated.split._kernels.paths import route
from metahub_hubs.objectives.capacitated.split._kernels.walk import Chain, anneal

__all__ = ["Chain", "Market", "anneal", "route"]
