"""What `iqpso` does on bits, orders, choices and opaque spaces."""

import numpy as np
import pytest

import metahub
from metahub import Binary, Gene, Genome, Permutation


def search(function, space, evaluations, seed=1, **settings):
    return metahub.optimise(
        function, space, batch=True, evaluations=evaluations, seed=seed, **settings
    )


class Labels(metahub.Space):
    dtype, size = np.int64, 12

    def sample(self, count, rng):
        return rng.integers(4, size=(count, self.size))

    def nearest(self, points):
        return points.clip(0, 3).astype(np.int64)


class Choices(Labels):
    genome = Genome(Gene.CHOICE, 12, 0, 3)


def test_a_sum_of_bits_is_solved_in_a_few_sweeps():
    weights = np.random.default_rng(1).integers(-99, 100, 100)
    best = weights[weights < 0].sum()
    assert search(lambda x: x @ weights, Binary(100), 300, target=best).objective == best


def test_a_knapsack_ends_at_the_optimum_that_enumeration_finds():
    rng = np.random.default_rng(2)
    loads = rng.integers(1, 100, (16, 3))
    profits, room = loads.sum(axis=1) + rng.integers(60, size=16), loads.sum(axis=0) // 2
    every = np.arange(2**16)[:, None] >> np.arange(16) & 1
    best = (every @ profits)[(every @ loads <= room).all(axis=1)].max()
    found = search(
        lambda x: (x @ profits, x @ loads - room), Binary(16), 600, maximise=True, target=best
    )
    assert found.objective == best


def test_a_start_far_outside_the_constraints_comes_inside():
    loads = np.random.default_rng(5).integers(1, 1000, (300, 5))
    profits, room = loads.sum(axis=1), loads.sum(axis=0) // 4
    found = search(
        lambda x: (x @ profits, x @ loads - room), Binary(300), 600, maximise=True, target=1
    )
    assert found.status == "feasible"


def test_the_memory_shortens_a_tour():
    places = np.random.default_rng(3).random((40, 2)) @ [1, 1j]

    def length(orders):
        return np.abs(places[orders] - places[np.roll(orders, 1, axis=1)]).sum(axis=1)

    without = search(length, Permutation(40), 600, overrides={"memory.use": "none"})
    assert search(length, Permutation(40), 600).objective < without.objective


@pytest.mark.parametrize("space", [Labels(), Choices()], ids=["opaque", "choices"])
def test_hidden_labels_are_found(space):
    hidden = np.arange(12) % 4
    assert search(lambda x: (x != hidden).sum(axis=1), space, 600, target=0).objective == 0


@pytest.mark.parametrize(
    ("space", "designs"),
    [(Binary(1), 2), (Permutation(4), 24)],
    ids=str,
)
def test_a_tiny_space_is_used_up_and_the_run_ends(space, designs):
    met = set()

    def cost(batch):
        met.update(map(bytes, batch))
        return batch @ np.arange(space.size)

    # The best design is evaluated once more at the end, to confirm it.
    assert search(cost, space, 500).evaluations - 1 == len(met) == designs


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.filterwarnings("ignore:.*evaluations failed")
@pytest.mark.parametrize("space", [Binary(30), Permutation(8)], ids=str)
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_failures_and_extreme_scales_do_not_stop_the_descent(space, scale):
    ideal = np.arange(space.size) % (2 if space.dtype is np.bool_ else space.size)

    def misplaced(designs):
        fails = (designs[:, 0] == 1) & (designs[:, 1] == 0)
        return np.where(fails, np.nan, scale * (designs != ideal).sum(axis=1))

    assert search(misplaced, space, 900, target=0).objective == 0


@pytest.mark.parametrize("space", [Binary(3000), Permutation(3000)], ids=str)
def test_thousands_of_genes_gain_on_their_start(space):
    weights, start = np.cos(np.arange(3000)), space.sample(1, np.random.default_rng(1))
    alone = {"solver.population": 1}
    found = search(lambda x: x @ weights, space, 100, start=start, overrides=alone)
    assert found.objective < start[0] @ weights


def test_the_walker_accepts_worse_designs_only_with_heat():
    couplings = np.random.default_rng(4).normal(size=(20, 20))

    def rises(heat):
        costs = []

        class Watch:
            @metahub.hookimpl
            def iteration_finished(self, swarm):
                costs.append(swarm.current.objective[0])

        overrides = {"selection.heat": heat, "observer": [Watch()]}
        search(lambda x: (x @ couplings * x).sum(axis=1), Binary(20), 300, overrides=overrides)
        return (np.diff(costs[1:]) > 0).sum()

    assert rises(0) == 0 < rises(1)
