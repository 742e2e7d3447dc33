"""The front of several formulations, against enumeration, for every location model."""

import math
import zlib

import numpy as np
import pytest
from hypothesis import assume, given, settings

import metahub
from support import family, oracle

EXPECTED, RELATIVE = {"use": "expected"}, {"use": "minmax-regret", "relative": True}
ABSOLUTE = {"use": "minmax-regret", "relative": False}
DEFAULT = [EXPECTED, RELATIVE]
OTHERS = [
    [ABSOLUTE, {"use": "cvar", "level": 0.6}],
    [{"use": "p-robust", "p": 0.25}, {"use": "worst-case"}],
    [RELATIVE, {"use": "mean-deviation", "weight": 0.3}],
    [EXPECTED, {"use": "mean-deviation", "weight": 4.0}],
]
TRIPLES = [
    [EXPECTED, {"use": "worst-case"}, RELATIVE],
    [{"use": "cvar", "level": 0.6}, ABSOLUTE, EXPECTED],
]
KINDS = [*family.KINDS, family.FACILITY]
# A covering, a problem that maximises, and a model with helpers.
QUICK = [KINDS[1], KINDS[7], family.FACILITY]

pytestmark = pytest.mark.filterwarnings("ignore:Some distances differ by direction")


def points_of(case, parts):
    """The objectives of each feasible design, as costs, and the points that none beats."""
    each = [case.objectives(part) for part in parts]
    values = {
        design: tuple(round(float(one[design]), 9) for one in each)
        for design in each[0]
        if all(design in one for one in each)
    }
    front = []
    for point in sorted(set(values.values())):
        if not any(all(a <= b for a, b in zip(kept, point, strict=True)) for kept in front):
            front.append(point)
    return values, front


def at_odds(kind, seed):
    """A drawn case whose scenarios want different hubs, in numbers so coarse that designs tie."""
    case, rng = family.drawn(kind, seed, 4 if "single" in kind else 6), np.random.default_rng(seed)
    size = len(case.nodes)
    weights = np.array([np.arange(size), np.arange(size)[::-1]])[:, rng.permutation(size)] + 1
    changes = {"probabilities": [0.9, 0.1]}
    if case.costs is not None and not case.budget:
        changes["costs"] = np.where(case.costs < math.inf, weights.T * case.costs[0, 1], math.inf)
    if case.demand is not None:
        changes["demand"] = weights**2 * [[1], [3]]
    if case.flows is not None:
        changes["flows"] = case.flows * weights[:, :, None] ** 2 * [[[1]], [[3]]]
    return case.changed(**changes)


def assert_equals_enumeration(case, parts, recipe):
    """Returns the number of points."""
    tables = {"problem": case.table, "formulation": {"use": "pareto", "of": parts}}
    if any(map(oracle.divides_by_optima, parts)) and 0 in case.optima:
        return 0
    result, (values, front) = metahub.run({"extends": recipe, **tables}), points_of(case, parts)
    assert result.status == ("optimal" if front else "infeasible"), result.notes
    signs = [1 if part["use"] == "minmax-regret" else case.sign for part in parts]
    found = [np.multiply(signs, point["objectives"]) for point in result.front]
    assert sorted(tuple(one.round(9)) for one in found) == [pytest.approx(one) for one in front]
    for point, objectives in zip(result.front, found, strict=True):
        hubs = case.hubs_named(point["selected"])
        assert point["proven"]
        assert pytest.approx(tuple(objectives), rel=1e-12, abs=1e-8) in [
            value for design, value in values.items() if design[0] == hubs
        ]
    return len(front)


@pytest.mark.parametrize(
    "kind",
    [pytest.param(kind, marks=() if kind in QUICK else pytest.mark.slow) for kind in KINDS],
    ids=family.label,
)
@pytest.mark.usefixtures("proofs_in_process")
def test_the_price_of_robustness_equals_enumeration(kind):
    seed = zlib.crc32(f"{kind} pareto".encode())
    cases = (at_odds(kind, seed + step) for step in range(200))
    case = next(one for one in cases if 0 not in one.optima and len(points_of(one, DEFAULT)[1]) > 1)
    assert assert_equals_enumeration(case, DEFAULT, "exact") > 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS, ids=family.label)
@pytest.mark.usefixtures("proofs_in_process")
def test_the_front_of_any_two_or_three_formulations_equals_enumeration(kind):
    seed, place, lists = zlib.crc32(f"{kind} others".encode()), KINDS.index(kind), OTHERS + TRIPLES
    step = place % len(lists)
    assert_equals_enumeration(at_odds(kind, seed + step), lists[step], ["exact", "auto"][place % 2])


@pytest.mark.usefixtures("proofs_in_process")
def test_a_proof_for_one_design_serves_another_that_differs_by_rounding_alone():
    case = family.with_big_numbers(("hub-max-covering", "multiple", "legs"), 706)
    assert assert_equals_enumeration(case, DEFAULT, "auto") == 1


@pytest.mark.parametrize("recipe", ["exact", "auto"])
@pytest.mark.parametrize(
    ("changes", "parts"),
    [
        ({"max_hubs": 1}, DEFAULT),
        ({"max_hubs": 1}, [EXPECTED, {"use": "worst-case"}]),
        ({"theta": 9}, [{"use": "p-robust", "p": 0.1}, RELATIVE]),
    ],
    ids=["no optima", "no design", "none within p"],
)
def test_a_problem_with_no_design_has_an_empty_front(recipe, changes, parts):
    problem = {"use": "hub-covering", "distances": [[0, 5], [5, 0]], "theta": 1, "limit": "access"}
    problem |= {"costs": np.array([[1.0, 2], [2, 1]]), "probabilities": [0.5, 0.5], **changes}
    formulation = {"use": "pareto", "of": parts}
    result = metahub.run({"extends": recipe, "problem": problem, "formulation": formulation})
    assert (result.status, result.front) == ("infeasible", [])


@pytest.mark.slow
@pytest.mark.parametrize(
    "parts", [DEFAULT, OTHERS[0], TRIPLES[0]], ids=["default", "cvar", "three"]
)
@settings(max_examples=12)
@given(network=oracle.networks(most_nodes=9, zero_costs=True))
def test_coverings_with_free_sites_and_costs_of_any_size_equal_enumeration(parts, network):
    assume(RELATIVE not in parts or 0 not in network.optima())
    formulation = {"use": "pareto", "of": parts}
    result = metahub.run({"extends": "auto", "problem": network.table, "formulation": formulation})
    front = points_of(network, parts)[1]
    assert result.status == ("optimal" if front else "infeasible"), result.notes
    found = sorted(tuple(np.round(point["objectives"], 9)) for point in result.front)
    assert found == [pytest.approx(point, abs=1e-8) for point in front]
