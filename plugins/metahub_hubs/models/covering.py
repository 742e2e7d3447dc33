"""The hub set covering problem."""

import contextlib
from collections.abc import Mapping
from typing import Any, Literal

import attrs
from attrs.validators import gt, le

from metahub import InputError, parameter
from metahub_hubs.models.allocating import allocating, allocating_search
from metahub_hubs.models.base import RadiusModel
from metahub_hubs.network.loading import Need, load_network
from metahub_hubs.network.network import Network
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.legs import LegCovering
from metahub_hubs.objectives.problem import INTERCHANGE, WEIGHTING, search_for
from metahub_hubs.reach.legs import Radius
from metahub_hubs.report.words import node_word


@attrs.frozen(kw_only=True, eq=False, slots=False)
class HubCovering(RadiusModel):
    """Open hubs at least cost, so that every leg or every whole route is within the radius."""

    coverage: Literal["expected", "every-scenario"] = parameter(
        "expected", "The distances under which a design must hold."
    )
    share: float | None = parameter(
        None,
        "The share of the `demand`, or of the nodes, that must be within reach. By default all. "
        'With `limit` "path" it is a share of the `flows`, or of the pairs.',
        gt(0),
        le(1),
    )

    def __attrs_post_init__(self) -> None:
        if self.capacity is not None and self.limit != "access":
            raise InputError("""'capacity' is only available with limit = "access".""", "capacity")
        if self.capacity is not None and self.share is not None:
            raise InputError(
                "'capacity' is not available with 'share'. To serve the most demand, use "
                "'hub-max-covering'.",
                "capacity",
            )
        if self.alpha is None and self.limit != "access":
            raise self._no_alpha()
        self._check_backup()

    @property
    def _is_plain(self) -> bool:
        """Whether each customer just needs a hub within the radius, as a `Covering` can say."""
        further = self.share is not None or self.constraints or self._has_backup
        return self.limit != "path" and not further

    def _aim(self, objective: Objective) -> str:
        network = objective.network
        word, radius = node_word(network), self._radius(network)
        whom, within = f"every {word}", f"within {radius} of a hub"
        if self.limit == "path":
            whom, within = f"every pair of {word}s", f"on a route within {radius}"
        if self.share is not None:
            items = "pairs" if self.limit == "path" else f"{word}s"
            items = (
                "flow" if network.flows is not None else "demand" if network.has_demand else items
            )
            whom = f"{100 * self.share:g}% of the {items}"
        links = ", and every link within it too" if self.limit == "legs" and self.alpha else ""
        return f"Set covering: which hubs, at least cost, have {whom} {within}{links}?"

    def _own_rules(self, network: Network) -> list[str]:
        rules = super()._own_rules(network)
        if self.limit != "access" and self.alpha:
            rules.append(self._link_factor(network))
        links = network.links.scenarios if network.links else ()
        if len(set(network.access.scenarios)) > 1 or len(set(links)) > 1:
            expected = self.coverage == "expected"
            rules.append(
                f"cover {'under the expected distances' if expected else 'in every scenario'}"
            )
        return rules

    def _search(self) -> Mapping[str, Any]:
        """The data is read for this only where the keys do not tell."""
        if self.capacity is not None:
            return allocating_search(self.allocation)
        if not self._is_plain:
            return INTERCHANGE
        if self.allocation == "single" and (self.distances is not None or self.roads is not None):
            # `describe_problem` raises it again, and the core then names the place.
            with contextlib.suppress(InputError):
                return search_for(self._objective)
        return WEIGHTING

    def _network(self) -> Network:
        by_flows = self.share is not None and self.limit == "path" and self.demand is None
        flows: Need = "optional" if by_flows else "unused"
        demand: Need = "unused" if self.share is None else "optional"
        if self.limit != "access":
            links = self._links_needed(self.alpha)
            return load_network(
                self, costs="required", cover="optional", links=links, flows=flows, demand=demand
            )
        network = load_network(
            self, costs="required", cover="optional", demand=demand, capacity="optional"
        )
        unused = ["""'alpha' is not used, since limit = "access"."""] * (self.alpha is not None)
        return attrs.evolve(network, links=None, warnings=[*network.warnings, *unused])

    def _load(self) -> Objective:
        network, alpha = self._network(), self.alpha or 0.0
        rules, single = self._rules(network), self.allocation == "single"
        if network.capacity is not None:
            from metahub_hubs.objectives.capacitated.terms import Terms

            terms = Terms.set_covering(network, self.theta, self.coverage)
            return allocating(rules, terms, self.allocation)
        # The nearest hub is then the best one in every scenario, so no allocation is searched for.
        nearest = self.limit != "path" and (not single or network.access.differ_by_factors)
        if self._is_plain and nearest:
            radius = Radius(alpha, self.theta)
            return LegCovering(rules=rules, radius=radius, coverage=self.coverage, single=single)
        # Most runs need none of these modules, which are slow to import.
        from metahub_hubs.objectives.routed.explained import RouteCovering
        from metahub_hubs.reach.routes import RouteRule

        kind = RouteCovering
        if self._has_backup:
            from metahub_hubs.objectives.backup.objective import CheapestBackup

            kind = CheapestBackup
        return kind(
            rules=rules,
            rule=RouteRule(alpha, self.theta, self.limit),
            single=single and not nearest,
            by_pairs=self.limit == "path",
            coverage=self.coverage,
            share=self.share,
        )
