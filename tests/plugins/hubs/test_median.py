import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metahub
from metahub._solve.view import engine_of
from support import oracle
from support.running import cli, task_of


def cost(distances, flows, hubs):
    nodes = range(len(flows))
    return sum(
        flows[i][j]
        * min(
            3 * distances[i][k] + 0.5 * distances[k][m] + 2 * distances[m][j]
            for k in hubs
            for m in hubs
        )
        for i in nodes
        for j in nodes
    )


@pytest.mark.slow
@pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)
@pytest.mark.usefixtures("proofs_in_process")
@settings(max_examples=3)
@given(seed=st.integers(0, 999), size=st.integers(3, 6), hubs=st.integers(1, 3))
def test_the_swarm_and_auto_match_enumeration(formulation, seed, size, hubs):
    rng = np.random.default_rng(seed)
    distances = rng.integers(1, 20, (2, size, size)) * (1 - np.eye(size))
    flows = rng.integers(1, 9, (2, size, size))
    totals = [
        [cost(*data, chosen) for data in zip(distances, flows, strict=True)]
        for chosen in itertools.combinations(range(size), hubs)
    ]
    values = [
        oracle.objective(formulation, one, [0.5, 0.5], np.min(totals, axis=0)) for one in totals
    ]
    best = min((value for value in values if value is not None), default=None)
    problem = {"use": "hub-median", "distances": distances, "flows": flows, "hubs": hubs}
    problem |= {"alpha": 0.5, "collection": 3, "distribution": 2}
    tables = {"problem": problem, "formulation": formulation, "stop.iterations": 3}
    auto, swarm = (metahub.run(name, overrides=tables) for name in ("auto", "iqpso_hub_median"))
    assert auto.status == ("infeasible" if best is None else "optimal")
    assert [auto.objective, swarm.objective] == pytest.approx([best, best])


@pytest.mark.parametrize(
    ("content", "keys", "objective"),
    [
        # All flow is between two nodes 10 apart, which are both hubs.
        ("2\n0 3\n1 0\n0 10\n10 0", {"layout": "cab", "hubs": 2, "alpha": 0.4}, 4),
        # One hub: 7 units are distributed over 5 at factor 2, and 1 is collected at factor 3.
        ("2\n0 0\n3000 4000\n0 7\n1 0\n1\n3\n0.75\n2", {"layout": "ap"}, 70 + 15),
    ],
)
def test_the_classic_layouts_are_scaled_as_published(tmp_path, content, keys, objective):
    (tmp_path / "f").write_text(content)
    problem = {"use": "hub-median", "file": tmp_path / "f", **keys}
    assert metahub.run("iqpso_hub_median", overrides={"problem": problem}).objective == objective


def test_a_flow_is_not_mirrored_into_a_blank(tmp_path):
    (tmp_path / "f.csv").write_text(",A,B,C\nA,0,1,2\nB,,0,3\nC,4,5,0")
    problem = {"use": "hub-median", "distances": np.ones((3, 3)), "flows": tmp_path / "f.csv"}
    with pytest.raises(metahub.InputError, match=r"row 3 \(B\), column 2 \(A\): is blank"):
        metahub.run("iqpso_hub_median", overrides={"problem": problem})


def test_a_published_value_is_reached(public_data):
    problem = {"use": "hub-median", "file": public_data / "data/cab/CAB25.txt", "layout": "cab"}
    result = metahub.run(
        "iqpso_hub_median", overrides={"problem": {**problem, "hubs": 4, "alpha": 0.4}}
    )
    assert result.objective == pytest.approx(754.489, abs=1e-3)


def test_a_design_with_too_few_hubs_is_infeasible():
    done = cli("check", "iqpso_hub_median", "--design", "1,2")
    assert (done.exit_code, "has 2 hubs, and must have 3" in done.stdout) == (3, True)


def test_k_subset_changes_no_more_bits_than_it_must():
    task = task_of("iqpso_hub_median")
    positions = np.random.default_rng(1).random((50, 40)) < 0.08
    designs = engine_of(task).hooks.call("decode_positions", positions=positions, task=task)
    assert (designs.sum(axis=1) == 3).all()
    assert ((designs != positions).sum(axis=1) == np.abs(positions.sum(axis=1) - 3)).all()


def test_swap_ends_where_no_trade_helps_and_reports_its_work():
    task, start = task_of("iqpso_hub_median"), np.arange(40) < 3
    (design,) = task.improve(start[None], np.zeros(1))
    assert (task.evaluations, engine_of(task).budget.ledger.work["probed designs"] > 100) == (
        0,
        True,
    )
    trades = itertools.product(np.flatnonzero(design), np.flatnonzero(~design))
    neighbours = np.array([design ^ oracle.bits(trade, 40) for trade in trades])
    assert task.probe(design[None]).objective[0] <= task.probe(neighbours).objective.min()
