"""The problem that all site models share: open sites, and assign each customer to them."""

from collections.abc import Callable

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub_hubs.reach.lists import Lists


@attrs.frozen(kw_only=True, eq=False)
class AssignmentProblem:
    """One weighted sum of a model's scenario costs.

    Scenarios that are assigned apart are *layers*. Each has its own copy of every customer, one
    layer after another, and its own row of `capacity`.

    Attributes:
        lists: Each customer's sites, nearest first. A list may stop short.
        weights: (customers,). Serving a customer costs its weight times the list's distance.
        beyond: (customers,) the least that a customer costs where no site on its list serves it:
            its shortage, or the next site. It is inf where neither is possible.
        needs: How many sites must serve each customer. `beyond` is then the cost for each.
        fixed: (sites,) costs.
        required: (sites,) true where a site must open.
        barred: (sites,) true where it may not.
        load: (customers,), where there is a `capacity`.
        capacity: (layers, sites), with inf for no limit.
        whole: Whether a customer cannot be split among sites.
        side: A row and a limit, with `row @ opened <= limit`. It is a budget or, with both
            negated, the capacities and the load that they must hold, which helps the bound much.
        constant: Added to every cost.
        longer: From customers whose prices have reached `beyond` to the problem in which their
            lists are longer, or None if they cannot be.
    """

    lists: Lists
    weights: Floats
    beyond: Floats
    needs: Indices | int = 1
    fixed: Floats
    required: Bits
    barred: Bits
    fewest: int
    most: int
    load: Floats | None = None
    capacity: Floats | None = None
    whole: bool = False
    side: tuple[Floats, float] | None = None
    constant: float = 0.0
    longer: Callable[[Bits], "AssignmentProblem | None"] | None = None

    def cost_of_nearest(self, rank: int) -> Floats:
        """What each customer costs at that place on its list, or at the end of a shorter one."""
        starts, costs = self.lists.starts, self.beyond.copy()
        listed = np.flatnonzero(np.diff(starts))
        places = np.minimum(starts[listed] + rank, starts[listed + 1] - 1)
        costs[listed] = self.weights[listed] * self.lists.distances[places]
        return np.minimum(costs, self.beyond)

    def sizes(self) -> Floats:
        """How much each customer matters, by its weight and its load. They are about 1."""
        parts = [self.weights] if self.load is None else [self.weights, self.load]
        shares: Floats = np.mean([part / (part.mean() or 1) for part in parts], axis=0)
        return shares.clip(min=1e-12)

    def has_whole_costs(self) -> bool:
        """Whether the least cost is a whole number, so that a bound may be rounded up."""
        # A part of a customer costs a fraction, unless only the sites cost anything.
        priced = self.weights.any() or self.beyond[self.beyond < np.inf].any()
        if self.capacity is not None and not self.whole and priced:
            return False
        parts = self.fixed, self.weights, self.beyond, self.lists.distances
        # A sample first spares the copy of long lists.
        return all((one == one.round()).all() for part in parts for one in (part[:99], part))
