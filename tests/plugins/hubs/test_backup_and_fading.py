"""`cover` and `theta_outer`, against enumeration and small worked cases."""

import itertools
import math
import os
import zlib

import numpy as np
import pytest

import metahub
from metahub._solve.check import judge_design, parse_design
from metahub.modelling import LocalSearch, WeightedBound
from metahub_hubs.objectives.backup import objective as backup
from metahub_hubs.objectives.nearest import objective as nearest
from support import family, oracle
from support.running import task_of

ROUNDS = int(os.environ.get("METAHUB_TEST_ROUNDS", "1"))
EXPECTED = {"use": "expected"}
KINDS = ["access", "legs", "share", "most", "fading"]
pytestmark = [
    pytest.mark.filterwarnings("ignore:Some distances differ by direction"),
    pytest.mark.usefixtures("proofs_in_process"),
]


class Case(family.Case):
    def items(self, c, design, scenario):
        """A node's length is that to the last hub that it needs."""
        demand = np.ones(len(c)) if self.demand is None else self.demand[scenario]
        needs = np.broadcast_to(1 if self.cover is None else self.cover, len(c))
        ranked = [sorted(max(c[i, k], c[k, i]) for k in design[0]) for i in self.nodes]
        return [([*ranked[i], *[math.inf] * 9][needs[i] - 1], demand[i]) for i in self.nodes]

    def cost(self, design, scenario):
        if self.theta_outer is None:
            return super().cost(design, scenario)
        items, radii = self.items(self.matrix(scenario), design, scenario), self.radii
        return -sum(weight * np.interp(length, radii, [1, 0]) for length, weight in items)

    @property
    def radii(self):
        return [self.theta, self.theta_outer]


def cases(kind, purpose, size=5):
    """With the rules, gaps and factors of the family, some zero demand, and any scale."""
    for turn in range(ROUNDS):
        seed = zlib.crc32(f"{kind} {purpose} {turn}".encode())
        rng, most = np.random.default_rng(seed), kind in ("most", "fading")
        use, limit = (
            "hub-max-covering" if most else "hub-covering",
            "legs" if kind == "legs" else "access",
        )
        case = Case(family.drawn((use, "multiple", limit), seed, size).table)
        scale, demand = rng.choice([1e-6, 1, 1e6]), rng.integers(0, 9, (2, size))
        changes = {
            "flows": None,
            "share": 0.7 if kind == "share" else None,
            "theta": case.theta + 2,
        }
        changes["demand"] = scale * demand if most or kind == "share" else None
        changes["cover"] = 2 if rng.random() < 0.4 else rng.integers(1, 4, size)
        if case.costs is not None:
            changes |= {"costs": scale * case.costs, "budget": case.budget and 55 * scale}
        if kind == "legs":
            changes["alpha"] = 0.85
        if kind == "fading":
            changes |= {"cover": None, "theta": case.theta - 3, "theta_outer": case.theta + 2.5}
        yield case.changed(**changes)


def solved(recipe, problem, formulation=EXPECTED):
    return metahub.run({"extends": recipe, "problem": problem, "formulation": formulation})


def assert_is_best(result, case, formulation):
    objectives = case.objectives(formulation)
    if not objectives:
        assert result.objective is None
        return
    sign, best = 1 if formulation["use"] == "minmax-regret" else case.sign, min(objectives.values())
    assert sign * result.objective == pytest.approx(best, rel=1e-7, abs=1e-14)
    design = case.design_of(result.selected, result.details)
    for scenario, row in enumerate(result.scenarios):
        assert case.sign * row["cost"] == pytest.approx(case.cost(design, scenario))
        assert row["feasible"] == case.holds(design, scenario)


def with_every_formulation():
    """In the quick suite the kinds take turns."""
    pairs = itertools.product(KINDS, oracle.FORMULATIONS)
    for turn, (kind, one) in enumerate(pairs):
        marks = [pytest.mark.slow] if turn % 4 else []
        yield pytest.param(kind, one, id=f"{kind}-{oracle.label(one)}", marks=marks)


@pytest.mark.parametrize(("kind", "formulation"), [*with_every_formulation()])
def test_a_proof_gives_what_enumeration_finds(kind, formulation):
    recipe = "auto" if formulation in oracle.FORMULATIONS[1::3] else "exact"
    for case in cases(kind, formulation):
        if not (oracle.divides_by_optima(formulation) and 0 in case.optima):
            result = solved(recipe, case.table, formulation)
            assert result.status == ("optimal" if case.objectives(formulation) else "infeasible")
            assert_is_best(result, case, formulation)


@pytest.mark.parametrize("kind", KINDS)
def test_the_front_is_that_of_enumeration(kind):
    parts = [EXPECTED, {"use": "worst-case"}]
    for case in cases(kind, "front"):
        points = {*zip(*(case.objectives(part).values() for part in parts), strict=True)}
        front = [
            p for p in points if not any(q != p and max(np.subtract(q, p)) <= 0 for q in points)
        ]
        result = solved("auto", case.table, {"use": "pareto", "of": parts})
        found = sorted(tuple(case.sign * np.array(one["objectives"])) for one in result.front or [])
        assert result.status == ("optimal" if front else "infeasible")
        assert np.ravel(found) == pytest.approx(np.ravel(sorted(front)))


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(backup, "_MOST_SITES_UNCOMPILED", 0)
    monkeypatch.setattr(nearest, "_MOST_SITES_UNCOMPILED", 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("compiled")
def test_the_compiled_walk_alone_finds_the_optimum_and_the_bound_is_below_it(kind):
    for case in cases(kind, "walk", 7):
        # A walk keeps to the budget at each site's highest cost.
        case = case.changed(costs=case.costs[:, [0, 0]]) if case.budget else case
        if not (objectives := case.objectives(EXPECTED)):
            continue
        task = task_of({"extends": "auto", "problem": case.table, "formulation": EXPECTED})
        rng, moves = np.random.default_rng(1), task.offer(metahub.modelling.Neighbourhood)
        starts = moves.repair(rng.random((6, 7)) < 0.5, rng)
        ends = [moves.walk(LocalSearch(task=task, rng=rng)).run(start) for start in starts]
        values = [objectives.get((tuple(np.flatnonzero(end)), None), math.inf) for end in ends]
        best = min(objectives.values())
        assert min(values) == pytest.approx(best)
        bound = task.offer(WeightedBound).of(np.array(case.probabilities), task)
        assert bound <= best + 1e-12 * abs(best)
        assert_is_best(solved("auto", case.table), case, EXPECTED)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_swarm_finds_the_optimum_and_check_judges_every_pair(kind):
    for case in cases(kind, "swarm"):
        recipe = {"extends": "iqpso_location", "problem": case.table, "formulation": EXPECTED}
        assert_is_best(metahub.run({**recipe, "stop": {"iterations": 5}}), case, EXPECTED)
        task, objectives = task_of({**recipe}), case.objectives(EXPECTED)
        for hubs in itertools.combinations(case.nodes, 2):
            verdict = judge_design(task, parse_design(f"{hubs[0] + 1},{hubs[1] + 1}", task.problem))
            assert verdict["feasible"] == ((hubs, None) in objectives) != bool(verdict["faults"])
            if verdict["feasible"]:
                assert case.sign * verdict["objective"] == pytest.approx(objectives[hubs, None])


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS[:3])
def test_the_smallest_radius_is_that_of_enumeration(kind):
    for one in cases(kind, "radius"):
        case = one.changed(theta=0.5, max_hubs=3)
        allowed = [design for design in case.designs() if case.allowed(design[0], case.scenarios)]
        radius, result = min(map(case.whole_radius, allowed)), solved("exact", case.table)
        if radius > 0.5:
            assert result.status == "infeasible"
            assert (result.details["smallest_theta"] or math.inf) == pytest.approx(radius)


PLACES = np.array([0.0, 10, 20, 50])
LINE = {"distances": np.abs(PLACES[:, None] - PLACES), "theta": 10}
BACKUP = LINE | {"use": "hub-covering", "limit": "access", "costs": 1, "cover": 2}
MOST = LINE | {"use": "hub-max-covering", "hubs": 1, "demand": np.array([1.0, 2, 4, 3])}


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({}, "The radius theta = 10 is too small: fewer than 2 sites reach 4."),
        ({}, "Within any less, fewer than 2 sites reach 4."),
        ({"cover": 5}, "No radius helps. At any radius, fewer than 5 sites reach 1, 2, 3, 4."),
        (
            {"theta": 50, "max_hubs": 1},
            "No radius helps: 'cover' asks for more hubs than max_hubs = 1.",
        ),
        ({"theta": 50}, "If any one hub fails, every node still has one within the radius."),
    ],
)
def test_the_notes_say_what_backup_there_is_or_why_there_is_none(keys, note):
    assert note in solved("auto", BACKUP | keys).notes


def test_check_names_each_node_that_a_column_gives_too_few_hubs(tmp_path):
    (tmp_path / "towns.csv").write_text("name,x,y,crews\nA,0,0,2\nB,10,0,1\nC,20,0,2\nD,50,0,1\n")
    problem = BACKUP | {"nodes": tmp_path / "towns.csv", "cover": "crews"}
    del problem["distances"]
    task = task_of({"extends": "exact", "problem": problem, "formulation": EXPECTED})
    assert judge_design(task, parse_design("A,B,D", task.problem))["faults"] == [
        "Node C has 1 of the 2 hubs that it needs within the radius: that takes a radius of 20."
    ]


def test_cover_fades_linearly_between_the_radii():
    """From the third place the others are 20, 10 and 30 away: 4 + 1 * 2/3 + 2 + 3 * 1/3."""
    result = solved("auto", MOST | {"theta_outer": 40})
    assert (result.selected, result.objective) == (["3"], pytest.approx(23 / 3))
    assert result.details["fully_covered_share"] == [0.6]
    assert solved("auto", MOST | {"theta_outer": 10}).objective == 7


@pytest.mark.slow
def test_fading_cover_counts_only_what_a_capacity_can_serve():
    """With room for 7, the third place serves itself, the second, and the first at 2/3."""
    result = solved("auto", MOST | {"theta_outer": 40, "capacity": 7, "closed": [2]})
    assert (result.selected, result.objective) == (["3"], pytest.approx(20 / 3))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (BACKUP | {"allocation": "single"}, "'cover' is not available together with allocation"),
        (BACKUP | {"limit": "path", "alpha": 1}, "'cover' is not available together with limit"),
        (BACKUP | {"capacity": 3}, "'cover' is not available together with 'capacity'"),
        (MOST | {"cover": 2, "theta_outer": 20}, "'theta_outer' is not available together with 'c"),
        (MOST | {"theta_outer": 5}, "'theta_outer' is 5, and must be"),
        (MOST | {"demand": None, "flows": np.eye(4), "cover": 2}, "'cover' .* with flows"),
        (MOST | {"demand": None, "flows": np.eye(4), "theta_outer": 20}, "outer' .* with flows"),
        (
            MOST
            | {"allocation": "single", "theta_outer": 20}
            | {"distances": [LINE["distances"], LINE["distances"] ** 2]},
            "'theta_outer' is not available together with allocation",
        ),
    ],
)
def test_what_is_not_built_is_refused_by_name(problem, message):
    with pytest.raises(metahub.MetahubError, match=message):
        solved("auto", {key: one for key, one in problem.items() if one is not None})
