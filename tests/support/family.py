"""The hub covering family and the hub medians by enumeration, sharing no code with the product."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest

from support import oracle

LIMITS, ALLOCATIONS = ("legs", "access", "path"), ("multiple", "single")
KINDS = [
    *itertools.product(("hub-covering", "hub-max-covering"), ALLOCATIONS, LIMITS),
    *(("hub-median", allocation, None) for allocation in ALLOCATIONS),
]
FACILITY = ("facility-location", None, None)
SUMS = ("hub-median", "facility-location")
EASED = 1 + 1e-9


def label(kind):
    return "-".join(filter(None, kind))


@dataclass(frozen=True)
class Case:
    """A [problem] table on one set of nodes. A design is its hubs and each node's hub, or None."""

    table: dict

    def __getattr__(self, key):
        return self.table.get(key)

    def changed(self, **changes):
        return type(self)(
            {key: one for key, one in (self.table | changes).items() if one is not None}
        )

    @property
    def nodes(self):
        return range(self.distances.shape[1])

    @property
    def scenarios(self):
        return range(len(self.probabilities))

    @property
    def sign(self):
        return -1 if self.use == "hub-max-covering" else 1

    def designs(self):
        for count in self.nodes:
            for hubs in itertools.combinations(self.nodes, count + 1):
                if self.allocation != "single":
                    yield hubs, None
                    continue
                options = [[node] if node in hubs else hubs for node in self.nodes]
                yield from ((hubs, own) for own in itertools.product(*options))

    def matrix(self, scenario):
        if self.distance_factors:
            return self.distances[0] * self.distance_factors[scenario]
        return self.distances[scenario]

    def route(self, c, design, i, j):
        def length(k, m):
            if self.use == "hub-median":
                if math.inf in (c[i, k], c[k, m], c[m, j]):
                    return math.inf
                ends = self.collection * c[i, k] + self.distribution * c[m, j]
                return ends + self.alpha * c[k, m]
            if self.limit == "path":
                return c[i, k] + self.discounted(c[k, m]) + c[m, j]
            link = self.discounted(max(c[k, m], c[m, k])) if self.limit == "legs" else 0
            return max(c[i, k], c[k, i], link, c[m, j], c[j, m])

        hubs, own = design
        return length(own[i], own[j]) if own else min(length(k, m) for k in hubs for m in hubs)

    def discounted(self, length):
        return length if length == math.inf else self.alpha * length

    def items(self, c, design, scenario):
        """The length and the weight of each pair or node."""
        demand = np.ones(len(c)) if self.demand is None else self.demand[scenario]
        if self.flows is None and (self.limit != "path" or self.use == "hub-max-covering"):
            hubs = [[design[1][i]] if design[1] else design[0] for i in self.nodes]
            return [(min(max(c[i, k], c[k, i]) for k in hubs[i]), demand[i]) for i in self.nodes]
        flows = np.outer(demand, demand) if self.flows is None else self.flows[scenario]
        return [(self.route(c, design, i, j), flows[i, j]) for i in self.nodes for j in self.nodes]

    def fixed(self, hubs, scenario):
        if self.costs is None:
            return 0
        return sum(self.costs[self.number(hub) - 1][scenario] for hub in hubs)

    def number(self, hub):
        """As in a recipe."""
        return hub + 1

    def hubs_named(self, selected):
        return tuple(int(name) - 1 for name in selected)

    def cost(self, design, scenario):
        """To be minimised."""
        if self.use == "hub-covering":
            return self.fixed(design[0], scenario)
        items = self.items(self.matrix(scenario), design, scenario)
        if self.use in SUMS:
            paid = sum(length * weight for length, weight in items if weight)
            return self.fixed(design[0], scenario) + paid
        return -sum(weight for length, weight in items if length <= self.theta * EASED)

    def radius(self, design, scenarios):
        """The smallest theta of a set covering, under the mean of some scenarios."""
        chances = {s: self.probabilities[s] if len(scenarios) > 1 else 1 for s in scenarios}
        c = sum(chance * self.matrix(s) for s, chance in chances.items() if chance)
        each = [self.items(c, design, s) for s in scenarios]
        weights = np.array(list(chances.values())) @ np.array(each)[:, :, 1]
        lengths = np.array(each)[0, :, 0]
        needed = (self.share or 1) * weights.sum() / EASED
        radius = min(one for one in (0, *lengths) if weights[lengths <= one].sum() >= needed)
        links = itertools.permutations(design[0], 2) if self.limit == "legs" else ()
        return max([radius, *(self.discounted(c[k, m]) for k, m in links)])

    def whole_radius(self, design):
        if self.coverage == "expected":
            return self.radius(design, self.scenarios)
        return max(self.radius(design, [scenario]) for scenario in self.scenarios)

    def allowed(self, hubs, scenarios):
        names, spent = set(map(self.number, hubs)), max(self.fixed(hubs, s) for s in scenarios)
        return (
            names.issuperset(self.open or ())
            and names.isdisjoint(self.closed or ())
            and len(hubs) == (self.hubs or len(hubs)) <= (self.max_hubs or len(hubs))
            and spent < math.inf
            and spent <= (self.budget or math.inf)
        )

    def holds(self, design, scenario=None):
        scenarios = self.scenarios if scenario is None else [scenario]
        if not self.allowed(design[0], scenarios):
            return False
        if self.use in SUMS:
            return all(self.cost(design, s) < math.inf for s in scenarios)
        if self.use != "hub-covering":
            return True
        radius = self.whole_radius(design) if scenario is None else self.radius(design, [scenario])
        return radius <= self.theta * EASED

    @functools.cached_property
    def optima(self):
        return [
            min(
                (self.cost(one, s) for one in self.designs() if self.holds(one, s)),
                default=math.inf,
            )
            for s in self.scenarios
        ]

    @functools.cached_property
    def feasible(self):
        """Each feasible design's scenario costs."""
        designs = filter(self.holds, self.designs())
        return {one: [self.cost(one, s) for s in self.scenarios] for one in designs}

    def objectives(self, formulation):
        """For each feasible design, as a cost."""
        optima = self.optima if oracle.needs_optima(formulation) else None
        if optima and math.inf in optima:
            return {}
        values = {
            design: oracle.objective(formulation, costs, self.probabilities, optima)
            for design, costs in self.feasible.items()
        }
        return {design: value for design, value in values.items() if value is not None}

    def design_of(self, selected, details):
        """From the names in a result."""
        hubs = self.hubs_named(selected)
        if self.allocation == "multiple":
            return hubs, None
        served = details["allocation"].items()
        own = {int(node) - 1: int(hub) - 1 for hub, nodes in served for node in [hub, *nodes]}
        return hubs, tuple(own[node] for node in self.nodes)


class SitesApart(Case):
    """`distances` has a column for each site. In a design the sites come after the nodes."""

    def designs(self):
        first, sites = self.distances.shape[1:]
        for count in range(sites):
            for hubs in itertools.combinations(range(first, first + sites), count + 1):
                owns = itertools.product(hubs, repeat=first)
                yield from (
                    (hubs, own) for own in (owns if self.allocation == "single" else [None])
                )

    def matrix(self, scenario):
        legs = self.distances[scenario]
        links = np.zeros((legs.shape[1],) * 2) if self.links is None else self.links
        return np.block([[np.zeros((len(legs),) * 2), legs], [legs.T, links]])

    def hubs_named(self, selected):
        return tuple(hub + len(self.nodes) for hub in super().hubs_named(selected))

    def number(self, hub):
        return hub - len(self.nodes) + 1


def drawn(kind, seed, size):
    """Whole distances on a coarse scale, so that many routes equal theta exactly."""
    (use, allocation, limit), rng = kind, np.random.default_rng(seed)

    def often(chance=0.5):
        return rng.random() < chance

    distances = rng.integers(1, 10, (size, size)) + rng.integers(0, 4, (2, size, size)) * 1.0
    flows, demand = (
        rng.integers(0, 9, (2, size, size)) + np.eye(size),
        rng.integers(1, 9, (2, size)),
    )
    costs = rng.integers(5, 30, (size, 2)) * 1.0
    if often():
        distances = np.triu(distances) + np.triu(distances, 1).transpose(0, 2, 1)
    if use != "hub-median" and often(0.3):
        distances[rng.random(distances.shape) < 0.05] = math.inf
    distances[:, np.arange(size), np.arange(size)] = 0
    table = {"use": use, "allocation": allocation, "limit": limit, "distances": distances}
    table |= {"probabilities": [0.75, 0.25], "alpha": None if limit == "access" else 0.5}
    if often(0.25):
        table |= {"distances": distances[:1], "distance_factors": [1, rng.choice([1, 1.25]).item()]}
    if often(0.3):
        table |= {"open": [1]} if often() else {"closed": [1]}
    if often(0.2):
        costs[-1, 0] = math.inf
    if use not in SUMS:
        table["theta"] = (
            rng.integers(11, 18).item() if limit == "path" else rng.integers(5, 9).item()
        )
    if use == "hub-covering":
        table |= {"costs": costs, "coverage": "expected" if often() else "every-scenario"}
        if often(0.4):
            weights = {"flows": flows} if limit == "path" and often() else {"demand": demand}
            table |= {"share": 0.75, **(weights if often(0.8) else {})}
        table["max_hubs"] = size - 1 if often(0.3) else None
    elif use == "hub-max-covering":
        table |= {"hubs": 2} if often() else {"budget": 40, "costs": costs}
        table |= {"flows": flows} if often(0.8) else {"demand": demand, "alpha": None}
    elif use == "facility-location":
        table |= {"demand": demand, "alpha": None}
        table |= {"hubs": 2} if often() else {"costs": costs}
    else:
        table |= {"flows": flows, "collection": 3, "distribution": 2}
        table |= {"hubs": 2} if often() else {"costs": costs * 4 * size}
    return Case({}).changed(**table)


def with_big_numbers(kind, seed, size=4):
    """A drawn case with fractions, zeros, missing routes and numbers from 999999 to 1e15."""
    case, rng = drawn(kind, seed, size), np.random.default_rng([seed, 1])

    def spiked(values, share, big):
        values = values * rng.choice([1, 1.1])
        return np.where(rng.random(values.shape) < share, rng.choice(big, values.shape), values)

    def some_big():
        return rng.choice([999999, 9999999, 1e9, 1e12, 1e15], rng.integers(1, 3))

    far = [some_big(), [math.inf], [math.inf, *some_big()]][rng.integers(3)]
    distances = spiked(case.distances, rng.choice([0, 0.1, 0.2, 0.35]), far)
    if rng.random() < 0.5:
        distances = np.triu(distances) + np.triu(distances, 1).transpose(0, 2, 1)
    distances[:, range(size), range(size)] = 0
    changes = {"distances": distances, "probabilities": [[0.75, 0.25], [1, 0]][rng.random() < 0.15]}
    for key in "flows", "demand", "costs":
        if (values := case.table.get(key)) is not None:
            values = spiked(values, rng.choice([0, 0.1, 0.25]), some_big())
            changes[key] = values if key == "costs" else spiked(values, rng.choice([0, 0.4]), [0])
    if case.use == "hub-median":
        factors = rng.choice([0, 0.2, 0.75, 1], 3, p=[0.15, 0.15, 0.3, 0.4]).tolist()
        changes |= dict(zip(("collection", "alpha", "distribution"), factors, strict=True))
        changes["hubs"] = case.hubs and rng.integers(2, size).item()
    case = case.changed(**changes)
    if rng.random() < 0.75 or case.distance_factors:
        return case
    return SitesApart(case.table).changed(
        distances=spiked(rng.integers(1, 10, (2, size, size - 1)), 0.15, far),
        links=None if case.alpha is None else distances[0, 1:, 1:],
        costs=None if case.costs is None else case.costs[1:],
        hubs=case.hubs and min(size - 2, 2),
    )


def assert_is_best(result, case, formulation):
    objectives = case.objectives(formulation)
    if not objectives:
        assert result.objective is None
        return
    best = min(objectives.values())
    sign = 1 if formulation["use"] == "minmax-regret" else case.sign
    assert sign * result.objective == pytest.approx(best)
    design = case.design_of(result.selected, result.details)
    assert objectives[design] == pytest.approx(best)
    for scenario, row in enumerate(result.scenarios):
        assert case.sign * row["cost"] == pytest.approx(case.cost(design, scenario))
        assert row["feasible"] == case.holds(design, scenario)
        if oracle.needs_optima(formulation):
            assert case.sign * row["optimum"] == pytest.approx(case.optima[scenario])
