"""The radius of a plain covering, where the covering itself often shows the cause."""

import math
from typing import ClassVar

import attrs
import numpy as np

from metahub import Bits, Covering, Task
from metahub_hubs.diagnosis.radius import RadiusDiagnosis, design_of, is_refuted
from metahub_hubs.objectives.legs import LegCovering
from metahub_hubs.objectives.problem import DerivedProblem
from metahub_hubs.reach.legs import Conditions
from metahub_hubs.report.service import nearest_hubs
from metahub_hubs.report.words import named

_ANY_RADIUS = 1e150
_ROWS_TRIED = 200


@attrs.frozen(eq=False)
class LegDiagnosis(RadiusDiagnosis):
    share: ClassVar = 0.3
    near: ClassVar = 0.05

    objective: LegCovering

    def _cases(self) -> list[int | None]:
        """One for each set of conditions."""
        cases: dict[Conditions, int | None] = {}
        for scenario in super()._cases():
            cases.setdefault(self.objective.conditions(scenario), scenario)
        return list(cases.values())

    def _probe(self, scenario: int | None, theta: float) -> Task:
        return self._under(self.objective.conditions(scenario), theta, self.network.max_hubs)

    def _under(self, conditions: Conditions, theta: float, most: int | None) -> Task:
        variant = self.objective.counting_hubs(conditions, theta, most)
        return self.task.subtask(DerivedProblem(variant), {}, math.inf)

    def _any_radius(self) -> float:
        return _ANY_RADIUS

    def _needs(self, scenario: int | None, design: Bits) -> float:
        return self._longest_leg(scenario, design)[0]

    def _longest_leg(self, scenario: int | None, design: Bits) -> tuple[float, str]:
        network, sites, hubs, legs = self.network, self.network.sites, np.flatnonzero(design), []
        conditions = self.objective.conditions(scenario)
        for view in conditions.access:
            nearest, distance = nearest_hubs(network, view, design)
            at = int(distance.argmax())
            leg = f"to serve {network.customers[at]} from {sites[nearest[at]]}"
            legs.append((float(distance[at]), leg))
        for view in conditions.links:
            links = view.lengths(hubs, hubs)
            near, far = hubs[list(np.unravel_index(links.argmax(), links.shape))]
            leg = f"for the link {sites[near]} - {sites[far]}"
            legs.append((self.objective.radius.alpha * float(links.max()), leg))
        return max(legs)

    def _tightest(self, scenario: int | None, design: Bits) -> str:
        hubs, place = named(self.network.sites, np.flatnonzero(design)), self._place(scenario)
        return f"The hubs {hubs} need just that{place}, {self._longest_leg(scenario, design)[1]}."

    def _too_small(self, scenario: int | None, probe: Task) -> str:
        return f"{self._place(scenario)}: {self._cause(scenario, self.theta, probe)}"

    def _no_radius(self, scenario: int | None, probe: Task) -> list[str]:
        notes = [
            f"No radius helps: routes are missing{self._place(scenario)}. "
            f"At any radius, {self._cause(scenario, _ANY_RADIUS, probe)}."
        ]
        if (conditions := self.objective.conditions(scenario)).links:
            unlinked = attrs.evolve(conditions, links=())
            probe = self._solved(self._under(unlinked, _ANY_RADIUS, self.network.max_hubs))
            if design_of(probe) is not None:
                notes.append(
                    "Every two hubs need a route between them, even with alpha = 0. If links "
                    'between hubs do not matter, set limit = "access".'
                )
        return notes

    def _cause(self, scenario: int | None, theta: float, probe: Task) -> str:
        """Why there is no design, where `probe` has proven that."""
        conditions, most = self.objective.conditions(scenario), self.network.max_hubs
        if cause := self._culprits(conditions, theta, probe.covering()):
            return cause
        if most is not None and not probe.covering().rivals.entries:
            return f"it takes more hubs than max_hubs = {most:,} to reach all nodes"
        if most is None or is_refuted(self._solved(self._under(conditions, theta, None))):
            return "hubs that reach all nodes are too far apart to be linked"
        return f"no {most:,} or fewer hubs (max_hubs) both reach all nodes and are linked"

    def _culprits(self, conditions: Conditions, theta: float, covering: Covering) -> str | None:
        """The customers or open sites that are to blame, where a few of them are."""
        network, radius = self.network, attrs.evolve(self.objective.radius, theta=theta)
        customers, served_rows = network.customers, len(network.customers) * len(conditions.access)
        if len(uncovered := np.flatnonzero(covering.by_row.sizes[:served_rows] == 0)):
            site = "site that may be a hub" if conditions.barred else "site"
            return f"no {site} reaches {named(customers, np.unique(uncovered % len(customers)))}"
        if len(clashes := radius.overlong(conditions.links, network.open)):
            near, far = (network.sites[site] for site in clashes[0])
            more = f" (as are {len(clashes) - 1:,} more pairs)" if len(clashes) > 1 else ""
            return f"the open sites {near} and {far} are too far apart to be linked{more}"
        if (pair := _irreconcilable_rows(covering)) is None:
            return None
        one, other = (customers[row % len(customers)] for row in pair)
        if max(pair) < served_rows:
            return f"every hub that reaches {one} is too far from all that reach {other}"
        site = network.sites[np.flatnonzero(network.open)[max(pair) - served_rows]]
        customer = customers[min(pair) % len(customers)]
        return f"every hub that reaches {customer} is too far from the open site {site}"


def _irreconcilable_rows(covering: Covering) -> tuple[int, int] | None:
    """Two rows that no design can cover together."""
    for row in covering.by_row.sizes.argsort(kind="stable")[:_ROWS_TRIED].tolist():
        rivals = covering.rivals.intersection(covering.by_row.members(row))
        if rivals.any() and (hopeless := covering.by_row.overlaps(~rivals) == 0).any():
            return row, int(hopeless.argmax())
    return None
