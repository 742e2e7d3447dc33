import math

import pytest
from hypothesis import assume, given, settings

import metahub
from support import oracle
from support.running import GIVEN


@pytest.mark.parametrize("recipe", ["exact", "auto", "iqpso_p_robust"])
def test_the_example_names_its_smallest_p(recipe):
    result = metahub.run(recipe, overrides={"formulation.p": 0.03})
    assert result.details["smallest_p"] == pytest.approx(5 / 132)
    assert result.details["smallest_p_proven"] is True
    assert "0.037879" in " ".join(result.notes)
    assert "scenario 2" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("formulation", "theta", "place"),
    [("expected", 316.4, "expected distances"), ("p-robust", 360, "scenario 3")],
)
def test_the_example_names_its_smallest_theta(formulation, theta, place):
    result = metahub.run("exact", overrides={"formulation.use": formulation, "problem.theta": 300})
    assert result.details == {"smallest_theta": pytest.approx(theta), "smallest_theta_proven": True}
    assert f"need just that {'in' if theta == 360 else 'under the'} {place}" in " ".join(
        result.notes
    )


@pytest.mark.slow
@given(network=oracle.networks(most_nodes=7))
def test_the_smallest_theta_is_where_enumeration_first_finds_a_design(network):
    network = network.changed(theta=2.0)
    assume(not network.designs())
    tables = {"problem": network.table, "formulation.use": "expected"}
    theta = metahub.run("exact", overrides=tables).details["smallest_theta"]
    assert theta is None or network.changed(theta=theta).designs()
    assert not network.changed(theta=theta * (1 - 1e-6) if theta else 1e9).designs()


@settings(max_examples=12)
@given(network=oracle.planned_networks(most_nodes=7))
def test_the_smallest_theta_obeys_the_planners_rules(network):
    network = network.changed(theta=2.0)
    assume(not network.designs())
    tables = {"problem": network.table, "formulation.use": "expected"}
    theta = metahub.run("exact", overrides=tables).details["smallest_theta"]
    assert theta is None or network.changed(theta=theta).designs()
    assert not network.changed(theta=theta * (1 - 1e-6) if theta else 1e9).designs()


def test_two_nodes_that_no_design_can_serve_together_are_named():
    line = [[abs(one - other) * 10 for one in range(6)] for other in range(6)]
    problem = {"use": "hub-covering", "distances": line, "costs": 1, "alpha": 1, "theta": 10}
    notes = " ".join(metahub.run("exact", overrides={"problem": problem}).notes)
    assert "every hub that reaches 1 is too far from all that reach 5" in notes
    assert "The smallest theta with a design is 20." in notes


def test_a_figure_that_the_time_limit_cut_short_is_called_an_upper_bound(monkeypatch):
    from metahub_hubs.diagnosis.radius import RadiusDiagnosis

    decided = RadiusDiagnosis._decided

    def undecided_near_the_edge(self, scenario, theta):
        return None if 301 < theta < 340 else decided(self, scenario, theta)

    monkeypatch.setattr(RadiusDiagnosis, "_decided", undecided_near_the_edge)
    result = metahub.run("exact", overrides={"formulation.use": "expected", "problem.theta": 300})
    assert 316.4 <= result.details["smallest_theta"] < math.inf
    assert result.details["smallest_theta_proven"] is False
    assert "only an upper bound" in " ".join(result.notes)


def test_a_search_that_gave_up_early_is_not_blamed_on_a_limit():
    result = metahub.run("iqpso_p_robust", overrides={**GIVEN, "stop.evaluations": 1})
    assert (result.status, list(result.details)) == ("not-found", ["least_infeasible"])
    assert "missed a design within p: 3, 8, 9" in " ".join(result.notes)
