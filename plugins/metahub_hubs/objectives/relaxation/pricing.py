"""The relaxed problem under given prices: what each site gains, and whom the chosen ones serve."""

from types import ModuleType

import numpy as np

from metahub import TOLERANCE, Bits, Floats
from metahub_hubs.objectives.relaxation.problem import AssignmentProblem

# The work for each offer, against that of a problem with no capacities.
_KNAPSACK_WORK = 12


class Pricing:
    """Call `gains` and then `served`. `rents` (layers, sites) has the price of a unit of room."""

    def __init__(self, problem: AssignmentProblem, kernels: ModuleType) -> None:
        self.problem, self._kernels, self.work = problem, kernels, 0
        customers, sites = len(problem.weights), len(problem.fixed)
        layers = 1 if problem.capacity is None else len(problem.capacity)
        size = customers // layers
        self._layers = [slice(layer * size, (layer + 1) * size) for layer in range(layers)]
        self._ends, self.rents = np.empty(customers, np.intp), np.zeros((layers, sites))
        self._order = np.empty(size + 1, np.intp)
        self._states = np.empty((2, kernels.MOST_STATES, 3))
        self._packed: list[tuple[np.ndarray, ...]] = []

    def gains(self, prices: Floats, whole: Bits) -> Floats:
        """The most that each site can make. Only the `whole` ones refuse a part of a customer."""
        problem, kernels, lists = self.problem, self._kernels, self.problem.lists
        total, self._packed = np.zeros(len(problem.fixed)), []
        for layer, own in enumerate(self._layers):
            starts = lists.starts[own.start : own.stop + 1]
            listed = starts, lists.members, lists.distances, problem.weights[own], prices[own]
            gains = np.zeros(len(total))
            counts = np.zeros(0 if problem.capacity is None else len(total), np.intp)
            count = kernels.sum_offers(*listed, gains, counts, self._ends[own])
            self.work += count
            if problem.capacity is not None and problem.load is not None:
                ends, customers = counts.cumsum() - counts, np.empty(count, np.int32)
                offers, loads, taken = np.empty((3, count))
                sorting = self._ends[own], problem.load[own], ends, customers, offers, loads
                kernels.gather_offers(*listed, *sorting)
                room = problem.capacity[layer] * (1 + TOLERANCE)
                found = gains, self.rents[layer], taken, self._order, self._states
                kernels.pack_offers(ends, offers, loads, room, whole, *found)
                self._packed.append((ends, customers, taken))
                self.work += _KNAPSACK_WORK * count
            total += gains
        return total

    def served(self, chosen: Bits) -> Floats:
        """How many times over the chosen sites serve each customer."""
        served, lists = np.zeros(len(self._ends)), self.problem.lists
        if not self._packed:
            self._kernels.count_servers(lists.starts, self._ends, lists.members, chosen, served)
        for own, packed in zip(self._layers, self._packed, strict=False):
            self._kernels.sum_shares(*packed, chosen, served[own])
        return served
