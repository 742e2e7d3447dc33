"""Which way counts between a customer and a site, against enumeration."""

import itertools

import numpy as np
import pytest

import metahub

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("proofs_in_process"),
]
SIZE, THETA = 6, 30
DESIGNS = [list(hubs) for count in range(1, 7) for hubs in itertools.combinations(range(6), count)]


def solved(**problem):
    return metahub.run("auto", overrides={"problem": problem, "formulation": {"use": "expected"}})


@pytest.mark.parametrize("direction", [None, "longer", "to-site", "from-site"])
@pytest.mark.parametrize("seed", range(2))
def test_each_model_counts_the_way_that_is_asked_for(seed, direction):
    rng = np.random.default_rng(seed)
    km, weights = (
        rng.integers(1, 60, (SIZE, SIZE)) * (1.0 - np.eye(SIZE)),
        rng.integers(1, 9, SIZE) * 1.0,
    )
    longer = np.maximum(km, km.T)
    legs = {"from-site": km, "to-site": km.T}.get(direction, longer)
    keys = {"distances": km} | ({"direction": direction} if direction else {})
    pairs = [hubs for hubs in DESIGNS if len(hubs) == 2]
    covers = [hubs for hubs in DESIGNS if legs[hubs].min(0).max() <= THETA]
    linked = [hubs for hubs in covers if 0.55 * longer[np.ix_(hubs, hubs)].max() <= THETA]
    cheapest = {"use": "hub-covering", "costs": weights, "theta": THETA}
    most = {"use": "hub-max-covering", "demand": weights, "theta": 12, "hubs": 2}
    near = [legs[hubs].min(0) <= 12 for hubs in pairs]
    for problem, best in [
        (
            {"use": "facility-location", "demand": weights, "hubs": 2},
            min(legs[hubs].min(0) @ weights for hubs in pairs),
        ),
        (cheapest | {"limit": "access"}, min(weights[hubs].sum() for hubs in covers)),
        (cheapest | {"alpha": 0.55}, min((weights[hubs].sum() for hubs in linked), default=None)),
        (most, max(one @ weights for one in near)),
        (
            most | {"demand": None, "flows": 1.0 - np.eye(SIZE), "limit": "access"},
            max(one.sum() * (one.sum() - 1) for one in near),
        ),
    ]:
        result = solved(
            **{key: value for key, value in problem.items() if value is not None}, **keys
        )
        assert result.objective == pytest.approx(best), problem
        assert any("set direction" in note for note in result.notes) == (direction is None)


def test_a_route_counts_each_leg_as_it_is_travelled():
    keys = {"distances": np.array([[0.0, 1], [5, 0]]), "flows": np.array([[0.0, 2], [1, 0]])}
    result = solved(use="hub-median", hubs=1, alpha=1, direction="to-site", **keys)
    assert result.objective == 2 * 1 + 1 * 5
    assert any("'direction' is not used" in note for note in result.notes)
