"""Every space keeps the protocol, and every part of a run works on it."""

import itertools
import json

import numpy as np
import pytest

import metahub
import metahub.testing
from metahub import Binary, Integer, Permutation, Real
from metahub._solve.check import parse_design


class Letters(metahub.Space):
    """A fifth space, with no more than the protocol asks: words over an alphabet of odd digits."""

    size, dtype = 5, np.int8

    def __repr__(self):
        return "Letters"

    def sample(self, count, rng):
        return (2 * rng.integers(4, size=(count, 5)) + 1).astype(np.int8)

    def nearest(self, points):
        return (points.clip(1, 7) // 2 * 2 + 1).astype(np.int8)


SPACES = [Binary(9), Integer([-3] * 4, [6] * 4), Real([-3] * 3, [6] * 3), Permutation(6), Letters()]
GOALS = [
    [1, 0, 0, 1, 1, 0, 1, 0, 0],
    [2, -3, 6, 0],
    [1.5, -2, 6],
    [3, 0, 5, 1, 2, 4],
    [1, 7, 3, 3, 5],
]
TINY = [Binary(1), Integer([2], [2]), Real([2], [2]), Permutation(1), Permutation(2)]
IMMUNE = {"newcomers.use": "random", "selection.use": "immune", "vaccination.use": "memory"}


def distance_to(goal):
    return lambda designs: np.abs(designs - np.array(goal, float)).sum(axis=1)


def solve(space, goal, **tables):
    recipe = {"problem": metahub.function_problem(distance_to(goal), space)}
    return metahub.run({**recipe, "stop": {"iterations": 80}}, overrides=tables)


@pytest.mark.parametrize("space", SPACES + TINY, ids=str)
def test_what_a_space_makes_lies_in_it(space):
    rng = np.random.default_rng(1)
    first, second = space.sample(200, rng), space.sample(200, rng)
    children = space.cross(first, second, rng)
    mutants = space.mutate(first, np.arange(200) % len(space.moves), rng)
    for designs in first, children, mutants:
        assert (designs.shape, designs.dtype) == ((200, space.size), space.dtype)
        assert (space.nearest(designs) == designs).all()
    assert (children == first)[first == second].all()
    alike = space.similarity(first, first)
    assert np.diag(alike) == pytest.approx(1, abs=1e-6)
    assert np.allclose(alike, alike.T)
    assert ((alike >= 0) & (alike <= 1)).all()


@pytest.mark.parametrize(
    ("move", "reached"),
    [
        ("swap", "1023 2103 3120 0213 0321 0132"),
        ("insert", "1023 1203 1230 0213 0231 2013 0132 3012 0312"),
        ("reverse", "1023 2103 3210 0213 0321 0132"),
    ],
)
def test_the_moves_of_a_permutation_reach_their_neighbours(move, reached):
    moves = np.full(400, Permutation.moves.index(move))
    mutants = Permutation(4).mutate(
        np.tile(np.arange(4), (400, 1)), moves, np.random.default_rng(1)
    )
    assert {"".join(map(str, row)) for row in mutants} == set(reached.split())


def test_a_trade_and_a_transfer_keep_the_sum():
    rng = np.random.default_rng(1)
    bits = np.tile([True, False, False, True, False], (50, 1))
    traded = Binary(5).mutate(bits, np.full(50, Binary.moves.index("trade")), rng)
    assert (set(traded.sum(axis=1)), set((traded ^ bits).sum(axis=1))) == ({2}, {2})
    moves = np.full(200, Integer.moves.index("transfer"))
    paid = Integer([0] * 3, [2000] * 3).mutate(np.full((200, 3), 1000), moves, rng)
    assert np.mean(paid.sum(axis=1) == 3000) > 0.95 > np.mean(paid == 1000)


def test_similarity_matches_worked_cases():
    def alike(space, *pair):
        return space.similarity(*np.array(pair, space.dtype)[:, None]).item()

    assert alike(Binary(4), [1, 0, 0, 1], [1, 1, 0, 1]) == 0.75
    assert alike(Real([0, 0], [10, 100]), [0, 0], [5, 50]) == pytest.approx(0.5)
    # The same tour backwards has every neighbour and, of four places, none.
    assert alike(Permutation(4), [0, 1, 2, 3], [3, 2, 1, 0]) == 0.5


@pytest.mark.parametrize(("space", "goal"), list(zip(SPACES, GOALS, strict=True)), ids=str)
@pytest.mark.parametrize("tables", [{}, IMMUNE, {"position.use": "genetic"}], ids=len)
def test_a_search_finds_the_goal_in_any_space(space, goal, tables):
    result = solve(space, goal, **tables)
    assert result.design == pytest.approx(goal, abs=0.05)
    assert json.loads(result.to_json())["design"] == result.design
    assert result.selected == (["1", "4", "5", "7"] if isinstance(space, Binary) else [])


@pytest.mark.parametrize("use", ["pso", "differential-evolution", "qpso"])
@pytest.mark.parametrize("kind", [1, 2])
def test_the_updates_on_numbers_close_in(use, kind):
    result = solve(SPACES[kind], GOALS[kind], position={"use": use}, solver={"population": 30})
    assert result.objective < 1e-3


@pytest.mark.parametrize("formulation", ["minmax-regret", "worst-case", "cvar", "p-robust"])
def test_formulations_agree_with_enumeration_on_permutations(formulation):
    costs = np.random.default_rng(2).integers(10, 30, (3, 5, 5))

    def cost(orders):
        return costs[:, np.arange(5), orders].sum(axis=2).T

    every = cost(np.array(list(itertools.permutations(range(5)))))
    optima = every.min(axis=0)
    expected = {
        "minmax-regret": (every - optima).max(axis=1).min(),
        "p-robust": every.mean(axis=1)[(every <= 1.3 * optima).all(axis=1)].min(),
    }.get(formulation, every.max(axis=1).min())
    table = {"use": formulation} | ({"p": 0.3} if formulation == "p-robust" else {})
    problem = metahub.function_problem(cost, Permutation(5), probabilities=[1 / 3] * 3)
    result = metahub.run({"problem": problem, "formulation": table, "stop": {"iterations": 20}})
    assert result.objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "stage", "use"),
    [
        (2, "position", "bpso"),
        (2, "encoding", "binary"),
        (3, "local_search", "swap"),
        (3, "position", "pso"),
        (0, "position", "differential-evolution"),
    ],
)
def test_an_operator_that_does_not_suit_the_space_is_refused_before_any_call(kind, stage, use):
    problem = metahub.function_problem(pytest.fail, SPACES[kind])
    with pytest.raises(metahub.InputError, match=rf"\[{stage}\] '{use}' works on"):
        metahub.run({"problem": problem, stage: {"use": use}, "stop": {"iterations": 1}})


def test_a_repair_that_leaves_the_space_is_named():
    class Careless:
        @metahub.hookimpl
        def repair_designs(self, designs):
            return designs * 0

    with pytest.raises(metahub.PluginError, match="'Careless' returned a design outside"):
        solve(SPACES[3], GOALS[3], repair=Careless())


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Real([[0]], [[1]]), "two sequences"),
        (lambda: Real([0, 0], [1, 1, 1]), "same length"),
        (lambda: Real([0, 3], [1, 2]), "variable 2 has the bounds 3 and 2"),
        (lambda: Real([0], [np.inf]), "finite"),
        (lambda: Real([np.nan], [1]), "finite"),
        (lambda: Integer([0.5], [2]), "whole numbers"),
        (lambda: Permutation(0), "1 or more"),
        (lambda: Binary(2.5), "whole number"),
        (lambda: solve(SPACES[3], GOALS[3], solver={"start": [[0, 0, 1, 2, 3, 4]]}), "design 1 is"),
        (lambda: parse_design("1,2", metahub.Problem(space=SPACES[2])), "3 numbers"),
    ],
)
def test_bad_bounds_and_designs_are_refused(make, complaint):
    with pytest.raises(metahub.InputError, match=complaint):
        make()


def test_a_report_lists_the_genes(tmp_path):
    problem = metahub.function_problem(distance_to([4]), Integer([0], [9], names=["<trucks>"]))
    metahub.run({"problem": problem, "stop": {"iterations": 2}}, out=tmp_path)
    assert (tmp_path / "design.csv").read_text().split() == ["gene,value", "<trucks>,4"]
    assert "Select &lt;trucks&gt; = 4," in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("stop", "shares"),
    [({"iterations": 4}, [0, 0.25, 0.5, 0.75]), ({"evaluations": 500}, [0.2, 0.4, 0.6, 0.8])],
)
def test_an_operator_sees_how_much_of_the_budget_is_used(stop, shares):
    seen = []

    class Watching:
        @metahub.hookimpl
        def update_positions(self, swarm, task, rng):
            seen.append(task.progress)
            return task.space.sample(len(swarm), rng)

    solve(SPACES[2], GOALS[2], position=Watching(), stop=stop)
    assert seen == pytest.approx(shares, abs=0.01)


@pytest.mark.parametrize("space", SPACES[1:], ids=str)
@pytest.mark.parametrize(
    ("stage", "use"), [("position", "qpso"), ("selection", "immune"), ("vaccination", "memory")]
)
def test_the_contract_tests_run_in_any_space(space, stage, use):
    members = {"stage": stage, "component": {"use": use}, "space": space}
    case = type("Case", (metahub.testing.Contract,), members)()
    assert case._run()[0].task.space is space
    case.test_leaves_its_inputs_unchanged()
    case.test_offers_only_models_that_match_its_evaluation()


def test_a_finite_bound_that_is_too_large_is_told_the_limit():
    with pytest.raises(metahub.InputError, match=r"1e\+300, which must be finite and within 1e"):
        metahub.Real(1, 1e300, log=True)
