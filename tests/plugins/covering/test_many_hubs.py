"""Coverings with many open columns, on a line, whose optimum a recurrence gives."""

import tracemalloc

import attrs
import numpy as np
import pytest

import metahub
from metahub import Covering, Sets
from metahub_covering._crossover import cheaper_regions
from metahub_covering._part import Part
from metahub_covering._presolved import KERNELS
from metahub_covering._regions import Visits, has_regions
from metahub_exact.prove.covering import large as _large
from metahub_exact.prove.covering.greedy import has_like_rows
from metahub_hubs.reach import neighbours
from support import oracle

REACH = 3


def line(size, seed=0):
    """Nodes in a row, each of which covers the three on either side."""
    owners = np.arange(size).repeat(2 * REACH + 1)
    members = (owners + np.tile(np.arange(-REACH, REACH + 1), size)).clip(0, size - 1)
    sets = Sets.from_pairs(owners, members, size, size)
    costs = np.random.default_rng(seed).integers(50, 100, (1, size)) * 1.0
    return Covering(costs=costs, covers=sets, covered_by=sets)


def optimum(covering):
    """The cheapest cover that ends at each node, from those that end within reach before it."""
    ending = []
    for node, cost in enumerate(covering.costs[0]):
        ending.append(cost + (0 if node <= REACH else min(ending[-2 * REACH - 1 :])))
    return min(ending[-REACH - 1 :])


@attrs.frozen(eq=False)
class Offered:
    covering: Covering

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names=[*map(str, range(len(self.covering.by_row)))], density=0.2)

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs @ self.covering.costs.T, self.covering.violation(designs)

    @metahub.hookimpl
    def offer_covering(self):
        return self.covering


def opened(size, *hubs):
    return np.isin(np.arange(size), np.concatenate(hubs))


def test_the_swarm_reaches_the_optimum_region_by_region():
    covering = line(2000)
    stop = {"iterations": 60, "target": optimum(covering)}
    tables = {"problem": Offered(covering), "stop": stop, "vaccination": {"use": "none"}}
    assert metahub.run({"extends": "iqpso_covering", **tables}).objective == optimum(covering)


def test_no_step_of_a_region_makes_an_array_as_long_as_the_covering(monkeypatch):
    size, peaks, search = 200_000, [], Part.search

    def measured(part, *arguments):
        """From the end of one region's walk to the end of the next."""
        work = search(part, *arguments)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        tracemalloc.start()
        return work

    monkeypatch.setattr(Part, "search", measured)
    monkeypatch.setattr("metahub_covering._cores._FIRST_ROUNDS", 1)
    tables = {
        "problem": Offered(line(size)),
        "stop": {"iterations": 1},
        "solver": {"population": 1},
    }
    try:
        metahub.run({"extends": "iqpso_covering", **tables, "local_search": {"effort": 0.3}})
    finally:
        tracemalloc.stop()
    assert len(peaks) > 3
    assert max(peaks[2:]) < size


@pytest.mark.parametrize("packed", [False, True])
def test_slices_of_sets_agree_with_the_matrix_call_after_call(packed):
    rng, kernels = np.random.default_rng(0), metahub.load_kernels(KERNELS)
    matrix = rng.random((40, 90)) < 0.2
    sets = Sets.from_pairs(*matrix.nonzero(), 40, 90)
    slicer = kernels.Slicer(Sets.from_words(sets.words(), 90) if packed else sets)
    for count in (0, 3, 40, 1, 7):
        chosen, weights = rng.permutation(40)[:count], rng.integers(1, 9, count) * 1.0
        members, totals = slicer.totals(chosen, weights)
        assert members.tolist() == np.flatnonzero(matrix[chosen].any(axis=0)).tolist()
        assert totals.tolist() == (weights @ matrix[chosen])[members].tolist()
        kept = np.flatnonzero(rng.random(90) < 0.3)
        turned = kernels.transposed(slicer.take(chosen, kept))
        assert np.array_equal(turned.matrix().toarray(), matrix[chosen][:, kept].T)


@pytest.mark.parametrize("step", [("vaccination", "merge"), ("mutation", "exact-region")])
def test_an_exact_step_gains_where_no_walk_does_the_work(step):
    covering, off = line(300), {"use": "none"}
    tables = {"extends": "iqpso_covering", "problem": Offered(covering), "stop": {"iterations": 12}}
    tables |= {"local_search": off, "vaccination": off}
    plain, helped = metahub.run(tables), metahub.run(tables | {step[0]: {"use": step[1]}})
    assert optimum(covering) <= helped.objective < plain.objective
    assert metahub.run(tables | {step[0]: {"use": step[1]}}).design == helped.design


def test_partition_crossover_takes_the_cheaper_side_of_each_separate_difference():
    covering, common = line(70), np.array([3, 10, 17, 24, 45, 52, 66])
    own, other = opened(70, common, [31, 38], [59]), opened(70, common, [30, 35, 40], [57, 61])
    prices = np.ones(70)
    prices[59] = 2.5
    child = cheaper_regions(covering, prices, own, other)
    assert (child == opened(70, common, [31, 38], [57, 61])).all()


def test_a_line_has_regions_and_like_rows_and_a_random_covering_has_neither():
    assert has_regions(line(700), np.arange(3, 700, 7))
    rng = np.random.default_rng(0)
    sets = Sets.from_pairs(*rng.integers(700, size=(2, 7000)), 700, 700)
    tangled = Covering(costs=np.ones((1, 700)), covers=sets, covered_by=sets.transposed())
    assert not has_regions(tangled, np.arange(3, 700, 7))
    assert (has_like_rows(line(700)), has_like_rows(tangled)) == (True, False)


def test_a_change_makes_only_its_surroundings_new_to_the_search():
    visits, hubs = Visits(line(100), np.random.default_rng(0)), np.arange(2, 100, 5)
    visits.record(hubs, np.full(len(hubs), 4))
    hubs[10] += 1
    assert np.flatnonzero(visits.of(hubs) != 4).tolist() == [9, 10, 11]


@pytest.mark.parametrize("formulation", ["expected", "worst-case"])
def test_a_covering_too_large_for_highs_gets_a_valid_bound_and_says_why(formulation, monkeypatch):
    monkeypatch.setattr(_large, "_MOST_BITS", -1)
    monkeypatch.setattr("metahub_exact.prove.provers.is_tiny", lambda task: True)
    covering = line(500)
    tables = {"problem": Offered(covering), "formulation": {"use": formulation}}
    result = metahub.run({**tables, "solver": {"use": "exact"}})
    assert 0.99 * optimum(covering) <= result.bound <= optimum(covering) <= result.objective
    assert any("its bound is Lagrangian" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("coverage", ["expected", "every-scenario"])
def test_the_spatial_index_gives_the_same_answer_as_the_scan(tmp_path, monkeypatch, coverage):
    problem = oracle.scattered(tmp_path, 400, alpha=0, theta=40, coverage=coverage, open=["n7"])
    tables = {"problem": problem, "formulation": {"use": "expected"}}
    scanned = metahub.run("exact", overrides=tables)
    monkeypatch.setattr(neighbours, "_FEWEST_PAIRS_FOR_LISTS", 0)
    monkeypatch.setattr(neighbours, "Covering", None)
    indexed = metahub.run("exact", overrides=tables)
    assert (indexed.status, indexed.objective) == ("optimal", pytest.approx(scanned.objective))
