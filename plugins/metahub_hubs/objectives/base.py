"""The part of a location problem that differs from model to model."""

import abc
import math
from typing import ClassVar

import attrs
import numpy as np

from metahub import Bits, Covering, Designs, Explanation, Floats, Indices, LinearModel, Space, Task
from metahub.modelling import Neighbourhood, Walk
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.moves.context import Descent
from metahub_hubs.moves.sites import SiteMoves
from metahub_hubs.network.network import Network
from metahub_hubs.report.service import Service
from metahub_hubs.report.tables import explain_service


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Objective(abc.ABC):
    """What designs are worth on a network. Only `values` has no default.

    A design is a bit for each site, unless `space` says otherwise. Where a method takes a
    scenario, None stands for the whole problem.
    """

    maximise: ClassVar[bool] = False

    rules: SiteRules

    @property
    def network(self) -> Network:
        return self.rules.network

    @property
    def space(self) -> Space | None:
        return None

    @property
    def density(self) -> float:
        """The share of the sites that a plausible design opens."""
        size = len(self.network.sites)
        return (self.rules.hubs or min(self.rules.most, size**0.5)) / size

    @property
    def structure(self) -> str | None:
        """The hook that solvers may call: "offer_linear_model", "offer_covering" or neither."""
        return None

    @property
    def site_columns(self) -> Indices:
        """The column of the linear model that opens each site."""
        return np.arange(len(self.network.sites))

    def open_sites(self, designs: Designs) -> Bits:
        return designs

    def prepare(self, task: Task) -> None:  # noqa: B027
        """Do any costly set-up, calling `task.checkpoint` often."""

    @abc.abstractmethod
    def values(self, designs: Designs) -> Floats:
        """(N, S), with any fixed costs. They are finite even for a design with no hub."""

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        return self.rules.violation(self.open_sites(designs), scenario)

    def linear_model(self, scenario: int | None) -> LinearModel:
        """Without the rules on sites, which the problem adds."""
        raise NotImplementedError

    def covering(self, scenario: int | None) -> Covering:
        """With the rules on sites."""
        raise NotImplementedError

    def bound(self, weights: Floats, task: Task) -> float:
        """A quick bound on the sum of the scenario costs with these weights. Values are negated."""
        return -math.inf

    def service(self, design: Designs) -> Service:
        """Who serves whom, for the tables and the map."""
        return Service.nearest(self.network, design, linked=self.network.links is not None)

    def explain(self, design: Designs) -> Explanation:
        """Without the faults against the rules on sites, which the problem adds."""
        return explain_service(self.service(design))

    def complete(self, chosen: Bits, task: Task) -> Designs:
        """The best design with just these hubs."""
        return chosen

    def remedy(self, task: Task) -> Explanation | None:
        """Why no design was found. With None, the formulation is asked."""
        notes = self.rules.contradictions()
        return Explanation(notes=notes) if notes else None


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Improvable(Objective):
    """An objective that has moves for the local search `interchange`."""

    @abc.abstractmethod
    def improver(self, descent: Descent) -> Walk | None:
        """None where the network is so small that every move can be evaluated in full."""

    def neighbourhood(self, scenario: int | None) -> Neighbourhood:
        return SiteMoves(self.rules, scenario).neighbourhood(self.improver, descents=1)
