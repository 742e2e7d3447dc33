"""Small generated location cases with many scenarios, and their textbook MILPs on HiGHS."""

from dataclasses import dataclass
from typing import Any

import numpy as np

FORMULATIONS = {
    "expected": {},
    "worst-case": {},
    "cvar": {"level": 0.8},
    "mean-deviation": {"weight": 0.4},
    "minmax-regret": {},
    "p-robust": {"p": 0.5},
}
# The fewest and the most nodes of each model.
MODELS = {
    "max-covering": (30, 100),
    "set-covering": (30, 100),
    "median": (20, 60),
    "fixed-costs": (20, 60),
    "hub-median": (6, 12),
    "single-hub-median": (6, 10),
    "split-capacity": (8, 16),
    "single-capacity": (8, 16),
}
HUBS, RADIUS, ALPHA = 3, 250, 0.6


@dataclass
class Case:
    """The scenarios differ in their demand or flows, and in their fixed costs."""

    model: str
    formulation: str
    seed: int

    def __post_init__(self) -> None:
        key = self.seed, [*MODELS].index(self.model), [*FORMULATIONS].index(self.formulation)
        rng = np.random.default_rng(key)
        self.size = size = int(rng.integers(*MODELS[self.model], endpoint=True))
        # A square table would leave open which side the scenarios are on.
        self.count = count = int(rng.choice([one for one in (10, 20, 35, 60) if one != size]))
        points = rng.uniform(0, 1000, (size, 2))
        self.distances = np.linalg.norm(points[:, None] - points, axis=2).round()

        def varied(low: float, high: float, *shape: int) -> np.ndarray:
            return (rng.uniform(low, high, shape) * rng.uniform(0.6, 1.4, (count, *shape))).round()

        self.demand, self.flows = varied(10, 100, size), varied(2, 20, size, size)
        self.costs = varied(2e4, 5e4, size)
        self.capacity = float(round(self.demand.sum(axis=1).max() / 2.5))

    def recipe(self) -> dict[str, Any]:
        demand, costs = {"demand": self.demand}, {"costs": self.costs.T}
        sited = {"use": "facility-location", **demand, **costs}
        routed = {"use": "hub-median", "flows": [*self.flows], "hubs": HUBS, "alpha": ALPHA}
        problem = {
            "max-covering": {"use": "hub-max-covering", "hubs": HUBS, "theta": RADIUS, **demand},
            "set-covering": {"use": "hub-covering", "limit": "access", "theta": RADIUS, **costs},
            "median": {"use": "facility-location", "hubs": HUBS, **demand},
            "fixed-costs": sited,
            "hub-median": routed,
            "single-hub-median": routed | {"allocation": "single"},
            "split-capacity": sited | {"capacity": self.capacity},
            "single-capacity": sited | {"capacity": self.capacity, "allocation": "single"},
        }[self.model]
        return {
            "extends": "auto",
            "problem": problem | {"distances": self.distances},
            "formulation": {"use": self.formulation, **FORMULATIONS[self.formulation]},
        }


class Milp:
    """Columns are added in blocks. A term is a pair of arrays: columns, and their entries."""

    def __init__(self) -> None:
        import highspy

        self.highs = highspy.Highs()
        for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": 15.0}.items():
            self.highs.setOptionValue(option, value)

    def columns(self, *shape: int, whole: bool = False, ends: Any = (0.0, 1.0)) -> np.ndarray:
        count = int(np.prod(shape))
        new = self.highs.getNumCol() + np.arange(count, dtype=np.int32)
        self.highs.addVars(count, *(np.full(count, end) for end in ends))
        self.highs.changeColsIntegrality(count, new, np.full(count, whole, np.uint8))
        return new.reshape(shape)

    def row(self, *terms: Any, low: float = -np.inf, high: float = np.inf) -> None:
        columns, entries = _flat(terms)
        self.highs.addRow(low, high, len(columns), columns, entries)

    def minimum(self, *terms: Any) -> float | None:
        """None where there is no design. Raises TimeoutError at the limit."""
        columns, entries = _flat(terms)
        self.highs.changeColsCost(len(columns), columns, entries)
        self.highs.run()
        if (status := self.highs.getModelStatus().name) == "kTimeLimit":
            raise TimeoutError
        return self.highs.getObjectiveValue() if status == "kOptimal" else None


def _flat(terms: Any) -> tuple[np.ndarray, np.ndarray]:
    pairs = [[one.ravel() for one in np.broadcast_arrays(*term)] for term in terms]
    return np.concatenate([at for at, _ in pairs]), np.concatenate([1.0 * by for _, by in pairs])


def _costs(case: Case, milp: Milp, scenarios: list[int]) -> list[list[Any]]:
    """Add the model's rows, and give the terms of each scenario's cost."""
    size, model, lengths = case.size, case.model, case.distances
    sites, near = milp.columns(size, whole=True), lengths <= RADIUS
    if model == "set-covering":
        for row in near:
            milp.row((sites[row], 1), low=1)
        return [[(sites, case.costs[at])] for at in scenarios]
    if counted := model == "max-covering" or "median" in model:
        milp.row((sites, 1), low=HUBS, high=HUBS)
    if model == "max-covering":
        covered = milp.columns(size)
        for own, row in zip(covered, near, strict=True):
            milp.row((sites[row], 1), (own, -1), low=0)
        return [[(covered, -case.demand[at])] for at in scenarios]
    if "hub" in model:
        return _routed_costs(case, milp, scenarios, sites)
    costs, shares = [], None
    for at in scenarios:
        if shares is None or model == "split-capacity":
            shares = _allocation(milp, sites, whole=model == "single-capacity")
        for site in range(size) if "capacity" in model else ():
            milp.row((shares[:, site], case.demand[at]), (sites[site], -case.capacity), high=0)
        fixed = [] if counted else [(sites, case.costs[at])]
        costs.append([(shares, case.demand[at, :, None] * lengths), *fixed])
    return costs


def _allocation(milp: Milp, sites: np.ndarray, whole: bool) -> np.ndarray:
    shares = milp.columns(len(sites), len(sites), whole=whole)
    for own in shares:
        milp.row((own, 1), low=1, high=1)
        for share, site in zip(own, sites, strict=True):
            milp.row((share, 1), (site, -1), high=0)
    return shares


def _routed_costs(case: Case, milp: Milp, scenarios: list[int], sites: np.ndarray) -> list[Any]:
    """A column for each route. Distances are symmetric, so a pair's two ways share theirs."""
    size, lengths, (starts, ends) = case.size, case.distances, np.triu_indices(case.size)
    routes, shares = milp.columns(len(starts), size, size), None
    if case.model == "single-hub-median":
        shares = _allocation(milp, sites, whole=True)
        for site in range(size):
            milp.row((shares[site, site], 1), (sites[site], -1), low=0)
    for start, end, own in zip(starts, ends, routes, strict=True):
        milp.row((own, 1), low=1, high=1)
        for hub in range(size):
            if shares is None:
                milp.row((np.union1d(own[hub], own[:, hub]), 1), (sites[hub], -1), high=0)
            else:
                milp.row((own[hub], 1), (shares[start, hub], -1), low=0, high=0)
                milp.row((own[:, hub], 1), (shares[end, hub], -1), low=0, high=0)
    prices = lengths[starts, :, None] + ALPHA * lengths + lengths[ends, None, :]
    flows = case.flows[:, starts, ends] + case.flows[:, ends, starts] * (starts != ends)
    return [[(routes, flows[at, :, None, None] * prices)] for at in scenarios]


def textbook(case: Case) -> float | None:
    """The size of the optimum, after each scenario's own where the formulation needs them."""
    name, count, optima = case.formulation, case.count, np.zeros(case.count)
    for at in range(count) if name in ("minmax-regret", "p-robust") else ():
        optima[at] = (alone := Milp()).minimum(*_costs(case, alone, [at])[0])
    milp, free, positive = Milp(), (-np.inf, np.inf), (0.0, np.inf)
    terms, costs = _costs(case, milp, [*range(count)]), milp.columns(count, ends=free)
    top, excess = milp.columns(1, ends=free), milp.columns(count, ends=positive)
    objective, (setting,) = [(costs, 1 / count)], FORMULATIONS[name].values() or [0]
    for at, cost in enumerate(costs):
        milp.row(*terms[at], (cost, -1), low=0, high=0)
        if name == "p-robust":
            milp.row((cost, 1), high=optima[at] + setting * abs(optima[at]))
        elif name == "mean-deviation":
            # Half of the absolute deviation lies above the mean.
            milp.row((costs, (costs == cost) - 1 / count), (excess[at], -1), high=0)
            objective = [(costs, 1 / count), (excess, 2 * setting / count)]
        elif name == "cvar":
            milp.row((cost, 1), (top, -1), (excess[at], -1), high=0)
            objective = [(top, 1), (excess, 1 / count / (1 - setting))]
        elif name != "expected":
            milp.row((cost, 1), (top, -1), high=optima[at])
            objective = [(top, 1)]
    return None if (least := milp.minimum(*objective)) is None else abs(least)
