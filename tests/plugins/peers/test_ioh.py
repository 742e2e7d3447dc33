import itertools
import pickle
import sys

import numpy as np
import pytest

import metahub
from metahub_peers._ioh import Ioh

ioh = pytest.importorskip("ioh")


def test_leading_ones_counts_the_ones_before_the_first_zero():
    problem = Ioh(suite="pbo", function="LeadingOnes", dimension=4)
    values, violation = problem.evaluate_designs(np.array([[1, 1, 0, 1], [0, 1, 1, 1]], bool))
    assert values.tolist() == [[2], [0]]
    assert not violation.any()
    assert problem.describe_problem().maximise
    assert problem.describe_problem().black_box


def test_the_gap_is_the_distance_from_the_optimum_in_either_sense():
    centre = ioh.get_problem(1, 2, 3).optimum.x
    sphere = Ioh(suite="bbob", function=1, instance=2, dimension=3, gap=True)
    gaps = sphere.evaluate_designs(centre + np.array([[0, 0, 0], [0, 0.5, 0]]))[0]
    assert gaps.ravel() == pytest.approx([0, 0.25])
    ones = Ioh(suite="pbo", function=1, dimension=3, gap=True)
    assert ones.evaluate_designs(np.array([[1, 0, 0]], bool))[0].tolist() == [[2]]
    assert not ones.describe_problem().maximise


def least_gap(designs, **keys):
    return Ioh(gap=True, **keys).evaluate_designs(designs)[0].min()


@pytest.mark.parametrize("function", [number for number in range(1, 25) if number != 18])
def test_the_least_gap_of_all_designs_on_bits_is_zero(function):
    for size in (4, 9) if function in (20, 21, 23) else (3, 4, 6, 7, 10, 11):
        designs = np.array(list(itertools.product((False, True), repeat=size)))
        for instance in (1, 2, 51):
            keys = {"function": function, "dimension": size, "instance": instance}
            assert least_gap(designs, suite="pbo", **keys) == 0, keys


@pytest.mark.parametrize("size", [16, 18, 26, 29, 31, 37])
def test_the_least_gap_of_a_long_trap_with_a_short_block_is_zero(size):
    """Every design whose full blocks are each all ones or all zeros is tried."""
    lengths = [5] * (size // 5) + [1] * (size % 5)
    choices = np.array(list(itertools.product((False, True), repeat=len(lengths))))
    designs = choices.repeat(lengths, axis=1)
    assert least_gap(designs, suite="pbo", function=24, dimension=size) == 0


def test_a_search_of_a_shifted_independent_set_stops_at_no_gap_below_zero():
    keys = {"suite": "pbo", "function": 22, "dimension": 100, "instance": 2, "gap": True}
    stop = {"evaluations": 5000, "target": 1e-8}
    result = metahub.run({"extends": "iqpso", "problem": {"use": "ioh", **keys}, "stop": stop})
    assert 0 <= result.objective < 30


def test_the_gap_is_zero_at_the_published_top_of_the_six_hump_camel():
    top = np.array([[0.08984201368301331, -0.7126564032704135]])
    assert least_gap(top, suite="cec2013", function=1105, dimension=2) == 0


def test_a_dimension_that_the_function_ignores_is_warned_of():
    problem = Ioh(suite="cec2013", function=1104, dimension=10).describe_problem()
    assert "always 2" in problem.warnings[0]
    assert not Ioh(suite="cec2013", function=1104, dimension=2).describe_problem().warnings


def test_problems_that_are_used_in_turn_or_pickled_keep_their_own_values():
    design = np.array([[0, 1, 1, 1]], bool)
    ones, leading = (Ioh(suite="pbo", function=number, dimension=4) for number in (1, 2))
    assert [one.evaluate_designs(design)[0].item() for one in (ones, leading, ones)] == [3, 0, 3]
    assert pickle.loads(pickle.dumps(ones)).evaluate_designs(design)[0].item() == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"function": 99}, "pbo has no 99. It has 1 OneMax"),
        ({"function": "LABS", "gap": True}, "no optimum of LABS"),
        ({"function": "NQueens", "dimension": 10}, "refuses 10"),
        ({"suite": "bbob", "dimension": 1}, "refuses 1"),
        ({"suite": "cec2022", "function": 1001, "dimension": 1}, "2, 10 or 20 variables, not 1"),
        ({"suite": "cec2022", "function": 1006, "dimension": 2}, "has 10 or 20 variables, not 2"),
    ],
)
def test_a_function_that_cannot_be_made_is_refused_with_the_cause(keys, message):
    problem = {"use": "ioh", "suite": "pbo", "function": 1, "dimension": 9} | keys
    with pytest.raises(metahub.InputError, match=message):
        metahub.run({"problem": problem, "stop": {"evaluations": 10}})


def test_a_missing_package_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(metahub.InputError, match=r"metahub\[ioh\]"):
        Ioh(suite="pbo", function=1, dimension=4).describe_problem()
