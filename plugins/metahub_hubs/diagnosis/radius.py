"""Why a hub covering has no design, and the smallest radius that has one."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from metahub import Bits, Covering, Explanation, Task
from metahub_hubs.constraints.rules import contradictions
from metahub_hubs.diagnosis.causes import plain_cause
from metahub_hubs.network.network import Network
from metahub_hubs.reach.legs import Conditions, Radius
from metahub_hubs.report.service import nearest_hubs
from metahub_hubs.report.words import named

_ANY_RADIUS = 1e150
# Well above the tolerance on limits, and below any difference that data would show.
_JUST_BELOW = 1 - 1e-8

# Makes the problem that asks for a design under some conditions, radius and most hubs.
Variant = Callable[[Conditions, float, int | None], object]


@attrs.frozen(eq=False)
class _Probe:
    design: Bits | None
    impossible: bool
    covering: Covering | None = None


@attrs.frozen(eq=False)
class _Case:
    """Conditions under which some one design must hold."""

    place: str
    conditions: Conditions
    most: int | None


@attrs.frozen(eq=False)
class Remedy:
    network: Network
    radius: Radius
    coverage: str
    task: Task
    variant: Variant

    def explain(self) -> Explanation | None:
        """None where neither the radius nor a rule on sites is shown to be the cause."""
        if notes := contradictions(self.network):
            return Explanation(notes=notes, details={"smallest_theta": None})
        theta, sure = self.radius.theta, True
        culprit = None
        for case in self._cases():
            probe = self._probe(case, theta)
            if probe.design is not None:
                continue
            if culprit is None:
                if not probe.impossible:
                    return None
                cause = self._cause(case, theta, probe)
                notes.append(f"The radius theta = {theta:g} is too small{case.place}: {cause}.")
            widest = self._probe(case, _ANY_RADIUS)
            if widest.design is None:
                notes += (
                    self._missing_routes(case, widest)
                    if widest.impossible
                    else ["No larger one was found in time."]
                )
                return Explanation(notes=notes, details={"smallest_theta": None})
            theta, design, sure = self._smallest(case, theta, widest.design)
            culprit = case, design
        if culprit is None:
            if self.task.optima is not None and self.task.optima.known:
                return None
            return Explanation(notes=["Designs within theta exist. The recipe 'auto' finds them."])
        case, design = culprit
        figure = f"The smallest theta with a design is {theta:.10g}."
        if not sure:
            figure = (
                f"There is a design at theta = {theta:.10g}. That is only an upper bound: "
                "smaller values were not ruled out."
            )
        notes += [figure, self._tightest(case, design)]
        if self.task.optima is not None:
            notes.append(
                "Regret needs a design in each scenario alone, and any limit on it must still be "
                "met at that radius."
            )
        return Explanation(
            notes=notes, details={"smallest_theta": theta, "smallest_theta_proven": sure}
        )

    def _cases(self) -> list[_Case]:
        network, views = self.network, self.network.access.scenarios
        place = (
            "under the expected distances" if self.coverage == "expected" else "in every scenario"
        )
        whole = Conditions.of_design(network, self.coverage)
        cases = {whole: f" {place}" * (len(views) > 1)}
        if self.task.uses("reference") not in (None, "given") and self.coverage == "expected":
            # Regret needs an optimum in each scenario. The longest distances are likeliest to fail.
            for index in sorted(range(len(views)), key=lambda index: -views[index].factor):
                alone = Conditions.of_scenario(network, index)
                cases.setdefault(alone, f" in scenario {network.scenario_names[index]}")
        return [_Case(place, conditions, network.max_hubs) for conditions, place in cases.items()]

    def _probe(self, case: _Case, theta: float) -> _Probe:
        if not self.task.seconds_left:
            return _Probe(None, False)
        stages = {"formulation": {"use": "expected"}, "solver": {"use": "auto"}}
        problem = self.variant(case.conditions, theta, case.most)
        probe = self.task.using({"problem": problem, **stages}, math.inf)
        probe.solve(share=0.3)
        if probe.best is not None and probe.objective < math.inf:
            return _Probe(probe.best.designs[0], False)
        impossible = probe.bound == math.inf
        return _Probe(None, impossible, probe.covering() if impossible else None)

    def _smallest(self, case: _Case, low: float, design: Bits) -> tuple[float, Bits, bool]:
        """Bisect between a radius that has no design and the radius that the best design needs."""
        high, closing = self._needs(case, design)[0], False
        while self.task.seconds_left:
            theta = high * _JUST_BELOW if closing else (low + high) / 2
            probe = self._probe(case, theta)
            if probe.design is not None:
                design, closing = probe.design, False
                high = self._needs(case, design)[0]
            elif closing:
                return high, design, probe.impossible
            else:
                low, closing = theta, high - theta < 0.05 * high
        return high, design, False

    def _needs(self, case: _Case, design: Bits) -> tuple[float, str]:
        """The radius that a design needs, and the leg that needs it."""
        network, sites, hubs, legs = self.network, self.network.sites, np.flatnonzero(design), []
        for view in case.conditions.access:
            nearest, distance = nearest_hubs(network, view, design)
            at = int(distance.argmax())
            leg = f"to serve {network.customers[at]} from {sites[nearest[at]]}"
            legs.append((float(distance[at]), leg))
        for view in case.conditions.links:
            links = view.lengths(hubs, hubs)
            near, far = hubs[list(np.unravel_index(links.argmax(), links.shape))]
            leg = f"for the link {sites[near]} - {sites[far]}"
            legs.append((self.radius.alpha * float(links.max()), leg))
        return max(legs)

    def _tightest(self, case: _Case, design: Bits) -> str:
        hubs = named(self.network.sites, np.flatnonzero(design))
        return f"The hubs {hubs} need just that{case.place}, {self._needs(case, design)[1]}."

    def _cause(self, case: _Case, theta: float, probe: _Probe) -> str:
        """Why there is no design, where `probe` has proven that."""
        assert probe.covering is not None
        radius = attrs.evolve(self.radius, theta=theta)
        if cause := plain_cause(self.network, radius, case.conditions, probe.covering):
            return cause
        unlinked = "hubs that reach all nodes are too far apart to be linked"
        if case.most is None:
            return unlinked
        too_few = f"it takes more hubs than max_hubs = {case.most:,} to reach all nodes"
        if not probe.covering.conflicts.any():
            return too_few
        if self._probe(attrs.evolve(case, most=None), theta).impossible:
            return unlinked
        return f"no {case.most:,} or fewer hubs (max_hubs) both reach all nodes and are linked"

    def _missing_routes(self, case: _Case, probe: _Probe) -> list[str]:
        """For a case that `probe` has shown to have no design at any radius."""
        notes = [
            f"No radius helps: routes are missing{case.place}. "
            f"At any radius, {self._cause(case, _ANY_RADIUS, probe)}."
        ]
        unlinked = attrs.evolve(case, conditions=attrs.evolve(case.conditions, links=()))
        if case.conditions.links and self._probe(unlinked, _ANY_RADIUS).design is not None:
            notes.append(
                "Every two hubs need a route between them, even with alpha = 0. If links between "
                'hubs do not matter, set limit = "access".'
            )
        return notes
