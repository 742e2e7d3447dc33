"""The hub median problem."""

import attrs

from metahub_hubs.models.keys import MedianKeys
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.multiple_median.objective import MultipleMedian
from metahub_hubs.objectives.problem import LocationProblem
from metahub_hubs.objectives.routed.median import SingleMedian
from metahub_hubs.objectives.traffic import load_traffic


@attrs.frozen(kw_only=True, eq=False, slots=False)
class HubMedian(MedianKeys, LocationProblem):
    """Open hubs so that all flows take their cheapest route, at least cost in all."""

    def _load(self) -> Objective:
        traffic = load_traffic(self)
        if self.allocation == "single":
            return SingleMedian(rules=traffic.rules, traffic=traffic)
        return MultipleMedian(rules=traffic.rules, traffic=traffic)
