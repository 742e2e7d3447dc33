"""What the location problems share: recipe keys, rules on sites and the diagnosis."""

import abc
import functools
from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np
from attrs.validators import ge, le

import metahub
from metahub import Explanation, Floats, Task, parameter
from metahub.modelling import Constraint, Sites
from metahub_hubs.constraints.added import AddedConstraint
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.models.question import rules_in_words
from metahub_hubs.network.distances import Distances, check_fits
from metahub_hubs.network.keys import NetworkKeys
from metahub_hubs.network.loading import Need, load_network
from metahub_hubs.network.network import Network
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.problem import LocationProblem
from metahub_hubs.report.words import amount, node_word


@attrs.frozen(kw_only=True, eq=False, slots=False)
class LocationModel(NetworkKeys, LocationProblem):
    constraints: list[Constraint] | None = parameter(
        None, "Further rules on sites, each a table whose `use` names a constraint plugin."
    )

    def _rules(
        self, network: Network, hubs: int | None = None, budget: float | None = None
    ) -> SiteRules:
        if not self.constraints:
            return SiteRules(network, hubs, budget)
        sites = Sites(
            names=network.sites,
            customers=network.customers,
            scenario_names=network.scenario_names,
            costs=network.costs,
            demand=network.demand,
            unit=network.unit,
            between=self._between_sites,
            to_customers=functools.partial(_lengths, network.access),
        )
        # A constraint may well use the links that the model does not.
        warnings = [one for one in network.warnings if "'links' is not used" not in one]
        added = [AddedConstraint(one, sites) for one in self.constraints]
        return SiteRules(attrs.evolve(network, warnings=warnings), hubs, budget, added)

    @abc.abstractmethod
    def _aim(self, objective: Objective) -> str:
        """The model's name and what it asks, as a question."""

    def _own_rules(self, network: Network) -> list[str]:
        """The model's own rules in words, beside those on sites."""
        return []

    def _question(self) -> str:
        objective = self._objective
        rules = [*rules_in_words(objective.rules), *self._own_rules(objective.network)]
        if self.direction in ("to-site", "from-site"):
            rules.append(f"distances measured {self.direction.replace('-', ' the ')}")
        return self._aim(objective) + (f" Rules: {'; '.join(rules)}." if rules else "")

    def _between_sites(self, scenario: int | None) -> Floats:
        return _lengths(self._links, scenario)

    @functools.cached_property
    def _links(self) -> Distances:
        """Where the model has none, they are read once a constraint asks for them."""
        needs: dict[str, Need] = dict.fromkeys(
            ("costs", "flows", "demand", "capacity", "cover"), "optional"
        )
        links = self._objective.network.links or load_network(self, links="required", **needs).links
        assert links is not None
        return links

    @metahub.hookimpl
    def explain_failure(self, task: Task) -> Explanation | None:
        from metahub_hubs.diagnosis.causes import diagnose

        return diagnose(self._objective, task)


def _lengths(distances: Distances, scenario: int | None) -> Floats:
    view = distances.expected if scenario is None else distances.scenarios[scenario]
    check_fits(*view.metric.shape)
    return view.lengths(np.arange(view.metric.shape[0]))


@attrs.frozen(kw_only=True, eq=False, slots=False)
class HubModel(LocationModel):
    allocation: Literal["multiple", "single"] = parameter(
        "multiple",
        "Whether each pair takes its best route, or each node has one hub for all its traffic, "
        "the same in every scenario.",
    )

    def _own_rules(self, network: Network) -> list[str]:
        if self.allocation == "single":
            return [f"one hub for each {node_word(network)}"]
        return (
            [] if network.capacity is None else [f"a {node_word(network)} may be split among hubs"]
        )


@attrs.frozen(kw_only=True, eq=False, slots=False)
class RadiusModel(HubModel):
    alpha: float | None = parameter(
        None, 'The discount on hub-to-hub legs. Needed unless `limit` is "access".', ge(0), le(1)
    )
    theta: float = parameter(metahub.REQUIRED, "The radius, in the distances' unit.", ge(0))
    limit: Literal["legs", "access", "path"] = parameter(
        "legs",
        "What the radius limits: every leg, only those between a node and its hub, or the whole "
        "route from node to node.",
    )

    @property
    def _follows_routes(self) -> bool:
        return self.limit == "path"

    @property
    def _has_backup(self) -> bool:
        return self.cover is not None and not (isinstance(self.cover, int) and self.cover == 1)

    def _refuse_beside(self, key: str, others: Mapping[str, bool]) -> None:
        """`others` names what is not built together with the key, and says whether it is given."""
        for other, given in others.items():
            if given:
                raise metahub.InputError(f"'{key}' is not available together with {other}.", key)

    def _check_backup(self) -> None:
        others = {
            'allocation = "single", which gives each node one hub': self.allocation == "single",
            'limit = "path"': self.limit == "path",
            "'capacity'": self.capacity is not None,
        }
        self._refuse_beside("cover", others if self._has_backup else {})

    @staticmethod
    def _links_needed(alpha: float | None) -> Need:
        """With no weight on their lengths, links can only say where there is no route."""
        return "optional" if alpha == 0 else "required"

    def _radius(self, network: Network) -> str:
        return f"theta = {amount(self.theta, network.unit)}"

    def _link_factor(self, network: Network) -> str:
        alpha = network.defaults.get("alpha", 0.0) if self.alpha is None else self.alpha
        return f"a link between hubs counts at alpha = {alpha:g} of its length"

    def _no_alpha(self) -> metahub.InputError:
        return metahub.InputError(
            "needs the key 'alpha', the discount on hub-to-hub legs. If those legs do not "
            'matter, set limit = "access".',
            "alpha",
        )
