from math import exp, inf

import numpy as np
import pytest

from metahub._study import statistics


@pytest.mark.parametrize(
    ("successes", "runs", "interval"),
    [(81, 263, [0.2553, 0.3662]), (0, 20, [0, 0.1611]), (1, 29, [0.0061, 0.1718])],
)
def test_wilson_intervals_are_newcombes(successes, runs, interval):
    assert statistics.wilson(successes, runs) == pytest.approx(interval, abs=5e-5)


def test_the_signed_rank_test_on_darwins_maize():
    differences = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75.0])
    found = statistics.signed_rank_test(differences)
    # The negative ranks are 10 and 14, of 120 in all.
    assert found["p"] == pytest.approx(0.04126, abs=1e-5)
    assert (found["effect"], found["worse"]) == (pytest.approx((24 - 96) / 120), 13)


def test_ties_leave_the_test_and_shrink_the_effect():
    assert statistics.signed_rank_test(np.zeros(9))["p"] == 1
    found = statistics.signed_rank_test(np.array([0, 0, 0, -1, -2, -3, -4, -5, -6.0]))
    assert (found["p"], found["effect"]) == pytest.approx((2 / 2**6, (45 - 6) / 45))


def test_a_run_with_no_design_loses_by_more_than_any_other():
    first, second = np.array([inf, 1, inf, 0.1 + 0.2]), np.array([900, 900, inf, 0.3])
    lost, won, *tied = statistics.paired_differences(first, second)
    assert lost > -won == 899
    assert tied == [0, 0]


def test_holm_multiplies_by_the_tests_left_and_keeps_the_order():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_friedman_on_four_unanimous_judges():
    # The statistic is 12 * 4 / (3 * 4) * (1 + 0 + 1) = 8, with two degrees of freedom.
    means, p = statistics.friedman(np.array([[1, 5, 9], [2, 3, 4], [0, 7, 8], [1, 2, 30]]))
    assert (means.tolist(), p) == ([1, 2, 3], pytest.approx(exp(-4)))
    assert statistics.friedman(np.ones((4, 3)))[1] == 1


def test_quartiles_do_not_hide_failures():
    assert statistics.quartiles(np.array([1, 2, 3, 4, inf])).tolist() == [2, 3, 4]
    assert statistics.quartiles(np.array([1, 2, inf, inf])).tolist() == [1.75, inf, inf]


def test_expected_effort_charges_the_failures_to_the_successes():
    assert statistics.expected_effort(np.array([100, 300, inf]), np.full(3, 1000)) == 700


def test_ranks_go_by_cost_and_then_by_speed():
    costs, efforts = np.array([[5], [inf], [5], [7.0]]), np.array([[30], [inf], [20], [inf]])
    assert statistics.ranks_by_seed(costs, efforts)[:, 0].tolist() == [2, 4, 1, 3]
