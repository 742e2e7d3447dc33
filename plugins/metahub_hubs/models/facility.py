"""The facility location problem: the p-median, and location with fixed costs."""

import attrs
from attrs.validators import ge

from metahub import InputError, parameter
from metahub_hubs.models.base import LocationModel
from metahub_hubs.network.loading import load_network
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.nearest.distance import TotalDistance


@attrs.frozen(kw_only=True, eq=False, slots=False)
class FacilityLocation(LocationModel):
    """Open sites so that demand times distance to the nearest one, with fixed costs, is least."""

    hubs: int | None = parameter(
        None, "How many sites. Without `costs` it is needed, and a pmed file has a default.", ge(1)
    )

    @property
    def _needs_costs_to_count_hubs(self) -> bool:
        return self.hubs is None and self.max_hubs is None

    def _load(self) -> Objective:
        network = attrs.evolve(load_network(self, costs="optional", demand="optional"), links=None)
        hubs = self.hubs
        if hubs is None and not network.has_costs:
            hubs = int(network.defaults.get("hubs", 0)) or None
            if hubs is None and self.max_hubs is None:
                raise InputError(
                    "needs the key 'hubs', or 'costs' to decide how many, or else every site "
                    "would open.",
                    "hubs",
                )
        return TotalDistance(rules=self._rules(network, hubs))
