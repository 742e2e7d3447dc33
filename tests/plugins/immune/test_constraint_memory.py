"""Descents along each constraint. Every optimum here is worked out by Lagrange's rule."""

import numpy as np
import pytest

import metahub

WEIGHTS = np.arange(1.0, 7)
BOX = metahub.Real([-3] * 6, [4] * 6)
OFF = {"memory.constraints": False}


def plane_on_sphere(x):
    return WEIGHTS @ x, [], x @ x - 1


def reached(function, space, optimum, evaluations, **options):
    aim = optimum + 1e-4 * abs(optimum)
    options = {"evaluations": evaluations, "target": aim, "seed": 1} | options
    found = metahub.optimise(function, space, **options).objective
    return found is not None and found == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_curved_equality_is_followed_to_its_optimum(seed):
    assert reached(plane_on_sphere, BOX, -(91**0.5), 600, seed=seed)


def test_the_descents_can_be_switched_off():
    assert not reached(plane_on_sphere, BOX, -(91**0.5), 600, overrides=OFF)


def test_a_maximum_is_found_too():
    result = metahub.optimise(plane_on_sphere, BOX, evaluations=600, seed=1, maximise=True)
    assert result.objective == pytest.approx(91**0.5, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_units_of_a_constraint_do_not_matter(unit):
    def corner(x):
        return -x.sum() / unit, [unit * (x[:3] @ x[:3] - 3), x[3:] @ x[3:] - 12]

    assert reached(corner, BOX, -9 / unit, 600)


def test_very_wide_bounds_do_not_hide_an_equality():
    def nearest_on_plane(x):
        return ((x - 500) ** 2).sum(), [], WEIGHTS @ (x - 500) - 91

    assert reached(nearest_on_plane, metahub.Real([-1e12] * 6, [2e12] * 6), 91, 1500)


def test_fixed_variables_and_bounds_are_kept():
    space, seen = metahub.Real([0.6, -1, 0], [0.6, 1, 1]), []

    def watched(x):
        seen.append(x.copy())
        return x.sum(), [], x @ x - 1

    assert reached(watched, space, -0.2, 400, equality_tolerance=1e-6)
    assert np.array_equal(np.clip(seen, space.lower, space.upper), seen)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_a_descent_goes_on_beside_designs_that_fail():
    def partly_undefined(x):
        return (np.nan if x[0] > 1 else WEIGHTS @ x), [], x @ x - 1

    assert reached(partly_undefined, BOX, -(91**0.5), 1500)


class CountAndReals(metahub.Real):
    genome = metahub.Genome(metahub.Gene.INTEGER, 1, 0, 40) + metahub.Genome(
        metahub.Gene.REAL, 2, 0, 40
    )

    def nearest(self, points):
        inside = super().nearest(points)
        inside[..., 0] = np.rint(inside[..., 0])
        return inside


def test_real_variables_make_up_for_the_rounding_of_whole_ones():
    def split(x):
        assert x[0] == round(x[0])
        return x @ x, [], x.sum() - 31

    assert reached(split, CountAndReals([0] * 3, [40] * 3), 10**2 + 2 * 10.5**2, 600)


def test_restarts_leave_a_local_optimum():
    def two_branches(x):
        return (x[0] - 1) ** 2 + (x[1] - 1) ** 2 + 1, [], x[0] * x[1] - 1

    assert reached(two_branches, metahub.Real([-9, -9], [3, 3]), 1, 1500, start=[[-1, -1]])


def test_constraints_that_contradict_each_other_end_at_the_least_violation():
    def apart(x):
        return x[1], [(x[0] - 1) ** 2 + x[1] ** 2 + 1]

    result = metahub.optimise(apart, metahub.Real([-3, -3], [3, 3]), evaluations=500, seed=1)
    assert result.status == "not-found"
    assert result.details["least_infeasible"]["design"] == pytest.approx([1, 0], abs=0.02)


def test_a_run_without_constraints_is_the_same_with_and_without_descents():
    runs = [
        metahub.optimise(lambda x: np.abs(x - 1).sum(), BOX, evaluations=300, seed=1, overrides=one)
        for one in ({}, OFF)
    ]
    assert np.array_equal(runs[0].design, runs[1].design)
