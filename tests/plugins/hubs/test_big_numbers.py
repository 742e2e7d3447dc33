"""Every model with big numbers and missing routes, against enumeration: no claim may be false."""

import math
import os
import re

import numpy as np
import pytest

import metahub
from support import family, oracle

# The medians and facility location turn lengths into rows, so they get more of the turns.
KINDS = [*family.KINDS, *family.KINDS[-2:] * 3, *[family.FACILITY] * 3]
SEEDS = range(int(os.environ.get("METAHUB_TEST_EXAMPLES", "25")) * 4)
pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("proofs_in_process"),
]


def drawn(seed):
    """The lengths of the three cycles have no common factor, so all their combinations occur."""
    formulation = oracle.FORMULATIONS[seed % len(oracle.FORMULATIONS)]
    # Where a higher cost can pay, the proof may have to exclude the designs one by one.
    size = 3 if formulation.get("weight", 0) > 0.5 else 4
    case = family.with_big_numbers(KINDS[seed % len(KINDS)], seed, size)
    return case, formulation, ("exact", "auto")[seed % 2]


def no_more(value, limit, rounding=0.0):
    """Within the tolerance of a proof."""
    return value <= limit or value - limit <= 1e-7 * abs(limit) + rounding


def rounding_of(costs, optima, formulation):
    """A regret is a difference of totals, and cannot be more precise than they are."""
    if formulation["use"] != "minmax-regret":
        return 1e-14 * max(map(abs, costs)) * (formulation["use"] == "mean-deviation")
    return 1e-14 if formulation["relative"] else 1e-14 * max(map(abs, [*costs, *optima]))


def assert_optima_hold(result, case):
    for row, optimum in zip(result.scenarios, case.optima, strict=True):
        if row["optimum"] is not None:
            assert no_more(optimum, case.sign * row["optimum"])
        if row["optimum_bound"] is not None:
            assert no_more(case.sign * row["optimum_bound"], optimum)
        assert not row["optimum_proven"] or no_more(case.sign * row["optimum"], optimum)


def assert_notes_hold(result, case, formulation, objectives):
    notes = " ".join(result.notes)
    for claim in "missed a design", "p-robustness is certain":
        assert claim not in notes or objectives
    assert not ("is too tight" in notes and objectives)
    assert "There is no design for" not in notes or math.inf in case.optima
    assert "beats the supposed optimum" not in notes
    assert not (re.search("has no route|is no route|No single allocation", notes) and case.feasible)
    if result.details.get("smallest_p_proven"):
        regrets = case.objectives({"use": "minmax-regret", "relative": True}).values()
        assert result.details["smallest_p"] == pytest.approx(min(regrets), 1e-6, 1e-7)
    if result.details.get("fewest_hubs_proven"):
        free = case.changed(hubs=None, max_hubs=None)
        assert result.details["fewest_hubs"] == min(len(hubs) for hubs, _ in free.feasible)


def assert_design_is_real(result, case):
    """Some allocation to the hubs that are named holds, and has the costs that are shown."""
    shown, hubs = (
        [case.sign * row["cost"] for row in result.scenarios],
        case.hubs_named(result.selected),
    )
    own = [costs for design, costs in case.feasible.items() if design[0] == hubs]
    assert any(np.allclose(costs, shown, 1e-13, 0) for costs in own)
    return shown


@pytest.mark.parametrize("seed", SEEDS)
def test_no_claim_is_false_and_no_run_is_lost(seed):
    case, formulation, recipe = drawn(seed)
    tables = {"problem": case.table, "formulation": formulation, "stop": {"seconds": 10}}
    if oracle.divides_by_optima(formulation) and 0 in case.optima:
        tables["formulation"] = formulation = {"use": "minmax-regret", "relative": False}
    result = metahub.run(recipe, seed=seed, overrides=tables)
    objectives = case.objectives(formulation)
    if oracle.needs_optima(formulation):
        assert_optima_hold(result, case)
    assert_notes_hold(result, case, formulation, objectives)
    if result.objective is None:
        assert not objectives
        return
    costs, sign = assert_design_is_real(result, case), case.sign
    if formulation["use"] == "minmax-regret":
        sign = 1
    rounding = rounding_of(costs, case.optima, formulation)
    best = min(objectives.values(), default=math.inf)
    if result.bound is not None:
        assert no_more(sign * result.bound, best, rounding)
    if result.status == "optimal":
        value = oracle.objective(formulation, costs, case.probabilities, case.optima)
        assert value is not None
        assert no_more(value, best, rounding)
        assert no_more(value, sign * result.objective, rounding)
