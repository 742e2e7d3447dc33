"""Each reduction, cut and bound against enumeration."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from metahub import Covering, Lagrangian, LinearForm
from metahub_exact.highs.duals import dual_bound
from metahub_exact.highs.rows import Rows
from metahub_exact.prove.attempt import prove
from metahub_exact.prove.columns import DesignColumns
from metahub_exact.prove.covering import cuts as _cuts
from metahub_exact.prove.covering import proof as _covering_proof
from metahub_exact.prove.covering.greedy import share_bound
from metahub_exact.prove.covering.reductions import essential_rows, within_budget
from metahub_exact.prove.job import Bounded, Closed, Found, Job

SUM = LinearForm(objective=np.ones(1), rows=np.zeros((0, 1)), limits=np.zeros(0))


@st.composite
def coverings(draw):
    """A covering, and all of its designs."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    rows, columns = draw(st.integers(1, 70)), draw(st.integers(1, 12))
    cover = rng.random((rows, columns)) < draw(st.sampled_from([0.5, 0.35, 0.7]))
    clash = np.triu(rng.random((columns, columns)) < draw(st.sampled_from([0.1, 0, 0.3])), 1)
    clash |= clash.T
    covering = Covering(
        costs=rng.integers(0, 40, (1, columns)) * 1.0,
        covers=Covering.pack(cover.T),
        covered_by=Covering.pack(cover),
        conflicts=Covering.pack(clash),
    )
    every = np.array(list(itertools.product([False, True], repeat=columns)))
    return (
        covering,
        every,
        every[(every @ cover.T).all(axis=1) & ~((every @ clash) & every).any(axis=1)],
    )


class Log(list):
    send = list.append

    def offers(self):
        return []

    def of(self, kind):
        return [report for report in self if isinstance(report, kind)]


@given(coverings())
def test_violation_is_zero_for_just_the_feasible_designs_in_both_layouts(case):
    covering, every, designs = case
    with pytest.MonkeyPatch.context() as patch:
        dense = covering.violation(every)
        patch.setattr("metahub.modelling._covering._LARGEST_DENSE", 0)
        assert (covering.violation(every) == dense).all()
    assert np.array_equal(every[dense == 0], designs)


@given(coverings())
def test_no_column_of_any_design_is_dropped_as_hopeless(case):
    covering, every, designs = case
    assert covering.viable(every[-1])[designs.any(axis=0)].all()


def test_a_column_that_clashes_with_all_cover_of_a_row_is_dropped_and_so_on():
    # Row 0 needs column 0, which bars 1. Row 1 then needs 2, which bars 3.
    cover = np.array([[1, 0, 0, 0], [0, 1, 1, 0]], bool)
    clash = np.array([[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]], bool)
    pack = Covering.pack
    covering = Covering(
        costs=np.ones((1, 4)), covers=pack(cover.T), covered_by=pack(cover), conflicts=pack(clash)
    )
    assert covering.viable(np.ones(4, bool)).tolist() == [True, False, True, False]


@given(coverings())
def test_the_essential_rows_allow_the_same_designs(case):
    covering, every, designs = case
    fewer = covering.restricted(essential_rows(covering, every[-1]), np.arange(every.shape[1]))
    assert np.array_equal(every[fewer.violation(every) == 0], designs)


@given(coverings())
def test_the_share_bound_never_exceeds_the_optimum(case):
    covering, _, designs = case
    assert (share_bound(covering, covering.costs[0]) <= designs @ covering.costs[0]).all()


@given(coverings(), st.integers(0, 120))
def test_a_budget_loses_no_design_within_it(case, budget):
    covering, _, designs = case
    tight, affordable = within_budget(covering, covering.costs[0], budget)
    within = designs[designs @ covering.costs[0] <= budget]
    assert not tight.violation(within).any()
    assert affordable[within.any(axis=0)].all()


@given(coverings(), st.integers(0, 99))
def test_a_cut_removes_its_point_and_no_design(case, seed):
    covering, every, designs = case
    point = np.random.default_rng(seed).random(every.shape[1]) ** 2
    rows = Rows.stacked(
        _cuts.clique_rows(covering, point, 9),
        _cuts.support_rows(covering, point, 9),
        _cuts.cover_rows(covering, _cuts.uncovered_rows(covering, point, 9)),
    )
    assert rows.broken(point, 0).all()
    assert not any(rows.broken(design, 0).any() for design in designs)


@given(coverings())
def test_the_lagrangian_bound_reaches_the_linear_relaxation(case):
    covering, every, _ = case
    prices, usable = covering.costs[0], every[-1]
    assume(covering.by_row.sizes.all())
    relaxation = Lagrangian(covering, usable)
    for _ in range(12):
        relaxation.improve(prices)
    rows = covering.by_row.matrix()
    expected = linprog(prices, A_ub=-rows, b_ub=-np.ones(rows.shape[0]), bounds=(0, 1)).fun
    assert expected * 0.98 - 1e-9 <= relaxation.bound <= expected + 1e-9


@pytest.mark.parametrize("way", ["own tree", "full model", "row generation", "thinned first"])
@given(case=coverings(), warm=st.booleans())
def test_a_proof_ends_at_the_optimum_and_no_bound_exceeds_it(way, case, warm):
    covering, _, designs = case
    log, optimum = Log(), (designs @ covering.costs[0]).min(initial=math.inf)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_covering_proof, "is_large", lambda _: way == "thinned first")
        if way != "own tree":
            patch.setattr(_covering_proof, "_FEW_OPEN", -1)
        if way in ("own tree", "row generation"):
            for name in ("_FULL_MODEL_NONZEROS", "_FULL_MODEL_CONFLICTS", "_FULL_MODEL_GROWTH"):
                patch.setattr(_covering_proof, name, -1)
            patch.setattr(_covering_proof, "_ROWS_A_ROUND", 1)
            patch.setattr(_covering_proof, "_CORE_COLUMNS", 3)
        start = designs[-1] if warm and len(designs) else None
        columns = DesignColumns.bits(designs.shape[1])
        prove(Job(constraints=covering, form=SUM, columns=columns, start=start), log)
    assert [report.objective for report in log.of(Closed)] == [pytest.approx(optimum)]
    assert all(report.bound <= optimum for report in log.of(Bounded))
    assert all((report.design == designs).all(axis=1).any() for report in log.of(Found))


@given(st.integers(0, 10**6), st.sampled_from([0, 1e-9, 1e-3, 10]))
def test_a_bound_from_wrong_duals_still_holds_and_one_from_right_duals_is_tight(seed, noise):
    rng = np.random.default_rng(seed)
    matrix, prices, limits = rng.normal(size=(5, 4)), rng.normal(size=4), rng.random(5)
    solved = linprog(prices, matrix, limits, bounds=(-1, 2))
    duals = solved.ineqlin.marginals + noise * rng.normal(size=5)
    box = np.full(4, -1.0), np.full(4, 2.0)
    bound, _ = dual_bound(prices, *box, Rows.of(matrix, limits), duals)
    assert solved.fun - 1e-9 - 500 * noise <= bound <= solved.fun + 1e-14
