"""The formulation `pareto`: its ranges of p, its claims, its parts and its output."""

import itertools
import json
from typing import ClassVar

import attrs
import numpy as np
import pytest

import metahub
from metahub.modelling import LinearModel
from metahub_exact.schedule.front import tracer
from support.running import cli

# One site serves all. Its costs in two scenarios, of which the optima are 90 and 70.
COSTS = {"A": (90, 210), "B": (100, 140), "C": (101, 139), "D": (110, 90), "E": (140, 70)}
COSTS |= {"twin of D": (110, 90), "as cheap as B": (99, 149)}
FRONT = [(102, 2), (104, 1), (104.8, 69 / 70), (108, 2 / 7)]


@pytest.fixture
def recipe(tmp_path):
    rows = [f"{name},{at},0,{one},{two}" for at, (name, (one, two)) in enumerate(COSTS.items())]
    (tmp_path / "sites.csv").write_text("\n".join(["name,x,y,cost_1,cost_2", *rows]))
    (tmp_path / "recipe.toml").write_text(
        'extends = "auto"\n[problem]\nuse = "hub-covering"\nnodes = "sites.csv"\ntheta = 50\n'
        'limit = "access"\nprobabilities = [0.9, 0.1]\n[formulation]\nuse = "pareto"\n'
    )
    return tmp_path / "recipe.toml"


def points(result):
    return [pytest.approx(tuple(point["objectives"])) for point in result.front]


def test_each_end_of_a_printed_range_of_p_gives_that_point(recipe):
    lines = cli("run", recipe).stdout.partition("\n\n")[2].splitlines()
    assert lines[0] == "The front has 4 points, and is proven complete."
    rows = [line.split(maxsplit=5) for line in lines[3:7]]
    assert [row[3:] for row in rows[:3]] == [
        ["2", "-", "A"],
        ["1", "1.999999", "B"],
        ["0.985715", "0.999999", "C"],
    ]
    for row, (cost, _) in zip(rows, FRONT, strict=True):
        for p in set(row[3:5]) - {"-"}:
            formulation = {"use": "p-robust", "p": float(p)}
            alone = metahub.run({"extends": str(recipe), "formulation": formulation})
            assert alone.objective == pytest.approx(cost)


def test_the_resolved_recipe_gives_the_same_front(recipe):
    parts = [{"use": "worst-case"}, {"use": "cvar", "level": 0.0}]
    result = metahub.run(recipe, overrides={"formulation.of": parts})
    front = [(110, 108), (139, 104.8), (140, 104), (210, 102)]
    assert points(result) == front == points(metahub.run(result.recipe))
    assert result.recipe["formulation"]["of"] == parts


@pytest.mark.parametrize("hurried", [False, True])
def test_a_run_that_is_stopped_at_any_step_claims_only_true_points(recipe, monkeypatch, hurried):
    monkeypatch.setattr(tracer, "_AMPLE_SUBPROBLEMS", 1e12 if hurried else 0)
    take, proven = tracer.Tracer._take, []
    for steps in itertools.count():
        left = iter(range(steps))

        def take_or_stop(*arguments, left=left):
            if next(left, None) is None:
                raise KeyboardInterrupt
            take(*arguments)

        monkeypatch.setattr(tracer.Tracer, "_take", take_or_stop)
        try:
            result = metahub.run(recipe)
            break
        except metahub.Interrupted as stop:
            result = stop.result
        sure = list(itertools.compress(points(result), marks(result)))
        assert result.status == "feasible"
        assert all(point in FRONT for point in sure)
        proven.append(len(sure))
    assert (result.status, points(result)) == ("optimal", FRONT)
    assert proven[0] == 0 < proven[-1] < len(FRONT)


def marks(result):
    return [point["proven"] for point in result.front]


def test_no_point_is_proven_against_optima_that_were_typed_in(recipe):
    result = metahub.run(recipe, overrides={"reference": {"use": "given", "optima": [90, 70]}})
    assert (result.status, points(result), any(marks(result))) == ("feasible", FRONT, False)


def test_the_swarm_searches_for_the_front_and_proves_nothing(recipe):
    tables = {key: metahub.run(recipe).recipe[key] for key in ("problem", "formulation")}
    result = metahub.run({"extends": "iqpso_p_robust", **tables, "stop": {"iterations": 15}})
    assert (result.status, points(result), any(marks(result))) == ("feasible", FRONT, False)


@attrs.frozen
class Gains:
    """Pick half of the items, for the most value. It offers no model."""

    size: int

    @property
    def values(self):
        return np.random.default_rng(0).integers(1, 9, (self.size, 2)) * 1.0

    @metahub.hookimpl
    def describe_problem(self):
        names, half = list(map(str, range(self.size))), self.size // 2
        return metahub.Problem(
            names=names, probabilities=[0.9, 0.1], maximise=True, subset_size=half
        )

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs @ self.values, np.abs(designs.sum(axis=1) - self.size // 2) * 1.0


@attrs.frozen
class Second:
    """An outside formulation, with no linear form."""

    traits: ClassVar = metahub.Traits(objective_name="second cost")

    @metahub.hookimpl
    def combine_scenarios(self, costs):
        return costs[:, 1], np.zeros(len(costs))


def test_a_small_problem_with_no_model_is_enumerated_under_an_outside_formulation():
    formulation = {"use": "pareto", "of": [{"use": "expected"}, Second()]}
    result = metahub.run({"extends": "auto", "problem": Gains(10), "formulation": formulation})
    totals = [sum(rows) for rows in itertools.combinations(Gains(10).values, 5)]
    pairs = {((9 * one + two) / 10, two) for one, two in totals}
    front = [a for a in pairs if not any(b != a and b[0] >= a[0] and b[1] >= a[1] for b in pairs)]
    assert (result.status, points(result)) == ("optimal", sorted(front, reverse=True))
    assert len(front) > 1


def test_a_large_problem_with_no_model_is_searched():
    tables = {"problem": Gains(30), "formulation": {"use": "pareto"}, "stop": {"evaluations": 1500}}
    result = metahub.run({"extends": "auto", **tables})
    assert (result.status, any(marks(result))) == ("feasible", False)
    assert len(result.front) > 2


def test_exact_refuses_a_part_with_no_linear_form_and_auto_enumerates(recipe):
    parts = {"formulation.of": [{"use": "expected"}, Second()]}
    with pytest.raises(metahub.InputError, match="'pareto' lacks one for some objective"):
        metahub.run(recipe, overrides={**parts, "solver.use": "exact"})
    result = metahub.run(recipe, overrides=parts)
    assert result.status == "optimal"
    assert points(result) == [(102, 210), (104, 140), (104.8, 139), (108, 90), (133, 70)]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([{"use": "expected"}], "must list two or three formulations, and it lists 1"),
        (["expected", "cvar"], "'of' must be a list of tables"),
        ([{}, {"use": "cvar", "level": 2}], "item 2 of 'of'.*'level' must be < 1"),
        ([{}, {"use": "cvr"}], "item 2 of 'of'.*Did you mean 'cvar'"),
        ([{}, {"use": "pareto"}], "must have one objective"),
    ],
)
def test_a_bad_list_is_refused_with_its_place(recipe, parts, message):
    with pytest.raises(metahub.InputError, match=message):
        metahub.run(recipe, overrides={"formulation.of": parts})


def test_check_gives_every_objective_of_a_design(recipe):
    assert (
        "The design B is feasible, with expected cost 104 and largest regret 1."
        in cli("check", recipe, "--design", "B").stdout
    )
    verdict = json.loads(cli("check", recipe, "--design", "A", "--json").stdout)
    assert verdict["objectives"] == pytest.approx([102, 2])


@attrs.frozen
class Blend:
    """A share x costs 1 + x in one scenario and 3 - 2 x in the other, so each x is a point."""

    @metahub.hookimpl
    def describe_problem(self):
        return metahub.Problem(space=metahub.Real([0], [1]), probabilities=[0.9, 0.1])

    @metahub.hookimpl
    def evaluate_designs(self, designs):
        return designs * [1, -2] + [1, 3], np.zeros(len(designs))

    @metahub.hookimpl
    def offer_linear_model(self):
        rows = {"rows": np.ones((1, 1)), "limits": np.ones(1)}
        return LinearModel(costs=np.array([[1.0], [-2]]), constants=np.array([1.0, 3]), **rows)


@pytest.mark.slow
def test_an_endless_front_is_sampled_evenly_and_never_called_complete(monkeypatch):
    """The worst case is least at x = 2 / 3."""
    monkeypatch.setattr(tracer, "_MOST_ON_REALS", 14)
    formulation = {"use": "pareto", "of": [{"use": "expected"}, {"use": "worst-case"}]}
    result = metahub.run({"extends": "exact", "problem": Blend(), "formulation": formulation})
    shares = [point["design"][0] for point in result.front]
    assert (result.status, shares[0], shares[-1]) == ("feasible", 0, pytest.approx(2 / 3))
    assert np.diff(shares).max() < 0.1
    assert any("This is a sample." in note for note in result.notes)


def test_the_scenario_optima_of_a_front_are_searched_as_single_objectives():
    centres = np.array([[1.0] * 6, [2, 0, 1, 2, 0, 1], [-1] * 6])
    problem = metahub.function_problem(
        lambda x: 1 + ((x[:, None] - centres) ** 2).sum(axis=2),
        metahub.Real([-5] * 6, [5] * 6),
        probabilities=[0.6, 0.3, 0.1],
    )
    tables = {"problem": problem, "formulation": {"use": "pareto"}, "stop": {"evaluations": 3000}}
    result = metahub.run({"extends": "iqpso", **tables})
    assert [row["optimum"] for row in result.scenarios] == pytest.approx([1] * 3, rel=1e-3)
