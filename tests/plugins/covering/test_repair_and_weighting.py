import math

import attrs
import numpy as np
import pytest
from hypothesis import assume, given

import metahub
from support import oracle
from support.running import task_of

each_formulation = pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)


def prepared(network, formulation):
    optima = network.optima()
    assume(math.inf not in optima)
    tables = {"problem": network.table, "formulation": formulation}
    task = task_of("memetic_iqpso", reference={"use": "given", "optima": optima}, **tables)
    return task, network.objectives(formulation, optima)


def hubs(design):
    return tuple(np.flatnonzero(design).tolist())


@given(network=oracle.networks(most_nodes=9, zero_costs=True))
def test_repair_leaves_no_conflict_and_no_spare_hub(network):
    task, _ = prepared(network, {"use": "worst-case"})
    designs = np.random.default_rng(1).random((20, network.size)) < 0.4
    feasible = set(network.designs())
    mended = [hubs(design) for design in task.repair(designs)]
    assert bool(feasible) == any(design in feasible for design in mended)
    for design in mended:
        assert not (
            task.covering().conflicts[list(design)]
            & task.covering().pack(oracle.bits(design, network.size))
        ).any()
        assert not any(tuple(k for k in design if k != spare) in feasible for spare in design)


@each_formulation
@given(network=oracle.networks(most_nodes=8))
def test_repair_never_makes_a_feasible_design_worse(formulation, network):
    task, objectives = prepared(network, formulation)
    assume(objectives)
    designs = np.array([oracle.bits(design, network.size) for design in objectives])
    for before, after in zip(objectives, task.repair(designs), strict=True):
        assert objectives[hubs(after)] <= objectives[before] + 1e-9 * network.costs.max()


@pytest.mark.slow
@each_formulation
@given(network=oracle.networks(most_nodes=9))
def test_local_search_climbs_from_the_worst_design_to_the_formulations_optimum(
    formulation, network
):
    task, objectives = prepared(network, formulation)
    assume(objectives)
    design = oracle.bits(max(objectives, key=objectives.get), network.size)[None]
    values = [max(objectives.values())]
    for turn in range(30):
        design = task.improve(design, np.zeros(1))
        values.append(objectives[hubs(design[0])])
        if turn > 2 and values[-1] == min(objectives.values()):
            break
    assert (np.diff(values) <= 1e-9 * network.costs.max()).all()
    # Above a weight of 0.5 the optimum may hold spare hubs, which this search does not add.
    if formulation.get("weight", 0) <= 0.5:
        assert values[-1] == pytest.approx(min(objectives.values()), abs=1e-12)


def test_a_spare_hub_stays_where_it_evens_out_the_scenarios():
    # Hub 1 alone costs 1 or 9: 5 + 2 * 4 = 13. With hub 2 it is 10 either way.
    problem = {"use": "hub-covering", "distances": [[0, 1], [1, 0]], "costs": [[1, 9], [9, 1]]}
    problem |= {"alpha": 1, "theta": 1}
    both = np.ones((1, 2), bool)
    for weight, count in ((2, 2), (0.5, 1)):
        formulation = {"use": "mean-deviation", "weight": weight}
        task = task_of("memetic_iqpso", problem=problem, formulation=formulation)
        assert task.repair(both).sum() == count


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["memetic_iqpso", "auto"])
@pytest.mark.parametrize("stop", [{"iterations": 5}, {"evaluations": 90}], ids=str)
def test_with_a_counted_limit_the_seed_fixes_the_result(tmp_path, recipe, stop):
    stop = {**stop, "seconds": 1e6}  # In place of auto's own limit.
    tables = {"problem": oracle.scattered(tmp_path, 150, alpha=0.15, theta=200), "stop": stop}
    first, second = (metahub.run(recipe, overrides={**tables, "formulation.p": 0.3}) for _ in "ab")
    assert first.work["local search moves"] > 0
    assert first.evaluations <= stop.get("evaluations", math.inf)
    assert attrs.evolve(second, seconds=first.seconds) == first


@pytest.mark.slow
def test_the_search_alone_reaches_the_proven_optimum_where_the_regret_limit_binds(tmp_path):
    problem = oracle.scattered(tmp_path, 300, alpha=0.2, theta=250)
    regret = {"use": "minmax-regret", "relative": True}
    tightest = metahub.run("exact", overrides={"problem": problem, "formulation": regret})
    tables = {"problem": problem, "formulation.p": tightest.objective}
    free = metahub.run("exact", overrides={**tables, "formulation.p": 9})
    proven = metahub.run("exact", overrides=tables)
    tables["reference"] = {"use": "given", "optima": [s["optimum"] for s in proven.scenarios]}
    found = metahub.run("memetic_iqpso", overrides={**tables, "stop.target": proven.objective})
    assert free.objective < proven.objective == pytest.approx(found.objective)


@pytest.mark.parametrize(("stage", "use"), [("repair", "cover"), ("local_search", "weighting")])
def test_a_problem_with_no_covering_is_refused_before_the_run(stage, use):
    class Shapeless:
        @metahub.hookimpl
        def describe_problem(self):
            return metahub.Problem(names=["a"])

        @metahub.hookimpl
        def evaluate_designs(self, designs):
            raise AssertionError

    with pytest.raises(metahub.InputError, match=rf"\[{stage}\] needs a covering"):
        metahub.run({"problem": Shapeless(), stage: {"use": use}, "stop": {"iterations": 1}})
