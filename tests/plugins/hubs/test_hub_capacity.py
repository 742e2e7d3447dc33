"""The hub median with capacities, and the bound of every hub median, against enumeration."""

import math
import os
import zlib

import attrs
import numpy as np
import pytest

import metahub
from metahub._recipe.recipe import load_recipe
from metahub._solve.check import judge_design, parse_design
from metahub.modelling import Constraint, Rows, WeightedBound
from metahub_hubs.objectives import median_bound
from support import family, oracle
from support.family import assert_is_best
from support.running import task_of

ROUNDS = int(os.environ.get("METAHUB_TEST_ROUNDS", "1"))
SINGLE, EXPECTED = ("hub-median", "single", None), {"use": "expected"}
pytestmark = [
    pytest.mark.filterwarnings("ignore:Some distances differ|.*taken for the candidate"),
    pytest.mark.usefixtures("proofs_in_process"),
]


class Capacitated:
    def loads(self, scenario):
        return self.flows[scenario].sum(axis=1) if self.load is None else self.load[:, scenario]

    def holds(self, design, scenario=None):
        return super().holds(design, scenario) and all(
            self.loads(s)[np.equal(design[1], hub)].sum()
            <= self.capacity[self.number(hub) - 1, s] * family.EASED
            for s in (self.scenarios if scenario is None else [scenario])
            for hub in design[0]
        )


def limited(case, seed):
    """With capacities that are often exactly the load of some nodes, and at times 0 or inf."""
    rng, nodes = np.random.default_rng([seed, 2]), len(case.nodes)
    case = type("Case", (Capacitated, type(case)), {})(case.table)
    if rng.random() < 0.3:
        case = case.changed(load=rng.integers(0, 6, (nodes, 2)) * rng.choice([1e-6, 1, 1e6]))
    held = rng.random((case.distances.shape[2], nodes)) < 0.7
    capacity = np.column_stack([held @ case.loads(s) for s in case.scenarios])
    odd = rng.random(capacity.shape) < 0.12
    return case.changed(capacity=np.where(odd, rng.choice([0, np.inf], odd.shape), capacity))


def binding(purpose):
    """For each round, a case with a design, whose best one without capacities does not fit."""
    seed, found = zlib.crc32(str(purpose).encode()), 0
    while found < ROUNDS:
        plain, seed = family.drawn(SINGLE, seed, 4 + found % 2), seed + 1
        factor = [1, 1e-6, 1e6][seed % 3]
        costs = None if plain.costs is None else plain.costs * factor
        plain = plain.changed(distances=plain.distances * factor, costs=costs)
        case, values = limited(plain, seed), plain.objectives(EXPECTED)
        if case.feasible and min(values, key=values.get) not in case.feasible:
            found += 1
            yield case


def solved(case, formulation=EXPECTED, recipe="exact"):
    table = getattr(case, "table", case)
    return metahub.run(recipe, overrides={"problem": table, "formulation": formulation})


@pytest.mark.parametrize("formulation", oracle.FORMULATIONS, ids=oracle.label)
def test_exact_proves_what_enumeration_finds(formulation):
    for case in binding(formulation):
        result = solved(case, formulation)
        assert result.status == ("optimal" if case.objectives(formulation) else "infeasible")
        assert_is_best(result, case, formulation)


@pytest.mark.parametrize("formulation", oracle.FORMULATIONS[::4], ids=oracle.label)
def test_the_search_finds_the_optimum_unaided(formulation):
    for case in binding(("search", formulation)):
        tables = load_recipe("auto", overrides={"problem": case.table}).resolved()
        tables |= {"solver": {"use": "swarm", "population": 16}, "stop": {"iterations": 6}}
        tables |= {"problem": case.table, "formulation": formulation, "reference": {"use": "exact"}}
        assert_is_best(metahub.run(tables), case, formulation)


def test_the_front_equals_enumeration():
    parts = [EXPECTED, {"use": "minmax-regret", "relative": True}]
    for case in (case for turn in range(200) for case in binding(("front", turn))):
        points = sorted({*zip(*(case.objectives(one).values() for one in parts), strict=True)})
        front = [a for at, a in enumerate(points) if all(b[1] > a[1] for b in points[:at])]
        if len(front) > 1:
            break
    result = solved(case, {"use": "pareto", "of": parts})
    assert result.status == "optimal"
    assert len(front) > 1
    assert np.array([one["objectives"] for one in result.front]) == pytest.approx(np.array(front))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12 * ROUNDS))
def test_auto_copes_with_zeros_missing_routes_and_big_numbers(seed):
    case = limited(family.with_big_numbers(SINGLE, seed), seed)
    result = solved(case, recipe="auto")
    assert result.status == ("optimal" if case.feasible else "infeasible")
    assert result.objective == pytest.approx(min(case.objectives(EXPECTED).values(), default=None))


def line(capacity, load=(4, 4, 4), **keys):
    """Three nodes, 1 apart, each of which sends its load to the middle one."""
    places, flows = np.arange(3.0), np.outer(load, [0.0, 1, 0])
    table = {"use": "hub-median", "allocation": "single", "hubs": 2, "alpha": 0.5, "flows": flows}
    return table | {"distances": abs(places - places[:, None]), "capacity": capacity, **keys}


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (line(5), "With hubs = 2 the hubs can hold at most 10, and the load is 12. So at least 2"),
        (line(3.5, hubs=3), "All sites that may be hubs can hold 10.5, and the load is 12."),
        (line(8, load=(1, 9, 1)), "The load of 2 is 9, which is 1 above the largest capacity"),
        (line(np.array([3.0, 9, 9]), open=[1]), "The hub 1 must be open, and its own load of 4"),
        (line(np.array([[8.0, 8], [8, 0], [8, 0]])), "at most 8 in scenario 2, and the load is 12"),
        (line(np.array([6.0, 7, 6])), "The least capacity to add is 1, with the hubs"),
        (line(np.array([6.0, 7, 6])), "The hub 2 has a load of 8, which is 1 above its capacity"),
    ],
)
def test_with_no_design_it_says_what_capacity_is_lacking(table, note):
    result = solved(table, recipe="auto")
    assert result.status == "infeasible"
    assert note in " ".join(result.notes)


def test_named_hubs_get_their_best_allocation_that_fits_or_their_overload():
    def judged(hubs):
        table = line(np.array([8.0, 5, 4]))
        task = task_of({"extends": "exact", "problem": table, "formulation": EXPECTED})
        return judge_design(task, parse_design(hubs, task.problem))

    # Node 3 passes hub 2, and pays 2 + 0.5 for each unit. Node 1 pays 0.5.
    assert judged("1,2")["feasible"]
    assert judged("1,2")["objective"] == pytest.approx(12)
    assert not judged("2,3")["feasible"]
    assert "has a load of 8, which is" in judged("2,3")["faults"][0]


@attrs.frozen(kw_only=True, slots=False)
class NotBoth(Constraint):
    """The first two sites are not both hubs."""

    def violation(self, designs, scenario):
        return 1.0 * (designs[:, 0] & designs[:, 1])

    def rows(self, scenario):
        return [Rows.of(([0], 1), ([1], 1), limits=1)]

    def faults(self, design):
        return ["Both are hubs."] * bool(design[0] and design[1])


@pytest.mark.parametrize("recipe", ["exact", pytest.param("auto", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("rules", "hubs", "cost"),
    [
        # Each unit pays 0.5 from a hub of its own, and 1 from a node of the middle hub.
        ({}, ["1", "2", "3"], 3 + 0.5 * 4 + 0.5 * 3),
        ({"max_hubs": 2}, ["1", "2"], 2 + 0.5 * 4 + 3),
        ({"constraints": [NotBoth()]}, ["2", "3"], 2 + 4 + 0.5 * 3),
        # Node 1 no longer fits the middle hub, and goes to the far one and back.
        ({"constraints": [NotBoth()], "capacity": [0, 7, 7]}, ["2", "3"], 2 + 2.5 * 4 + 0.5 * 3),
        ({"max_hubs": 1}, [], None),
    ],
)
def test_rules_on_sites_hold_beside_capacities(rules, hubs, cost, recipe):
    table = line(8, load=(4, 4, 3), costs=1) | rules
    del table["hubs"]
    result = solved(table, recipe=recipe)
    assert result.status == ("optimal" if hubs else "infeasible")
    assert (result.selected, result.objective) == (hubs, pytest.approx(cost))
    assert hubs or "With max_hubs = 1 the hubs can hold at most 8" in " ".join(result.notes)


def test_multiple_allocation_refuses_a_capacity():
    with pytest.raises(metahub.InputError, match="'capacity' is not available with allocation"):
        solved(line(8, allocation="multiple"))


def bounded(table, weights, monkeypatch, ceiling=math.inf):
    """The bound after a few short rounds, and the columns that it rules out under a ceiling."""
    settings = {"_FEWEST_PAIRS": 0, "_ROUNDS": 4, "_STEPS_A_ROUND": 1, "WORK_AT_ONCE": 3e6}
    for name, value in settings.items():
        monkeypatch.setattr(median_bound, name, value)
    task = task_of({"extends": "auto", "problem": table, "formulation": EXPECTED})
    offer, weights = task.offer(WeightedBound), np.array(weights)
    bound = max(offer.of(weights, task) for _ in range(6))
    return bound, set(offer.fixed(weights, ceiling, task)[0].tolist())


@pytest.mark.parametrize("kind", ["single", "multiple", "capacitated"])
@pytest.mark.parametrize("draw", [family.drawn, family.with_big_numbers])
@pytest.mark.parametrize("seed", range(2 * ROUNDS))
def test_the_bound_is_below_every_design_and_spares_the_best(kind, draw, seed, monkeypatch):
    case = draw(("hub-median", kind.replace("capacitated", "single"), None), seed, 4)
    case = limited(case, seed) if kind == "capacitated" else case
    weights = [[0.3, 0.9], [1.0, 0.0], [0.5, 0.5]][seed % 3]
    costs = {design: np.dot(weights, one) for design, one in case.feasible.items()}
    least = min(costs.values(), default=math.inf)
    bound, ruled_out = bounded(case.table, weights, monkeypatch, least)
    assert bound <= least
    for hubs, own in (design for design, cost in costs.items() if cost == least):
        sites, size = [case.number(hub) - 1 for hub in own or hubs], case.distances.shape[2]
        assert ruled_out.isdisjoint(sites + size * np.arange(len(own)) if own else sites)


@pytest.mark.parametrize("allocation", family.ALLOCATIONS)
def test_the_bound_pays_for_the_legs_between_hubs(allocation, monkeypatch):
    """Every node is a hub, so the whole cost is half of 4 from each end to the middle."""
    table = line(None, hubs=3, allocation=allocation)
    del table["capacity"]
    assert 3.9 < bounded(table, [1.0], monkeypatch)[0] <= 4


def test_the_bound_sees_capacities(monkeypatch):
    """Hub 2 would cost 8. Hub 1 alone has the room, and costs 4 + 4 * 2 + 12 * 1."""
    table = line(np.array([12.0, 4, 4]), hubs=1)
    bound, ruled_out = bounded(table, [1.0], monkeypatch, ceiling=24)
    assert 23.5 < bound <= 24
    assert ruled_out == {3 * node + site for node in range(3) for site in (1, 2)}
