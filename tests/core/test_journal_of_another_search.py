"""All the calls in a journal count and are used, also by a search that never asks for them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import metahub

STORED = Path(__file__).parents[1] / "stored" / "journal_1_long.jsonl"
SPACE = metahub.Integer([-999] * 4, [999] * 4)


class Bowl:
    def __init__(self):
        self.calls = []

    def __call__(self, design):
        self.calls.append(design.tolist())
        return ((design - 17) ** 2).sum()


def lines_of(book):
    return [json.loads(line) for line in book.read_text().splitlines()[1:]]


def least(lines):
    return min(line["values"][0] for line in lines)


@pytest.fixture
def book(tmp_path):
    """A run of `Bowl` by metahub 1.1, with 1,000 evaluations."""
    return Path(shutil.copy(STORED, tmp_path))


@pytest.mark.parametrize("budget", [1, 2, 40, 1000])
def test_a_budget_that_the_journal_has_spent_searches_no_more_and_loses_nothing(book, budget):
    bowl = Bowl()
    result = metahub.optimise(bowl, SPACE, evaluations=budget, journal=book)
    # Lines of 1.1 do not say whether there are equalities, so the answer is checked once.
    assert (bowl.calls, result.evaluations) == ([result.design], 1000)
    assert result.objective == least(lines_of(STORED))
    again = metahub.optimise(bowl, SPACE, evaluations=budget, journal=book)
    assert (len(bowl.calls), again.design) == (1, result.design)


class Memory:
    def __init__(self):
        self.seen, self.bests = set(), []

    @metahub.hookimpl
    def memorise(self, found):
        self.seen |= set(map(tuple, found.designs.tolist()))

    @metahub.hookimpl
    def predict_costs(self):
        return None

    @metahub.hookimpl
    def iteration_finished(self, swarm, task):
        self.bests.append((task.evaluations, swarm.personal_best.objective.min()))


@pytest.mark.parametrize("seed", [None, 99])
def test_a_raised_budget_pays_for_new_designs_alone_and_starts_from_the_best(book, seed):
    bowl, memory, old = Bowl(), Memory(), lines_of(STORED)
    options = {"evaluations": 1100, "seed": seed, "overrides": {"memory": memory}}
    result = metahub.optimise(bowl, SPACE, journal=book, **options)
    designs = {tuple(line["design"]) for line in old}
    assert result.evaluations == 1000 + len(bowl.calls) == len(lines_of(book)) <= 1100
    assert bowl.calls[:-1]
    assert designs.isdisjoint(map(tuple, bowl.calls[:-1]))  # The last confirms the answer.
    assert designs <= memory.seen
    assert next(best for spent, best in memory.bests if spent >= 1000) <= least(old)


@pytest.mark.parametrize(
    "options",
    [
        {"noisy": True},
        {"recipe": {"solver": {"use": "auto"}}},
        {"recipe": {"solver": {"use": "pymoo"}}},
        {"callback": lambda _: True},
        pytest.param({"jobs": 2}, marks=pytest.mark.slow),
    ],
)
def test_any_search_counts_the_journal_and_keeps_its_best(book, options):
    result = metahub.optimise(Bowl(), SPACE, evaluations=1030, seed=2, journal=book, **options)
    assert result.evaluations == len(lines_of(book)) <= 1030
    assert result.objective == least(lines_of(book))


@pytest.mark.parametrize("noisy", [False, True])
def test_a_search_that_took_a_journal_in_is_killed_and_ends_as_it_would_have(book, noisy):
    options = {"evaluations": 1150, "seed": 2, "journal": book, "noisy": noisy}
    first, whole = metahub.optimise(Bowl(), SPACE, **options), book.read_text()
    book.write_text("".join(whole.splitlines(keepends=True)[:1070]))
    second = metahub.optimise(Bowl(), SPACE, **options)
    assert (book.read_text(), second.design) == (whole, first.design)


def test_the_scenario_optima_are_the_best_in_the_journal(tmp_path):
    def costs(design):
        return [-1.0 - design.sum() ** 2, -1.0 - (design[0] - design[1]) ** 2]

    options = {"journal": tmp_path / "book", "probabilities": [0.5, 0.5], "maximise": True}
    metahub.optimise(costs, SPACE, evaluations=300, seed=1, **options)
    values = np.array([line["values"] for line in lines_of(tmp_path / "book")])
    options["overrides"] = {"formulation.use": "minmax-regret", "reference.use": "search"}
    result = metahub.optimise(costs, SPACE, evaluations=60, seed=2, **options)
    regrets = (values.max(axis=0) - values) / abs(values.max(axis=0))
    assert (result.evaluations, result.objective) == (300, pytest.approx(regrets.max(axis=1).min()))


def test_designs_outside_narrower_bounds_are_passed_over(book):
    inside = [line for line in lines_of(STORED) if min(line["design"]) >= 30]
    narrower = metahub.Integer([30] * 4, [999] * 4)
    result = metahub.optimise(Bowl(), narrower, evaluations=2, journal=book)
    assert (result.evaluations, result.objective) == (len(inside), least(inside))
