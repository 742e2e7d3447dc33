"""Customers that have no route to any hub, and how many hubs it takes to give them one."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Designs, Explanation, Floats, Indices, LinearModel, Task
from metahub_hubs.constraints.rules import SiteRules, in_scenarios
from metahub_hubs.network.network import Network
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.problem import Posed
from metahub_hubs.report.words import named


def without_route(network: Network, unserved: Sequence[Indices], to: str) -> list[str]:
    """A sentence for each set of customers that some scenarios leave with no route."""
    sets = [tuple(one.tolist()) for one in unserved]
    return [
        f"There is no route from {named(network.customers, np.array(lost))} to {to}"
        f"{in_scenarios(network, np.array([one == lost for one in sets]))}."
        for lost in dict.fromkeys(sets)
        if lost
    ]


@attrs.frozen(kw_only=True, eq=False, slots=False)
class _HubCount(Objective):
    """The constraints of another objective, with each hub costing 1."""

    routed: Objective

    @property
    def structure(self) -> str:
        return "offer_linear_model"

    def values(self, designs: Designs) -> Floats:
        return designs @ np.ones(self.network.costs.shape).T

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        return self.routed.violation(designs, scenario)

    def linear_model(self, scenario: int | None) -> LinearModel:
        model, costs = self.routed.linear_model(scenario), np.ones(self.network.costs.shape)
        rows = model.rows[:, : len(self.network.sites)]
        return LinearModel(costs=costs, rows=rows, limits=model.limits)


def hub_count(objective: Objective) -> Objective:
    """The number of hubs that give each customer a route, free of `hubs` and `max_hubs`."""
    rules = SiteRules(attrs.evolve(objective.network, max_hubs=None))
    return _HubCount(rules=rules, routed=attrs.evolve(objective, rules=rules))


def fewest_hubs(count: Objective, task: Task) -> Task:
    """The solved task of an objective that counts hubs."""
    stages = {"formulation": "expected", "reference": "none", "solver": "exact"}
    probe = task.using({"problem": Posed(count)} | {at: {"use": use} for at, use in stages.items()})
    probe.solve()
    return probe


def too_few_hubs(rules: SiteRules, probe: Task, what: str) -> Explanation | None:
    """Where `hubs` or `max_hubs` is too low for every customer or flow to have a route, say so."""
    if not rules.most + 0.5 < probe.objective < math.inf:
        return None
    fewest, key = round(probe.objective), "hubs" if rules.hubs else "max_hubs"
    proven, to = probe.bound >= probe.objective, " to a hub" if what == "customer" else ""
    note = (
        f"With {key} = {rules.most:,} some {what} has no route{to}. The smallest "
        f"value with a design is {fewest:,}."
        if proven
        else f"No design was found that gives every {what} a route. There is one with {key} = "
        f"{fewest:,}, and smaller values were not ruled out."
    )
    return Explanation(notes=[note], details={"fewest_hubs": fewest, "fewest_hubs_proven": proven})
