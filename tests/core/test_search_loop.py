import json
import os

import attrs
import numpy as np
import pytest

import metahub
from support.running import command, flagship, strings

TRACE = [{"use": "trace"}]


@attrs.define(eq=False)
class CountingProblem:
    """As few bits as possible, but at least one."""

    seen: int = 0

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(names=list("abcdefgh"), probabilities=[0.5, 0.5])

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        self.seen += len(designs)
        count = designs.sum(axis=1)
        return np.column_stack((count, 2 * count)), 1.0 * (count == 0)


@attrs.define(eq=False)
class Recorder:
    swarms: list = attrs.Factory(list)

    @metahub.hookimpl
    def iteration_finished(self, swarm):
        self.swarms.append(swarm)


@pytest.mark.slow
def test_one_seed_gives_one_trajectory_in_every_process():
    def trajectory(hash_seed):
        env = {**os.environ, "PYTHONHASHSEED": hash_seed}
        done = command("run", "iqpso_p_robust", "--json", "--set", "observer.use=trace", env=env)
        return json.loads(done.stdout)["observations"]

    assert trajectory("1") == trajectory("2") == flagship(observer=TRACE).observations
    assert flagship(2, observer=TRACE).observations != flagship(observer=TRACE).observations


@pytest.mark.parametrize("limit", [1, 7, 99, 100, 101, 215, 1000])
@pytest.mark.parametrize("reference", ["search", "online"])
def test_an_evaluation_limit_is_never_exceeded(limit, reference):
    problem = CountingProblem()
    result = flagship(problem=problem, reference={"use": reference}, stop={"evaluations": limit})
    assert result.evaluations == limit
    # The reported design is checked once more before it is shown.
    assert problem.seen == limit + bool(result.selected)


@pytest.mark.parametrize("fitness", ["static-penalty", "stochastic-ranking", "adaptive-penalty"])
def test_the_best_design_never_gets_worse(fitness):
    result = flagship(observer=TRACE, fitness={"use": fitness}, stop={"iterations": 30})
    best = [row["best"] or np.inf for row in result.observations["trace"]]
    assert best == sorted(best, reverse=True)
    assert best[-1] == result.objective


def test_the_core_keeps_the_best_design_whatever_the_fitness_says():
    class Perverse:
        @metahub.hookimpl
        def assign_fitness(self, objective):
            return -objective

    result = flagship(
        problem=CountingProblem(), formulation={"use": "expected"}, fitness=Perverse()
    )
    assert result.objective == 1.5


def test_switching_a_stage_off_leaves_the_other_streams_alone():
    def second_swarm(**tables):
        recorder = Recorder()
        flagship(observer=[recorder], stop={"iterations": 1}, **tables)
        return {row.tobytes() for row in recorder.swarms[1].current.designs}

    off = {"use": "none"}
    moved = second_swarm(newcomers=off, selection=off, vaccination=off)
    with_newcomers = second_swarm(selection=off, vaccination=off)
    assert len(with_newcomers - moved) <= 20 < len(with_newcomers & moved)


def test_no_global_random_state_is_touched():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    flagship(stop={"iterations": 3})
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_stagnation_ends_the_run_that_many_iterations_after_the_last_gain():
    result = flagship(observer=TRACE, stop={"stagnation": 40})
    best = [row["best"] for row in result.observations["trace"]]
    assert result.iterations == best.index(result.objective) + 40


def test_a_target_ends_the_run_at_the_first_design_that_good():
    result = flagship(observer=TRACE, stop={"iterations": 100, "target": 111.95})
    best = [row["best"] for row in result.observations["trace"]]
    assert best.index(result.objective) == result.iterations < 100


def test_a_time_limit_ends_a_run_that_has_no_other_rule():
    assert flagship(stop={"seconds": 0.2}).seconds >= 0.2


def test_ctrl_c_raises_with_the_best_design_so_far():
    class Impatient:
        @metahub.hookimpl
        def iteration_finished(self, task):
            if task.iteration == 90:
                raise KeyboardInterrupt

    with pytest.raises(metahub.Interrupted) as caught:
        flagship(observer=[Impatient()])
    result = caught.value.result
    assert (result.interrupted, result.iterations, result.selected) == (True, 90, list("389"))


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_tiny_population_works(size):
    result = flagship(solver={"population": size}, stop={"iterations": 5})
    assert result.evaluations == size + 5 * (size + 1)


def test_a_population_too_large_to_fit_is_refused():
    with pytest.raises(metahub.InputError, match=r"\[solver\] 'population' of 1,000,000,000"):
        flagship(solver={"population": 10**9})


@pytest.mark.parametrize(
    ("parents", "survivors"), [([0, 0, 1], ["0001", "1100"]), (None, ["0001", "0011"])]
)
def test_offspring_challenge_their_parents_or_else_the_worst(parents, survivors):
    told = []

    class Fixed:
        @metahub.hookimpl
        def update_positions(self):
            young = np.array([[0, 0, 1, 1], [0, 0, 0, 1], [1, 1, 1, 1]], bool)
            rows = parents and np.array(parents)
            return metahub.Offspring(
                young, rows, lambda *pair: told.append(np.array(pair).tolist())
            )

    recorder = Recorder()
    metahub.run(
        {
            "problem": metahub.function_problem(lambda bits: bits @ [8, 4, 2, 1], 4),
            "solver": {"population": 2, "start": [[1, 0, 0, 0], [1, 1, 0, 0]]},
            "position": Fixed(),
            "observer": recorder,
            "stop": {"iterations": 1},
        }
    )
    assert sorted(strings(recorder.swarms[1].personal_best.designs)) == survivors
    assert told == ([[[3, 1, 15], [8, 8, 12]]] if parents else [])
