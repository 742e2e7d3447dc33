"""The maximal covering problem."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import attrs
from attrs.validators import ge

from metahub import InputError, parameter
from metahub_hubs.models.allocating import allocating, allocating_search
from metahub_hubs.models.base import RadiusModel
from metahub_hubs.network.loading import Need, load_network
from metahub_hubs.network.network import Network
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.capacitated.terms import Terms
from metahub_hubs.objectives.nearest.covered import CoveredDemand
from metahub_hubs.objectives.routed.max_covering import MostCovered
from metahub_hubs.reach.routes import RouteRule
from metahub_hubs.report.words import amount, node_word


@attrs.frozen(kw_only=True, eq=False, slots=False)
class HubMaxCovering(RadiusModel):
    """Open so many hubs, or spend a budget, so that most flow or demand is within the radius."""

    hubs: int | None = parameter(None, "How many hubs. An AP file has a default.", ge(1))
    budget: float | None = parameter(
        None, "The most that the hubs' `costs` may sum to, in any scenario.", ge(0)
    )
    theta_outer: float | None = parameter(
        None,
        "Cover of demand fades: a customer counts fully up to `theta`, not at all from this "
        "distance on, and linearly between.",
    )

    def __attrs_post_init__(self) -> None:
        if self.flows is not None and self.demand is not None:
            raise InputError("covers either 'flows' or 'demand'. Remove one of them.", "demand")
        self._check_backup()
        flows = {"flows. Give 'demand' to cover customers instead": self._by_pairs}
        self._refuse_beside("cover", flows if self._has_backup else {})
        if self.theta_outer is not None:
            self._refuse_beside("theta_outer", flows | {"'cover'": self._has_backup})
            if not self.theta <= self.theta_outer < math.inf:
                raise InputError(
                    f"'theta_outer' is {self.theta_outer:g}, and must be a finite distance of at "
                    f"least 'theta', which is {self.theta:g}.",
                    "theta_outer",
                )
        if self.capacity is not None and self._by_pairs:
            raise InputError(
                "'capacity' is only available in the covering of 'demand', and not of flows.",
                "capacity",
            )

    def _search(self) -> Mapping[str, Any]:
        return super()._search() if self.capacity is None else allocating_search(self.allocation)

    @property
    def _by_pairs(self) -> bool:
        """A classic file and a random network bring flows, unless the keys ask for less."""
        if self.flows is not None or self.demand is not None:
            return self.flows is not None
        brought = self.file or self.random_nodes
        return bool(brought) and self.layout not in ("pmed", "uflp")

    @property
    def _follows_routes(self) -> bool:
        return self.limit == "path" and self._by_pairs

    def _network(self) -> Network:
        costs: Need = "optional" if self.budget is None else "required"
        load = functools.partial(load_network, self, costs=costs, cover="optional")
        if not self._by_pairs:
            return self._without_links(load(demand="optional", capacity="optional"), "flows")
        if self.limit == "access":
            return self._without_links(load(flows="required"), "links")
        return load(flows="required", links=self._links_needed(self.alpha))

    def _aim(self, objective: Objective) -> str:
        network = objective.network
        whom, radius = (
            "demand" if network.has_demand else f"{node_word(network)}s",
            self._radius(network),
        )
        reach = f"within {radius} of a hub"
        if self._by_pairs:
            routes = {
                "path": "within",
                "legs": "with every leg within",
                "access": "with both ends within",
            }
            whom, reach = "flow", f"on routes {routes[self.limit]} {radius}"
        return f"Maximal covering: which hubs have the most {whom} {reach}?"

    def _own_rules(self, network: Network) -> list[str]:
        own = [] if network.links is None else [self._link_factor(network)]
        if self.theta_outer is not None and self.theta_outer > self.theta:
            own.append(f"cover fades out at theta_outer = {amount(self.theta_outer, network.unit)}")
        return [*super()._own_rules(network), *own]

    def _without_links(self, network: Network, cause: str) -> Network:
        why = "there are no flows" if cause == "flows" else 'limit = "access"'
        unused = {
            "alpha": self.alpha is not None,
            "limit": cause == "flows" and self.limit == "path",
        }
        warnings = [f"'{key}' is not used, since {why}." for key, given in unused.items() if given]
        return attrs.evolve(network, links=None, warnings=[*network.warnings, *warnings])

    def _load(self) -> Objective:
        network, hubs = self._network(), self.hubs
        if hubs is None and self.budget is None:
            hubs = int(network.defaults.get("hubs", 0)) or None
            if hubs is None and self.max_hubs is None:
                raise InputError(
                    "needs the key 'hubs' or 'budget', or every site would open.", "hubs"
                )
        alpha = network.defaults.get("alpha") if self.alpha is None else self.alpha
        if alpha is None and network.links is not None:
            raise self._no_alpha()
        rules, single = self._rules(network, hubs, self.budget), self.allocation == "single"
        if network.capacity is not None:
            terms = Terms.max_covering(network, self.theta, self.theta_outer)
            return allocating(rules, terms, self.allocation)
        if self._has_backup:
            from metahub_hubs.objectives.backup.objective import MostBackedUp

            return MostBackedUp(rules=rules, rule=RouteRule(0.0, self.theta, "access"))
        if self.theta_outer is not None and self.theta_outer > self.theta:
            from metahub_hubs.objectives.nearest.fading import FadingCover

            other = 'allocation = "single" where the scenarios have distances of their own'
            unlike = single and not network.access.differ_by_factors
            self._refuse_beside("theta_outer", {other: unlike})
            return FadingCover(rules=rules, theta=self.theta, outer=self.theta_outer, single=single)
        # With one scenario the nearest hub is the best, so no allocation is searched for.
        if not self._by_pairs and (not single or len(network.probabilities) == 1):
            return CoveredDemand(rules=rules, theta=self.theta, single=single)
        return MostCovered(
            rules=rules,
            rule=RouteRule(alpha or 0.0, self.theta, self.limit),
            single=single,
            by_pairs=self._by_pairs,
        )
