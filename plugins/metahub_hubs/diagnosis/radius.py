"""Why a covering has no design, and the smallest radius that has one."""

import abc
import functools
import math
from typing import ClassVar

import attrs

from metahub import Designs, Explanation, Task
from metahub.modelling import bisect_radius
from metahub_hubs.network.network import Network


def design_of(probe: Task | None) -> Designs | None:
    return probe.best.designs[0] if probe and probe.best and probe.objective < math.inf else None


def is_refuted(probe: Task | None) -> bool:
    return probe is not None and probe.bound == math.inf


@attrs.frozen(eq=False)
class RadiusDiagnosis(abc.ABC):
    """Under `max_hubs`, the smallest radius is the p-hub center value.

    A scenario of None stands for the whole problem.
    """

    # The share of the time left that one question may take, and how near the bisection goes.
    share: ClassVar[float]
    near: ClassVar[float]

    task: Task
    network: Network
    theta: float
    coverage: str

    @abc.abstractmethod
    def _probe(self, scenario: int | None, theta: float) -> Task:
        """The task of finding any design at all."""

    @abc.abstractmethod
    def _needs(self, scenario: int | None, design: Designs) -> float:
        """The radius that a design needs."""

    @abc.abstractmethod
    def _tightest(self, scenario: int | None, design: Designs) -> str:
        """A sentence on the design that needs the smallest radius."""

    @abc.abstractmethod
    def _any_radius(self) -> float:
        """One that every route is within, unless a leg of it is missing."""

    @abc.abstractmethod
    def _too_small(self, scenario: int | None, probe: Task) -> str:
        """The place and any cause, where `probe` has shown that `theta` has no design."""

    @abc.abstractmethod
    def _no_radius(self, scenario: int | None, probe: Task) -> list[str]:
        """What to say where `probe` has shown that no radius has a design."""

    def explain(self) -> Explanation | None:
        """None where the radius is not shown to be the cause."""
        theta, proven, culprit, notes = self.theta, True, None, []
        for scenario in self._cases():
            probe = self._decided(scenario, theta)
            if design_of(probe) is not None:
                continue
            if culprit is None:
                if probe is None or not is_refuted(probe):
                    return None
                cause = self._too_small(scenario, probe)
                notes.append(f"The radius theta = {theta:g} is too small{cause}.")
            widest = self._decided(scenario, self._any_radius())
            if (design := design_of(widest)) is None:
                late = ["No larger one was found in time."]
                notes += (
                    self._no_radius(scenario, widest) if widest and is_refuted(widest) else late
                )
                return Explanation(notes=notes, details={"smallest_theta": None})
            needs = functools.partial(self._needs, scenario)
            find = functools.partial(self._find, scenario)
            theta, design, proven = bisect_radius(self.task, theta, design, needs, find, self.near)
            culprit = self._tightest(scenario, design)
        optima = self.task.optima
        if culprit is None:
            found = Explanation(notes=["Designs within theta exist. The recipe 'auto' finds them."])
            return None if optima is not None and optima.known else found
        figure = f"The smallest theta with a design is {theta:.10g}."
        if not proven:
            figure = (
                f"There is a design at theta = {theta:.10g}. That is only an upper bound: "
                "smaller values were not ruled out."
            )
        notes += [figure, culprit]
        if optima is not None:
            notes.append(
                "Regret needs a design in each scenario alone, and any limit on it must still be "
                "met at that radius."
            )
        details = {"smallest_theta": theta, "smallest_theta_proven": proven}
        return Explanation(notes=notes, details=details)

    def _cases(self) -> list[int | None]:
        """Regret needs an optimum in each scenario. The longest distances are likeliest to fail."""
        views, traits = self.network.access.scenarios, self.task.traits
        regret = traits.needs_optima and not traits.optima_given
        if not (regret and len(views) > 1 and self.coverage == "expected"):
            return [None]
        return [None, *sorted(range(len(views)), key=lambda index: -views[index].factor)]

    def _place(self, scenario: int | None) -> str:
        if len(self.network.probabilities) == 1:
            return ""
        if scenario is not None:
            return f" in scenario {self.network.scenario_names[scenario]}"
        expected = self.coverage == "expected"
        return " under the expected distances" if expected else " in every scenario"

    def _solved(self, probe: Task) -> Task:
        probe.solve(self.share)
        return probe

    def _decided(self, scenario: int | None, theta: float) -> Task | None:
        return self._solved(self._probe(scenario, theta)) if self.task.seconds_left else None

    def _find(
        self, scenario: int | None, theta: float, start: Designs, prove: bool
    ) -> tuple[Designs | None, bool]:
        probe = self._decided(scenario, theta)
        return design_of(probe), is_refuted(probe)
