"""The data of a location problem, once it is read."""

import functools
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from metahub import Bits, Floats, Indices
from metahub_hubs.network.distances import Distances


@attrs.frozen(kw_only=True, eq=False)
class Network:
    """Customers, candidate sites and what lies between them, in S scenarios.

    Arrays that are the same in every scenario may be read-only views of a single row.

    Attributes:
        customers: The customers' names.
        sites: The candidate sites' names. A design has a bit for each.
        customer_at: For each site, the customer at the same place, or -1.
        costs: (S, sites) fixed costs, with inf where a site is barred in a scenario. All zero
            unless `has_costs`.
        open: (sites,) true where a site must be a hub.
        closed: (sites,) true where a site may not be one. Costs of inf are not included.
        max_hubs: The most hubs that a design may have.
        demand: (S, customers) weights. All one unless `has_demand`.
        capacity: (S, sites) the most load that each site can serve, with inf for no limit.
        load: (S, customers) what each takes of a capacity. By default it is `demand` itself.
        cover: (customers,) how many hubs each needs within the radius: 1 or more, by default 1.
        flows: (S, customers, customers), from row to column.
        scenario_names: One for each scenario: "1", "2" and so on where the data has none.
        access: Distances from sites to customers.
        one_way: Whether `access` has one direction alone, so that it need not be symmetric.
        links: Distances from sites to sites. None where they are not needed, or are optional and
            not given by `links` or by the data that gives `access`.
            Where `same_places`, this is `access` itself unless `links` is set or `one_way`.
        customer_points: (x, y) rows, or (longitude, latitude) rows where `geographic`.
        site_points: The same for the sites. Either may be None without the other.
        unit: The unit of the distances, or "" where it is not known.
        defaults: What a classic file says of `hubs`, `alpha`, `collection` and `distribution`.
        notes: How each file was read, for `check`.
        warnings: What was guessed, changed or left unused, for `run` too.
    """

    customers: Sequence[str]
    sites: Sequence[str]
    customer_at: Indices
    costs: Floats
    has_costs: bool
    open: Bits
    closed: Bits
    max_hubs: int | None
    demand: Floats
    has_demand: bool
    capacity: Floats | None = None
    load: Floats = attrs.field()
    cover: Indices = attrs.field()
    flows: Floats | None
    scenario_names: Sequence[str]
    probabilities: Floats
    access: Distances
    links: Distances | None
    one_way: bool = False
    customer_points: Floats | None = None
    site_points: Floats | None = None
    geographic: bool = False
    unit: str = ""
    defaults: Mapping[str, float] = attrs.field(factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @load.default
    def _demand_as_load(self) -> Floats:
        return self.demand

    @cover.default
    def _one_hub_each(self) -> Indices:
        return np.ones(len(self.customers), np.intp)

    @property
    def same_places(self) -> bool:
        """Whether site k is customer k, for all sites and all customers."""
        return self.sites is self.customers

    @functools.cached_property
    def fixed_costs(self) -> Floats:
        """`costs` with 0 for inf: such a site is barred wherever its cost would count."""
        return np.where(np.isinf(self.costs), 0.0, self.costs)

    def barred(self, scenario: int | None) -> Bits:
        """The sites that one scenario's optimum may not use, or with None, the design."""
        costs = self.costs if scenario is None else self.costs[[scenario]]
        return np.asarray(self.closed | np.isinf(costs).any(axis=0))

    def weights(self, scenario: int | None) -> Floats:
        """All weight on one scenario, or with None the probabilities."""
        count = len(self.probabilities)
        return self.probabilities if scenario is None else np.eye(1, count, scenario).ravel()
