"""The hub median problem."""

import attrs
from attrs.validators import ge, le

from metahub import InputError, parameter
from metahub_hubs.models.base import HubModel
from metahub_hubs.network.loading import load_network
from metahub_hubs.network.network import Network
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.multiple_median.objective import MultipleMedian
from metahub_hubs.objectives.routed.median import SingleMedian
from metahub_hubs.objectives.traffic import Traffic, legs_of


@attrs.frozen(kw_only=True, eq=False, slots=False)
class HubMedian(HubModel):
    """Open hubs so that all flows take their cheapest route, at least cost in all."""

    hubs: int | None = parameter(
        None, "How many hubs. Without `costs` it is needed, and an AP file has a default.", ge(1)
    )
    alpha: float | None = parameter(
        None, "The factor on hub-to-hub legs. An AP file has a default.", ge(0), le(1)
    )
    collection: float | None = parameter(
        None, "The factor on legs to a hub. By default an AP file's, or 1.", ge(0)
    )
    distribution: float | None = parameter(
        None, "The factor on legs from a hub. By default an AP file's, or 1.", ge(0)
    )

    @property
    def _follows_routes(self) -> bool:
        return True

    def _aim(self, objective: Objective) -> str:
        fixed = ", with their fixed costs" if objective.network.has_costs else ""
        return f"Hub median: which hubs route all flows at least cost{fixed}?"

    def _own_rules(self, network: Network) -> list[str]:
        assert isinstance(self._objective, SingleMedian | MultipleMedian)
        traffic = self._objective.traffic
        factors = (
            f"a leg costs {traffic.collection:g} times its length to a hub, alpha = "
            f"{traffic.alpha:g} between hubs and {traffic.distribution:g} from a hub"
        )
        return [*super()._own_rules(network), factors]

    @property
    def _needs_costs_to_count_hubs(self) -> bool:
        return self.hubs is None and self.max_hubs is None

    def _load(self) -> Objective:
        if self.capacity is not None and self.allocation != "single":
            raise InputError(
                "'capacity' is not available with allocation = \"multiple\". Set allocation = "
                '"single", so that each node sends all its flow through one hub.',
                "capacity",
            )
        network = load_network(
            self, costs="optional", links="required", flows="required", capacity="optional"
        )
        if self.capacity is not None and self.load is None and network.flows is not None:
            network = attrs.evolve(network, load=network.flows.sum(axis=2))
        assert network.flows is not None
        assert network.links is not None
        values = {"collection": 1.0, "distribution": 1.0, **network.defaults}
        if network.has_costs:
            # Fixed costs decide the number of hubs, unless the recipe itself gives one.
            values["hubs"] = 0
        for key in ("hubs", "alpha", "collection", "distribution"):
            if getattr(self, key) is not None:
                values[key] = getattr(self, key)
            elif key not in values:
                raise InputError(f"needs the key '{key}'.", key)
        views = list(zip(network.access.scenarios, network.links.scenarios, strict=True))
        traffic = Traffic(
            rules=self._rules(network, int(values["hubs"]) or None),
            legs=[legs_of(network, *one) for one in (views[:1] if len(set(views)) == 1 else views)],
            flows=network.flows.reshape(len(views), -1).copy(),
            collection=values["collection"],
            alpha=values["alpha"],
            distribution=values["distribution"],
        )
        kind = SingleMedian if self.allocation == "single" else MultipleMedian
        return kind(rules=traffic.rules, traffic=traffic)
