"""The compiled search for backup cover. Import this through `metahub.load_kernels`."""

from metahub_hubs.objectives.backup._kernels.tally import HUBS, WORK, Tally
from metahub_hubs.objectives.backup._kernels.walk import DRAWS, walk

__all__ = ["DRAWS", "HUBS", "WORK", "Tally", "walk"]
