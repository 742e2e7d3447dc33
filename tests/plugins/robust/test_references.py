import pytest

import metahub
from support.running import flagship


@pytest.mark.parametrize("use", ["search", "online"])
def test_a_search_finds_the_scenario_optima_and_calls_them_unproven(use):
    result = flagship(reference={"use": use})
    assert [row["optimum"] for row in result.scenarios][:2] == [102, 132]
    assert not any(row["optimum_proven"] for row in result.scenarios)
    assert result.details["p_robust_certain"] is False
    assert "unproven" in result.notes[0]


def test_as_printed_online_optima_sink_below_every_real_design():
    result = flagship(reference={"use": "online", "feasible_only": False})
    assert result.status == "not-found"
    assert result.scenarios[0]["optimum"] < 102


def test_given_optima_prove_neither_optimality_nor_infeasibility():
    def status(optima):
        overrides = {"reference": {"use": "given", "optima": optima}}
        return metahub.run("exact", overrides=overrides).status

    assert (status([102, 132, 126]), status([50, 50, 50])) == ("feasible", "not-found")


def test_a_given_optimum_that_the_design_beats_is_called_out():
    notes = flagship(reference={"use": "given", "optima": [110, 132, 126]}).notes
    assert "This design beats the supposed optimum of scenario 1." in notes


def test_a_scenario_with_no_design_makes_a_regret_model_infeasible():
    # The expected distances need a radius of 316.4, and scenario 3 one of 360.
    result = metahub.run("exact", overrides={"problem.theta": 359})
    assert result.status == "infeasible"
    assert "scenario 3" in result.notes[0]
