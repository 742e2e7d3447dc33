import itertools
from math import inf

import numpy as np
import pytest
from scipy import stats

from metahub._study.analyse import cautions, comparisons, permutation, statistics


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
    # Each of the other three judges has one chance in 3! of agreeing with the first.
    means, p = statistics.friedman(np.array([[1, 5, 9], [2, 3, 4], [0, 7, 8], [1, 2, 30]]))
    assert (means.tolist(), p) == ([1, 2, 3], pytest.approx(1 / 6**3))
    assert statistics.friedman(np.ones((4, 3)))[1] == 1


@pytest.mark.parametrize(("wins", "losses"), [(11, 3), (5, 5), (1, 0), (531, 469)])
def test_wins_of_one_size_give_the_sign_test(wins, losses):
    found = statistics.signed_rank_test(np.repeat([-2.0, 0, 2], [wins, 4, losses]))
    assert found["p"] == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)


@pytest.mark.parametrize("seed", range(10))
def test_signed_ranks_under_ties_agree_with_every_choice_of_signs(seed):
    differences = np.random.default_rng(seed).choice([-3.0, -2, -1, 1, 2], 11)
    ranks = stats.rankdata(abs(differences))
    sums = np.array(list(itertools.product([-1, 1], repeat=11))) @ ranks
    expected = np.mean(abs(sums) >= abs(np.sign(differences) @ ranks))
    assert statistics.signed_rank_test(differences)["p"] == pytest.approx(expected)


def test_signed_ranks_on_a_thousand_seeds_are_near_the_normal_limit():
    differences = np.random.default_rng(1).normal(0.12, 1, 1000)
    expected = stats.wilcoxon(differences).pvalue
    assert statistics.signed_rank_test(differences)["p"] == pytest.approx(expected, rel=0.05)


def test_a_verdict_takes_the_side_that_the_test_found():
    # Sixty small wins have ranks of 1,830 in all, and forty large losses have 3,220.
    found = statistics.signed_rank_test(np.repeat([0.0, -1, 2], [100, 60, 40]))
    comparisons.corrected([found])
    assert comparisons._verdict(found, found) == "worse designs, later to the target"


def test_tests_that_are_all_ties_do_not_weaken_the_others():
    tests = [statistics.signed_rank_test(np.full(6, step)) for step in (0.0, -1.0, 0.0)]
    comparisons.corrected(tests)
    assert [test["p_holm"] for test in tests] == [1, 2 / 2**6, 1]
    group = {"label": "a", "comparisons": [], "effects": tests}
    assert cautions.too_few(6, [group], None) == []
    assert "at least 6" in cautions.too_few(5, [group], None)[0]


def test_too_few_seeds_are_blamed_only_for_the_tables_that_they_silence():
    test = statistics.signed_rank_test(np.ones(6))
    pair = {"objective": test, "speed": test}
    (warning,) = cautions.too_few(
        6, [{"label": "a", "comparisons": [pair], "effects": [test]}], None
    )
    assert "shown in the paired comparisons on a: these comparisons need at least 7" in warning


@pytest.mark.parametrize(("variants", "fewest"), [(2, 6), (3, 3), (4, 2)])
def test_too_few_instances_are_those_on_which_full_agreement_shows_nothing(variants, fewest):
    for count in fewest - 1, fewest:
        _, p = statistics.friedman(np.tile(np.arange(variants), (count, 1)))
        ranking = {"instances": count, "mean_ranks": range(variants)}
        assert bool(cautions.too_few(30, [], ranking)) == (p >= 0.05) == (count < fewest)


def test_friedman_on_three_blocks_with_one_winner():
    assert statistics.friedman(np.array([[1, 2, 2]] * 3))[1] == pytest.approx(1 / 9)


@pytest.mark.parametrize("seed", range(5))
def test_friedman_counted_or_drawn_agrees_with_every_order(seed, monkeypatch):
    scores = np.random.default_rng(seed).integers(3, size=(3, 4))
    ranks = stats.rankdata(scores, axis=1)
    orders = np.array(list(itertools.product(*map(itertools.permutations, ranks))))
    expected = np.mean((orders.sum(axis=1) ** 2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum())
    assert statistics.friedman(scores)[1] == pytest.approx(expected)
    monkeypatch.setattr(permutation, "_MOST_ENUMERATED", 0)
    assert statistics.friedman(scores)[1] == pytest.approx(expected, abs=0.01)


def test_friedman_on_fifty_instances_is_near_chi_squared_in_whatever_order():
    scores = np.random.default_rng(1).random((50, 10))
    _, p = statistics.friedman(scores)
    assert p == pytest.approx(stats.friedmanchisquare(*scores.T).pvalue, abs=0.015)
    assert statistics.friedman(scores[::-1, ::-1])[1] == p


def test_quartiles_do_not_hide_failures():
    assert statistics.quartiles(np.array([1, 2, 3, 4, inf])).tolist() == [2, 3, 4]
    assert statistics.quartiles(np.array([1, 2, inf, inf])).tolist() == [1.75, inf, inf]


def test_expected_effort_charges_the_failures_to_the_successes():
    assert statistics.expected_effort(np.array([100, 300, inf]), np.full(3, 1000)) == 700


def test_ranks_go_by_cost_and_then_by_speed():
    costs, efforts = np.array([[5], [inf], [5], [7.0]]), np.array([[30], [inf], [20], [inf]])
    assert statistics.ranks_by_seed(costs, efforts)[:, 0].tolist() == [2, 4, 1, 3]
