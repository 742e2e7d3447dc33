import numpy as np
import pytest

from metahub_immune._newcomers import RandomNewcomers
from metahub_immune._selection import ImmuneSelection, Truncation
from metahub_immune._vaccination import Memory
from support.running import strings, swarm_of, task_of

CROWD_AND_LONER = ["1100", "1100", "1100", "0011"]


def shares(selection, swarm):
    rows = selection.select_survivors(swarm, 40_000, np.random.default_rng(1))
    return pytest.approx(np.bincount(rows, minlength=len(swarm)) / len(rows), abs=0.01)


def test_of_equally_fit_particles_the_crowded_ones_survive_less_often():
    # D is 1/3, 1/3, 1/3, 1, so the chances are 1/2 * 1/4 + 1/2 * (1/6 or 1/2).
    selection = ImmuneSelection(gamma=0.5, elites=0)
    assert shares(selection, swarm_of(CROWD_AND_LONER, [5] * 4)) == [5 / 24] * 3 + [3 / 8]


def test_as_printed_the_crowd_is_rewarded():
    selection = ImmuneSelection(gamma=0, elites=0, crowding="as-printed")
    assert shares(selection, swarm_of(CROWD_AND_LONER, [5] * 4)) == [0.3, 0.3, 0.3, 0.1]


def test_affinity_is_one_over_fitness():
    swarm = swarm_of(["100", "010", "001"], [1, 2, 4])
    assert shares(ImmuneSelection(gamma=1, elites=0), swarm) == [4 / 7, 2 / 7, 1 / 7]


@pytest.mark.parametrize("fitness", [[0, 1, 3], [-4, 0, 12], [-2, -1, np.inf]])
def test_the_fitter_survives_more_often_when_fitness_is_not_positive(fitness):
    selection, swarm = ImmuneSelection(gamma=1, elites=0), swarm_of(["100", "010", "001"], fitness)
    rows = selection.select_survivors(swarm, 5000, np.random.default_rng(1))
    counts = np.bincount(rows, minlength=3)
    assert counts[0] > counts[1] > counts[2]


def test_a_similarity_equal_to_the_threshold_is_not_crowding():
    swarm = swarm_of(["1110", "1111", "0000"], [1, 1, 1])
    assert shares(ImmuneSelection(gamma=0, elites=0, threshold=0.75), swarm) == [1 / 3] * 3
    assert shares(ImmuneSelection(gamma=0, elites=0, threshold=0.7), swarm) == [0.25, 0.25, 0.5]


def test_jaccard_tells_sparse_designs_apart_where_equal_bits_do_not():
    swarm = swarm_of([row + "0" * 96 for row in CROWD_AND_LONER], [1] * 4)
    assert shares(ImmuneSelection(gamma=0, elites=0), swarm) == [0.25] * 4
    jaccard = ImmuneSelection(gamma=0, elites=0, similarity="jaccard")
    assert shares(jaccard, swarm) == [1 / 6] * 3 + [1 / 2]


def test_elites_always_survive():
    swarm, rng = swarm_of(CROWD_AND_LONER, [9, 2, 1, 7]), np.random.default_rng(1)
    assert list(ImmuneSelection(gamma=0, elites=2).select_survivors(swarm, 3, rng)[:2]) == [2, 1]


def test_truncation_keeps_the_fittest():
    assert list(Truncation().select_survivors(swarm_of(CROWD_AND_LONER, [9, 2, 1, 7]), 3)) == [
        2,
        1,
        3,
    ]


def test_the_bank_of_distinct_best_designs_replaces_the_worst_particles():
    memory = Memory(size=2)
    memory.remember(swarm_of(["100", "100", "010", "001"], [1, 1, 2, 3]))
    after = memory.vaccinate(swarm_of(["111", "110", "011", "101"], [9, 4, 8, 5]))
    assert strings(after.current.designs) == ["010", "110", "100", "101"]
    assert strings(after.personal_best.designs) == ["010", "110", "100", "101"]


def test_a_new_run_starts_with_an_empty_bank():
    memory, swarm = Memory(), swarm_of(["10", "01"], [1, 2])
    memory.remember(swarm)
    memory.start_run()
    assert strings(memory.vaccinate(swarm).current.designs) == ["10", "01"]


def test_newcomers_are_a_share_of_the_swarm_sampled_by_the_encoding():
    task = task_of("iqpso_cvar", encoding={"density": 0.2})
    swarm = swarm_of(["0" * 15] * 1000, [1] * 1000)
    newcomers = RandomNewcomers(share=0.5).spawn_newcomers(swarm, task, np.random.default_rng(1))
    assert newcomers.shape == (500, 15)
    assert newcomers.mean() == pytest.approx(0.2, abs=0.02)
