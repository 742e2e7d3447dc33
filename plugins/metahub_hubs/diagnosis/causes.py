"""Why a location problem has no design: the plainest cause first."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from metahub import Designs, Explanation, Floats, LinearModel, Task
from metahub_hubs.constraints.hub_capacity import HubCapacity
from metahub_hubs.constraints.missing_routes import ServiceConstraint
from metahub_hubs.diagnosis.backup import BackupDiagnosis
from metahub_hubs.diagnosis.capacity import CapacityDiagnosis
from metahub_hubs.diagnosis.legs import LegDiagnosis
from metahub_hubs.diagnosis.overload import explain_overload
from metahub_hubs.diagnosis.radius import is_refuted
from metahub_hubs.diagnosis.routes import RouteDiagnosis
from metahub_hubs.objectives.backup.objective import CheapestBackup
from metahub_hubs.objectives.base import Objective
from metahub_hubs.objectives.capacitated.single.objective import SingleSource
from metahub_hubs.objectives.capacitated.split.objective import SplitDemand
from metahub_hubs.objectives.legs import LegCovering
from metahub_hubs.objectives.problem import DerivedProblem
from metahub_hubs.objectives.routed.set_covering import CheapestCover
from metahub_hubs.reach.allocation import Allocation


def diagnose(objective: Objective, task: Task) -> Explanation | None:
    """With None, the formulation is asked."""
    network, rules = objective.network, objective.rules
    details = {"smallest_theta": None} if isinstance(objective, LegCovering | CheapestCover) else {}
    for constraint in rules, *objective.constraints:
        if notes := constraint.contradictions(network.open, ~network.barred(None)):
            return Explanation(notes=notes, details=details)
    if rules.added and is_refuted(_solved(_FewestHubs(rules=rules), task, math.inf)):
        note = f"No set of hubs meets {_added(objective)} and the other rules on sites."
        return Explanation(notes=[note], details=details)
    if isinstance(objective, SplitDemand | SingleSource):
        return CapacityDiagnosis(objective, task).explain()
    if isinstance(objective, LegCovering):
        theta = objective.radius.theta
        return LegDiagnosis(task, network, theta, objective.coverage, objective).explain()
    if isinstance(objective, CheapestCover):
        theta = objective.rule.theta
        if isinstance(objective, CheapestBackup):
            return BackupDiagnosis(task, network, theta, objective.coverage, objective).explain()
        return RouteDiagnosis(task, network, theta, objective.coverage, objective).explain()
    if any(isinstance(one, HubCapacity) for one in objective.constraints):
        if explained := explain_overload(objective, task):
            return explained
        # What is left to blame is the routes.
        unlimited = attrs.evolve(rules, network=attrs.evolve(network, capacity=None))
        objective = attrs.evolve(objective, rules=unlimited)
    return _wrong_count(objective, task) if objective.constraints and objective.model_kind else None


@attrs.frozen(kw_only=True, eq=False, slots=False)
class _FewestHubs(Objective):
    """The number of hubs, under the constraints and with the allocation of another objective."""

    given: Sequence[ServiceConstraint] = ()
    single: bool = False

    @functools.cached_property
    def space(self) -> Allocation | None:
        return self._allocation() if self.single else None

    @property
    def constraints(self) -> Sequence[ServiceConstraint]:
        return self.given

    def values(self, designs: Designs) -> Floats:
        return self.open_sites(designs) @ np.ones(self.network.costs.shape).T

    def linear_model(self, scenario: int | None) -> LinearModel:
        costs = np.zeros((len(self.network.costs), self.width))
        costs[:, self.site_columns] = 1
        return self.constrained_model(scenario, costs)


def _solved(objective: Objective, task: Task, target: float = -math.inf) -> Task:
    probe = task.subtask(DerivedProblem(objective), {}, target)
    probe.solve(0.3 if target == math.inf else 1.0)
    return probe


def _added(objective: Objective) -> str:
    return " and ".join(f"the constraint {one.name}" for one in objective.rules.added)


def _wrong_count(objective: Objective, task: Task) -> Explanation | None:
    """Where `hubs` or `max_hubs` leaves some customer or flow without a route, say so."""
    rules, what = objective.rules, objective.constraints[0].subject
    free = attrs.evolve(rules, network=attrs.evolve(rules.network, max_hubs=None), hubs=None)
    single = objective.space is not None
    probe = _solved(_FewestHubs(rules=free, given=objective.constraints, single=single), task)
    if is_refuted(probe):
        note = (
            f"No hubs that meet {_added(objective)} give every {what} a route."
            if rules.added
            else "No single allocation gives every flow a route, with any number of hubs. "
            'With allocation = "multiple" there is a design.'
        )
        return Explanation(notes=[note])
    if probe.objective == math.inf:
        return None
    fewest, proven = round(probe.objective), probe.bound >= probe.objective
    if is_refuted(task) and task.optima is None and fewest < rules.fewest:
        cause = (
            f" under {_added(objective)}"
            if rules.added
            else ", since a hub must serve its own node"
        )
        note = f"With hubs = {rules.fewest:,} some {what} has no route{cause}."
        return Explanation(notes=[f"{note} There is a design with {fewest:,}."])
    if fewest <= rules.most:
        return None
    key, to = "hubs" if rules.hubs else "max_hubs", " to a hub" if what == "customer" else ""
    note = (
        f"With {key} = {rules.most:,} some {what} has no route{to}. The smallest "
        f"value with a design is {fewest:,}."
        if proven
        else f"No design was found that gives every {what} a route. There is one with {key} = "
        f"{fewest:,}, and smaller values were not ruled out."
    )
    return Explanation(notes=[note], details={"fewest_hubs": fewest, "fewest_hubs_proven": proven})
