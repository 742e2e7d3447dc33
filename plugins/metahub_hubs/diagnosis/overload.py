"""How much capacity the hubs lack, where the sums suffice but the nodes cannot be packed."""

import attrs
import numpy as np

from metahub import Designs, Explanation, Floats, LinearModel, Task
from metahub.modelling import Rows
from metahub_hubs.constraints.hub_capacity import HubCapacity
from metahub_hubs.constraints.missing_routes import ServiceConstraint
from metahub_hubs.diagnosis.radius import is_refuted
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.problem import DerivedProblem
from metahub_hubs.reach.allocation import Allocation
from metahub_hubs.report.words import amount, named


@attrs.frozen(kw_only=True, eq=False, slots=False)
class _LeastOverload(Objective):
    """The capacity to add: each hub's largest overload in any scenario, summed over the hubs."""

    given: Objective
    limit: HubCapacity

    @property
    def space(self) -> Allocation:
        return self.limit.space

    @property
    def model_kind(self) -> type | None:
        return self.given.model_kind

    @property
    def constraints(self) -> list[ServiceConstraint]:
        return [one for one in self.given.constraints if one is not self.limit]

    def lacking(self, designs: Designs) -> Floats:
        """(N, sites)."""
        each = [self.limit.overloads(designs, one) for one in range(len(self.limit.loads))]
        return np.asarray(np.max(each, axis=0))

    def values(self, designs: Designs) -> Floats:
        return np.outer(self.lacking(designs).sum(axis=1), np.ones(len(self.limit.loads)))

    def linear_model(self, scenario: int | None) -> LinearModel:
        """A helper is what one site lacks, as a share of all load."""
        limit, sites = self.limit, len(self.network.sites)
        columns = np.arange(self.space.customers * sites).reshape(-1, sites).T
        blocks = [
            Rows.of(
                (columns, limit.loads[one] / limit.scale),
                (self.site_columns, -limit.capacity[one] / limit.scale),
                (self.width + np.arange(sites), -1),
                limits=0,
            )
            for one in limit.limiting(None)
        ]
        costs = np.zeros((len(limit.loads), self.width + sites))
        costs[:, self.width :] = limit.scale
        return self.constrained_model(scenario, costs, blocks, np.tile([0.0, 1.0], (sites, 1)))


def explain_overload(objective: Objective, task: Task) -> Explanation | None:
    """None where some design fits, or where there is none whatever the capacities."""
    limit = next(one for one in objective.constraints if isinstance(one, HubCapacity))
    least = _LeastOverload(rules=objective.rules, given=objective, limit=limit)
    probe = task.subtask(DerivedProblem(least), {}, 0.0)
    if task.best is not None:
        probe.propose(task.best.designs[0])
    probe.solve(0.7)
    if is_refuted(probe) or probe.best is None or not 0 < probe.objective < np.inf:
        return None
    design, proven = probe.best.designs[0], bool(probe.bound >= probe.objective)
    hubs = named(objective.network.sites, np.flatnonzero(least.space.chosen(design)))
    note = (
        "The nodes cannot be packed into the hubs, since none may be split. The least capacity to "
        f"add is {amount(probe.objective)}, with the hubs {hubs}."
        if proven
        else "No design was found that keeps to the capacities. There is one with "
        f"{amount(probe.objective)} more, with the hubs {hubs}, and less was not ruled out."
    )
    details = {"lacking_capacity": float(probe.objective), "lacking_capacity_proven": proven}
    return Explanation(notes=[note, *limit.faults(design)], details=details)
