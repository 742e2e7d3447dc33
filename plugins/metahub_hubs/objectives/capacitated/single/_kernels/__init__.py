"""The compiled search of single allocation. Import this through `metahub.load_kernels`."""

from metahub_hubs.objectives.capacitated.single._kernels.state import State
from metahub_hubs.objectives.capacitated.single._kernels.trials import anneal

__all__ = ["State", "anneal"]
