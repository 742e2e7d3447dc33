"""The facility location problem: the p-median, and location with fixed costs."""

import contextlib
from collections.abc import Mapping
from typing import Any, Literal

import attrs
from attrs.validators import ge, gt, le

from metahub import InputError, parameter
from metahub_hubs.models.allocating import allocating, allocating_search
from metahub_hubs.models.base import LocationModel
from metahub_hubs.network.loading import load_network
from metahub_hubs.network.network import Network
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.capacitated.terms import Terms
from metahub_hubs.objectives.nearest.distance import TotalDistance
from metahub_hubs.objectives.nearest.priced import PricedDistance
from metahub_hubs.report.words import amount


@attrs.frozen(kw_only=True, eq=False, slots=False)
class FacilityLocation(LocationModel):
    """Open sites so that demand times distance to the nearest one, with fixed costs, is least."""

    hubs: int | None = parameter(
        None, "How many sites. Without `costs` it is needed, and a pmed file has a default.", ge(1)
    )
    allocation: Literal["multiple", "single"] = parameter(
        "multiple",
        "Whether a customer may be split among sites, in each scenario anew, or has one site, the "
        "same in every scenario.",
    )
    rate: float = parameter(
        1.0, "The cost of one unit of demand over one unit of distance.", gt(0), le(1e15)
    )
    shortage_cost: float | None = parameter(
        None,
        "The cost of each unit of demand that is left unserved. Without it all must be served.",
        ge(0),
        le(1e15),
    )

    @property
    def _needs_costs_to_count_hubs(self) -> bool:
        return self.hubs is None and self.max_hubs is None

    def _search(self) -> Mapping[str, Any]:
        if self.capacity is not None:
            return allocating_search(self.allocation)
        if self.allocation == "single":
            # `describe_problem` raises it again, and the core then names the place.
            with contextlib.suppress(InputError):
                if self._objective.space is not None:
                    return allocating_search(self.allocation)
        return super()._search()

    def _aim(self, objective: Objective) -> str:
        network = objective.network
        parts = ["fixed cost"] if network.has_costs else []
        transport = "demand times distance" if network.has_demand else "distance"
        parts.append(transport if self.rate == 1 else f"{amount(self.rate)} times {transport}")
        if self.shortage_cost is not None:
            parts.append(f"{amount(self.shortage_cost)} for each unit unserved")
        return f"Facility location: which sites have the least {' plus '.join(parts)}?"

    def _own_rules(self, network: Network) -> list[str]:
        if self.allocation == "single":
            return ["one site for each customer"]
        return [] if network.capacity is None else ["a customer may be split among sites"]

    def _load(self) -> Objective:
        network = load_network(self, costs="optional", demand="optional", capacity="optional")
        network, hubs = attrs.evolve(network, links=None), self.hubs
        if hubs is None and not network.has_costs:
            hubs = int(network.defaults.get("hubs", 0)) or None
            if hubs is None and self.max_hubs is None:
                raise InputError(
                    "needs the key 'hubs', or 'costs' to decide how many, or else every site "
                    "would open.",
                    "hubs",
                )
        rules, rate, shortage_cost = self._rules(network, hubs), self.rate, self.shortage_cost
        # The nearest hub is then the best one in every scenario, so no allocation is searched for.
        alike = len(set(network.access.scenarios)) == 1
        alike |= network.access.differ_by_factors and shortage_cost is None
        if network.capacity is not None or (self.allocation == "single" and not alike):
            terms = Terms.facility_location(network, rate, shortage_cost)
            return allocating(rules, terms, self.allocation)
        if rate == 1 and shortage_cost is None:
            return TotalDistance(rules=rules)
        return PricedDistance(rules=rules, rate=rate, shortage_cost=shortage_cost)
