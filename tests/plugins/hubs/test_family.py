"""All twelve kinds of hub covering and both medians, against enumeration."""

import itertools
import math
import os
import zlib

import numpy as np
import pytest

import metahub
from metahub._recipe.recipe import load_recipe
from support import family, oracle
from support.family import assert_is_best

ROUNDS = int(os.environ.get("METAHUB_TEST_ROUNDS", "1"))
pytestmark = pytest.mark.filterwarnings("ignore:.limit. is not used|.*taken for the candidate")
KINDS = pytest.mark.parametrize("kind", family.KINDS, ids=family.label)


def cases(kind, purpose, most=6):
    """Further rounds have more nodes."""
    for turn in range(ROUNDS):
        size = min(4 + (turn > 0) * (1 + (kind[1] == "multiple")), most)
        yield family.drawn(kind, zlib.crc32(f"{kind} {purpose} {turn}".encode()), size)


def with_every_formulation():
    """Where a formulation has several settings, the kinds take turns, unless there are rounds."""
    for turn, kind in enumerate(family.KINDS):
        for _, group in itertools.groupby(oracle.FORMULATIONS, lambda one: one["use"]):
            settings = list(group)
            for one in settings if ROUNDS > 1 else [settings[turn % len(settings)]]:
                yield pytest.param(kind, one, id=f"{family.label(kind)}-{oracle.label(one)}")


@pytest.mark.parametrize(("kind", "formulation"), [*with_every_formulation()])
@pytest.mark.usefixtures("proofs_in_process")
def test_exact_proves_what_enumeration_finds(kind, formulation):
    # Where a higher cost can pay, the proof may have to exclude the designs one by one.
    most = 3 if formulation.get("weight", 0) > 0.5 else 6
    for case in cases(kind, formulation, most):
        result = metahub.run("exact", overrides={"problem": case.table, "formulation": formulation})
        assert result.status == ("optimal" if case.objectives(formulation) else "infeasible")
        assert_is_best(result, case, formulation)


@KINDS
@pytest.mark.usefixtures("proofs_in_process")
def test_the_search_that_auto_runs_finds_the_optimum_unaided(kind):
    formulation = oracle.FORMULATIONS[family.KINDS.index(kind) % len(oracle.FORMULATIONS)]
    for case in cases(kind, "search"):
        suggested = load_recipe("auto", overrides={"problem": case.table}).resolved()
        searching = {"solver": {"use": "swarm", "population": 16}, "stop": {"iterations": 6}}
        tables = {**suggested, **searching, "problem": case.table, "formulation": formulation}
        assert tables["local_search"]["use"] in ("interchange", "weighting")
        assert_is_best(metahub.run({**tables, "reference": {"use": "exact"}}), case, formulation)


@pytest.mark.parametrize(
    ("kind", "share"), [*zip(family.KINDS, [0.75, None, None, None, 0.75, None], strict=False)]
)
@pytest.mark.usefixtures("proofs_in_process")
def test_the_smallest_theta_under_max_hubs_is_the_center_value(kind, share):
    for one in cases(kind, f"center {share}"):
        case = one.changed(theta=0.5, max_hubs=2, share=share, demand=None, flows=None)
        allowed = [design for design in case.designs() if case.allowed(design[0], case.scenarios)]
        center = min(map(case.whole_radius, allowed))
        overrides = {"problem": case.table, "formulation": {"use": "expected"}}
        result = metahub.run("auto", overrides=overrides)
        assert result.status == "infeasible"
        if center == math.inf:
            assert result.details["smallest_theta"] is None
        else:
            assert result.details["smallest_theta"] == pytest.approx(center)
            assert result.details["smallest_theta_proven"]


@pytest.mark.parametrize("use", ["hub-covering", "hub-max-covering", "hub-median"])
@pytest.mark.parametrize("solver", ["exact", "swarm"])
@pytest.mark.usefixtures("proofs_in_process")
def test_a_single_allocation_to_separate_sites_matches_enumeration(use, solver):
    for turn in range(ROUNDS):
        rng = np.random.default_rng(turn)
        legs, links = rng.integers(1, 10, (4, 3)), rng.integers(1, 10, (3, 3)) * (1 - np.eye(3))
        flows, costs = rng.integers(1, 9, (4, 4)), rng.integers(10, 30, 3)
        problem = {"use": use, "allocation": "single", "distances": legs, "links": links}
        problem |= {"alpha": 0.5} | {
            "hub-covering": {"costs": costs, "limit": "path", "theta": 15},
            "hub-max-covering": {"flows": flows, "limit": "path", "theta": 10, "hubs": 2},
            "hub-median": {"flows": flows, "costs": costs},
        }[use]
        values = []
        for own in map(list, itertools.product(range(3), repeat=4)):
            ends, fixed = legs[range(4), own], costs[list(set(own))].sum()
            routes = ends[:, None] + 0.5 * links[np.ix_(own, own)] + ends
            values += {
                "hub-covering": [fixed] * int(routes.max() <= 15),
                "hub-max-covering": [-flows[routes <= 10].sum()] * (len(set(own)) <= 2),
                "hub-median": [fixed + (flows * routes).sum()],
            }[use]
        tables = {"problem": problem, "formulation": {"use": "expected"}}
        if solver == "swarm":
            tables = load_recipe("auto", overrides=tables).resolved() | tables
            tables |= {"solver": {"use": "swarm", "population": 16}, "stop": {"iterations": 6}}
        best = pytest.approx(abs(min(values))) if values else None
        assert metahub.run("exact", overrides=tables).objective == best
