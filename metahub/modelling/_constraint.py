"""A rule that a location design must obey, and what such a rule may know."""

import abc
import copy
from collections.abc import Callable, Sequence
from typing import ClassVar, Self

import attrs

from metahub._types.arrays import Bits, Floats
from metahub.modelling._rows import Rows


@attrs.frozen(kw_only=True, eq=False)
class Sites:
    """The candidate sites of a location problem, as a `Constraint` sees them.

    `costs` (S, sites) are the fixed costs, with inf where a site is barred, and `demand` is
    (S, customers). `between(scenario)` gives the distances (sites, sites), and
    `to_customers(scenario)` those (sites, customers), in `unit` and with inf where there is no
    route. For the scenario None they give the expected distances. Between two sites, the longer
    way counts.
    """

    names: Sequence[str]
    customers: Sequence[str]
    scenario_names: Sequence[str]
    costs: Floats
    demand: Floats
    unit: str
    between: Callable[[int | None], Floats]
    to_customers: Callable[[int | None], Floats]


class Constraint(abc.ABC):
    """A rule on which sites are open: as a violation, as linear rows and in words.

    Write an attrs class whose `parameter` fields are its recipe keys, and name it in the
    entry-point group `metahub.constraint`. Its methods find the problem's data in `self.sites`.
    Their `scenario` is None for the whole problem, and else that whose own optimum is sought.
    """

    plugin_kind: ClassVar = "constraint"

    sites: Sites

    def on(self, sites: Sites) -> Self:
        """A copy that has these `sites`. The problem calls this."""
        placed = copy.copy(self)
        object.__setattr__(placed, "sites", sites)
        return placed

    @abc.abstractmethod
    def violation(self, designs: Bits, scenario: int | None) -> Floats:
        """How far each of the designs (N, sites) is from obeying the rule: 0 where it does."""

    @abc.abstractmethod
    def rows(self, scenario: int | None) -> Sequence[Rows]:
        """Rows with a column for each site, which just the designs without a violation meet."""

    @abc.abstractmethod
    def faults(self, design: Bits) -> list[str]:
        """A sentence for each way in which one design breaks the rule."""

    def contradictions(self, required: Bits, allowed: Bits) -> list[str]:
        """Why no design has all `required` sites and only `allowed` ones, where that is plain."""
        return []
