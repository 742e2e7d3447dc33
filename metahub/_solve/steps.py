"""The search loop and its steps. Each calls one hook, and a stage that is off is skipped."""

import functools
from collections.abc import Generator
from typing import Any

import attrs
import numpy as np

from metahub._solve.assessor import Assessor
from metahub._solve.engine import Engine
from metahub._types.arrays import Designs, Floats, Indices, Positions
from metahub._types.population import Offspring, Population, Swarm

# Operators hold a few float arrays of the swarm's shape, and selection one of particle pairs.
_MOST_GENES = 50_000_000
_MOST_PARTICLES = 10_000
_FEWEST_DRAWN = 12


def largest_population(genes: int) -> int:
    return min(_MOST_PARTICLES, _MOST_GENES // genes)


def search(
    engine: Engine, population: int, start: Designs | None
) -> Generator[Swarm, Designs | None, None]:
    """Pause after the first swarm and after each iteration. Designs sent in join the swarm."""
    steps, budget = Steps(engine), engine.budget
    if (swarm := steps.first_swarm(drawn := _drawn(engine, population, start), start)) is None:
        return
    if drawn < population:
        swarm = swarm.take(np.arange(population) % len(swarm))
    while True:
        steps.announce(swarm)
        migrants = yield swarm
        if engine.exhausted:
            return
        spent = budget.ledger.evaluations
        if migrants is not None:
            steps.admit(swarm, migrants)
        steps.remember(swarm)
        steps.move(swarm)
        steps.breed("mutate", swarm)
        steps.breed("propose_offspring", swarm)
        steps.spawn(swarm)
        swarm = steps.evaluated(swarm)
        swarm = steps.improved(swarm)
        swarm = steps.selected(swarm, population)
        swarm = steps.vaccinated(swarm)
        budget.iteration += 1
        engine.evaluator.count_idleness(budget.ledger.evaluations == spent)


def _drawn(engine: Engine, population: int, start: Designs | None) -> int:
    """A front needs many particles, so on a small or unknown budget most begin as copies."""
    if engine.model.objectives == 1 or engine.model.black_box is None:
        return population
    left, given = engine.budget.evaluations_left, 0 if start is None else len(np.atleast_2d(start))
    return min(population, max(int(left / 8) if left < np.inf else 0, _FEWEST_DRAWN, given))


class Steps:
    """What the steps propose is held back, so that an iteration evaluates one batch."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._hooks = engine, engine.hooks
        self._assessor = Assessor(engine)
        self._moved: tuple[Positions, Floats | None] | None = None
        self._successors: Offspring | None = None
        self._broods: list[Offspring] = []

    def first_swarm(self, count: int, start: Designs | None) -> Swarm | None:
        space = self._engine.model.problem.space
        given = np.zeros((0, 0)) if start is None else np.atleast_2d(start)
        positions = self._engine.sample(max(count, len(given)), self._hooks.rng("encoding"))
        parts = []
        if len(given):
            designs: Positions = space.nearest(given).astype(space.dtype)
            parts.append(self._assessor.evaluate(designs, positions[: len(given)]))
        if count > len(given):
            parts.append(self._assessor.assess(positions[len(given) :]))
        if (received := self._assessor.received(positions, count)) is not None:
            parts.append(received)
        if not len(first := functools.reduce(Population.joined, parts)):
            return None
        swarm = Swarm(first, first, first.take(np.zeros(1, np.intp)), None, space)
        return _fittest(self._assessor.ranked(swarm), count)

    def admit(self, swarm: Swarm, designs: Designs) -> None:
        """Designs that were found elsewhere compete as offspring with no parent."""
        like = swarm.current.positions[np.zeros(len(designs), np.intp)]
        self._broods.append(Offspring(self._engine.encode(designs, like)))

    def announce(self, swarm: Swarm) -> None:
        self._hooks.broadcast("iteration_finished", swarm=swarm)

    def remember(self, swarm: Swarm) -> None:
        if self._hooks.owners("remember"):
            self._hooks.call("remember", swarm=swarm)

    def move(self, swarm: Swarm) -> None:
        hook, hooks, like = "update_positions", self._hooks, swarm.current.positions
        if not hooks.owners(hook):
            return
        moved, velocities = hooks.call(hook, swarm=swarm), None
        if isinstance(moved, Offspring):
            if moved.on_tested or len(hooks.record(hook, moved.positions, np.ndarray)):
                self._broods.append(self._checked(hook, moved, swarm))
            return
        if isinstance(moved, tuple):
            moved, velocities = hooks.pair(hook, moved)
            velocities = hooks.array(hook, velocities, like.shape, "f")
        self._moved = hooks.array(hook, moved, like.shape, like.dtype.kind), velocities

    def breed(self, hook: str, swarm: Swarm) -> None:
        if self._hooks.owners(hook):
            young = self._hooks.record(hook, self._hooks.call(hook, swarm=swarm), Offspring)
            if len(young.positions):
                self._broods.append(self._checked(hook, young, swarm))

    def spawn(self, swarm: Swarm) -> None:
        if not self._hooks.owners(hook := "spawn_newcomers"):
            return
        found = self._hooks.call(hook, swarm=swarm)
        if not isinstance(found, Offspring):
            found = Offspring(self._hooks.record(hook, found, np.ndarray))
        if not len(found.positions):
            return
        if (newcomers := self._checked(hook, found, swarm)).parents is None:
            self._broods.append(newcomers)
        else:
            self._successors = newcomers

    def _checked(self, hook: str, brood: Offspring, swarm: Swarm) -> Offspring:
        hooks, like = self._hooks, swarm.current.positions
        rows = hooks.record(hook, brood.positions, np.ndarray).shape[:1]
        hooks.array(hook, brood.positions, (*rows, like.shape[1]), like.dtype.kind)
        if brood.parents is not None:
            self._rows(hook, brood.parents, rows[0], swarm)
        return brood

    def _rows(self, hook: str, found: Any, count: int, swarm: Swarm) -> Indices:
        rows = self._hooks.array(hook, found, (count,), "i")
        if count and min(listed := rows.tolist()) < 0:
            raise self._hooks.fault(hook, "a value below 0")
        if count and max(listed) >= len(swarm):
            raise self._hooks.fault(hook, f"row {rows.max()} of a swarm of {len(swarm)}")
        return rows

    def evaluated(self, swarm: Swarm) -> Swarm:
        """Move the particles, and let all the offspring join them."""
        size, moved, successors, broods = len(swarm), self._moved, self._successors, self._broods
        self._moved, self._successors, self._broods = None, None, []
        if successors is not None and len(successors.positions) == size:
            moved, broods = None, []  # A new start owes nothing to the old swarm.
        parts = [one.positions for one in (successors, *broods) if one is not None]
        batch = [moved[0], *parts] if moved else parts
        if not any(map(len, batch)):
            return swarm
        found = self._assessor.assess(np.concatenate(batch))
        if moved is not None:
            arrived, found = _split(found, size)
            # Where the budget ran out, the other particles stay where they were.
            current = (
                arrived
                if len(arrived) == size
                else swarm.current.replaced(np.arange(len(arrived)), arrived)
            )
            swarm = Swarm(current, swarm.personal_best, swarm.leader, moved[1], swarm.space)
        if successors is not None and successors.parents is not None:
            fresh, found = _split(found, len(successors.parents))
            swarm = swarm.replaced(successors.parents[: len(fresh)], fresh)
        if (received := self._assessor.received(swarm.current.positions, size)) is not None:
            found, broods = received.joined(found), [Offspring(received.positions), *broods]
        swarm = self._assessor.ranked(_joined(swarm, found, broods))
        _report(swarm, size, broods)
        return swarm

    def improved(self, swarm: Swarm) -> Swarm:
        if not self._hooks.owners("improve_designs") or self._engine.exhausted:
            return swarm
        current = swarm.current
        designs = self._engine.transform(
            "improve_designs", current.designs, fitness=current.fitness
        )
        rows = np.flatnonzero((designs != current.designs).any(axis=1))
        if not len(rows):
            return swarm
        better = self._assessor.evaluate(designs[rows], current.positions[rows])
        current = current.replaced(rows[: len(better)], better)
        return self._assessor.ranked(attrs.evolve(swarm, current=current))

    def selected(self, swarm: Swarm, count: int) -> Swarm:
        if self._hooks.owners(hook := "select_survivors"):
            rows = self._hooks.call(hook, swarm=swarm, count=count)
            return swarm.take(self._rows(hook, rows, count, swarm))
        if swarm.parents is not None:
            orphans = np.flatnonzero(swarm.parents < 0) + len(swarm) - len(swarm.parents)
            swarm = swarm.take(np.concatenate((swarm.winners(swarm.parents), orphans)))
        return _fittest(swarm, count)

    def vaccinated(self, swarm: Swarm) -> Swarm:
        if not self._hooks.owners(hook := "vaccinate"):
            return swarm
        found = self._hooks.call(hook, swarm=swarm)
        if isinstance(found, Offspring):
            self._broods.append(self._checked(hook, found, swarm))
            return swarm
        if len(self._hooks.record(hook, found, Swarm)) != len(swarm):
            raise self._hooks.fault(hook, f"{len(found)} particles instead of {len(swarm)}")
        return swarm if found is swarm else self._assessor.ranked(found)


def _fittest(swarm: Swarm, count: int) -> Swarm:
    if len(swarm) <= count:
        return swarm
    return swarm.take(np.sort(swarm.current.fitness.argsort(kind="stable")[:count]))


def _split(found: Population, count: int) -> tuple[Population, Population]:
    rows = np.arange(len(found))
    return found.take(rows[:count]), found.take(rows[count:])


def _joined(swarm: Swarm, young: Population, broods: list[Offspring]) -> Swarm:
    if not (count := len(young)):
        return swarm
    parents = np.concatenate(
        [np.full(len(one.positions), -1) if one.parents is None else one.parents for one in broods]
    )
    current = swarm.current.joined(young)
    bests = current if swarm.current is swarm.personal_best else swarm.personal_best.joined(young)
    velocities = swarm.velocities
    if velocities is not None:
        velocities = np.concatenate((velocities, np.zeros((count, velocities.shape[1]))))
    return Swarm(current, bests, swarm.leader, velocities, swarm.space, parents[:count])


def _report(swarm: Swarm, size: int, broods: list[Offspring]) -> None:
    """Tell the maker of each brood how it fared."""
    fitness, first = swarm.personal_best.fitness, size
    for brood in broods:
        last = first + len(brood.positions)
        if brood.on_tested is not None and brood.parents is not None and last <= len(fitness):
            brood.on_tested(fitness[first:last], fitness[brood.parents])
        first = last
