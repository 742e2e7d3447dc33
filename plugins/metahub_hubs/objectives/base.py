"""The part of a location problem that differs from model to model."""

from __future__ import annotations

import abc
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from metahub import Bits, Covering, Designs, Explanation, Floats, Indices, LinearModel, Task
from metahub.modelling import Neighbourhood, Rows, Walk
from metahub_hubs.constraints.rules import SiteRules
from metahub_hubs.network.network import Network
from metahub_hubs.report.service import Service
from metahub_hubs.report.tables import explain_service

# A plain covering needs none of these modules, which are slow to import.
if TYPE_CHECKING:
    from metahub_hubs.constraints.missing_routes import Cuts, ServiceConstraint
    from metahub_hubs.moves.context import Descent
    from metahub_hubs.reach.allocation import Allocation


@attrs.frozen(eq=False)
class _Separator:
    """A linear model's `separate`, from all that generates rows for it."""

    cuts: Sequence[Cuts]

    def __call__(self, values: Floats) -> tuple[Any, Floats]:
        return Rows.stacked([rows for one in self.cuts for rows in one(values)], len(values))[:2]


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
    def space(self) -> Allocation | None:
        return None

    def _allocation(self) -> Allocation:
        from metahub_hubs.reach.allocation import Allocation

        return Allocation(self.network, self.rules.fewest, self.rules.most, self.density)

    @property
    def constraints(self) -> Sequence[ServiceConstraint]:
        """Those on whole designs, beside the `rules` on sites."""
        return ()

    @property
    def density(self) -> float:
        """The share of the sites that a plausible design opens."""
        size = len(self.network.sites)
        return (self.rules.hubs or min(self.rules.most, size**0.5)) / size

    @property
    def model_kind(self) -> type | None:
        """What solvers are offered: a `LinearModel`, a `Covering`, or neither if too large."""
        return LinearModel

    def too_large(self) -> str:
        """Why there is no `model_kind`, in a sentence."""
        sites, customers = len(self.network.sites), len(self.network.customers)
        return f"With {sites:,} sites and {customers:,} customers its model is too large."

    @property
    def width(self) -> int:
        """The number of a design's columns."""
        return self.space.width if self.space else len(self.network.sites)

    @property
    def site_columns(self) -> Indices:
        """The column of the linear model that opens each site."""
        return self.space.site_columns if self.space else np.arange(self.width)

    def open_sites(self, designs: Designs) -> Bits:
        return self.space.chosen(designs) if self.space else designs

    def prepare(self, task: Task) -> None:  # noqa: B027
        """Do any costly set-up, calling `task.checkpoint` often."""

    @abc.abstractmethod
    def values(self, designs: Designs) -> Floats:
        """(N, S), with any fixed costs. They are finite even for a design with no hub."""

    def violation(self, designs: Designs, scenario: int | None) -> Floats:
        violation = self.rules.violation(self.open_sites(designs), scenario)
        return sum((one.violation(designs, scenario) for one in self.constraints), violation)

    def linear_model(self, scenario: int | None) -> LinearModel:
        raise NotImplementedError

    def constrained_model(
        self,
        scenario: int | None,
        costs: Any,
        blocks: Sequence[Rows] = (),
        helpers: Floats | None = None,
        cuts: Sequence[Cuts] = (),
    ) -> LinearModel:
        """The model with these parts, and with the rows of the allocation and every constraint."""
        blocks = [*(self.space.rows() if self.space else ()), *blocks]
        for constraint in self.constraints:
            blocks, cuts = (
                [*blocks, *constraint.rows(scenario)],
                [*constraint.cuts(scenario), *cuts],
            )
        blocks += [rows.moved_to(self.site_columns) for rows in self.rules.rows(scenario)]
        separate = _Separator(cuts) if cuts else None
        return Rows.model(costs, blocks, helpers=helpers, separate=separate)

    def covering(self, scenario: int | None) -> Covering:
        raise NotImplementedError

    def bound(self, weights: Floats, task: Task) -> float:
        """A quick bound on the sum of the scenario costs with these weights. Values are negated."""
        return -math.inf

    def fixed(self, weights: Floats, ceiling: float, task: Task) -> tuple[Indices, Floats] | None:
        """As `WeightedBound.fixed`."""
        return np.zeros(0, np.intp), np.zeros(0)

    def service(self, design: Designs) -> Service:
        """Who serves whom, for the tables and the map."""
        network, linked = self.network, self.network.links is not None
        if self.space is None:
            service = Service.nearest(network, design, linked=linked)
        else:
            opened, hubs = self.space.chosen(design), design[: self.space.customers]
            service = Service(network=network, design=opened, hubs=hubs, linked=linked)
        failed = (one.unserved(design) for one in self.constraints)
        lost = [np.unique(np.concatenate(parts)) for parts in zip(*failed, strict=True)]
        no_route = [np.full(len(one), math.inf) for one in lost]
        return (
            attrs.evolve(service, uncovered=lost, breaks=no_route)
            if any(map(len, lost))
            else service
        )

    def explain(self, design: Designs) -> Explanation:
        """Without the faults against the rules and the constraints, which the problem adds."""
        return explain_service(self.service(design))

    def complete(self, chosen: Bits, task: Task) -> Designs:
        """The best design with just these hubs."""
        return chosen


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Improvable(Objective):
    """An objective that has moves for the local search `interchange`."""

    @abc.abstractmethod
    def improver(self, descent: Descent) -> Walk | None:
        """None where the network is so small that every move can be evaluated in full."""

    def neighbourhood(self, scenario: int | None) -> Neighbourhood:
        from metahub_hubs.moves.sites import SiteMoves

        return SiteMoves(self.rules, scenario).neighbourhood(self.improver, descents=1)
