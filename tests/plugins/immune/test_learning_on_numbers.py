"""What iqpso learns on real and whole numbers. Each function's optimum is known by its form."""

import numpy as np
import pytest

import metahub
from metahub import Integer, Real

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NO_MEMORY = {"memory.use": "none"}


def sphere(designs):
    return ((designs - 1.234) ** 2).sum(axis=1)


def tilted_valley(designs):
    """Its axes lie askew, and the longest is a thousand times the shortest."""
    size = designs.shape[1]
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    return ((designs - 1.234) @ axes) ** 2 @ np.logspace(0, 6, size)


def rastrigin(designs):
    return sphere(designs) + (10 - 10 * np.cos(2 * np.pi * (designs - 1.234))).sum(axis=1)


def box(size, bound=5, kind=Real):
    return kind([-bound] * size, [bound] * size)


def lowest(f, space, evaluations, target=1e-8, **options):
    options |= {"evaluations": evaluations, "target": target}
    result = metahub.optimise(f, space, batch=True, seed=1, **options)
    return f(np.array([result.design]))[0]


def test_clones_learn_the_shape_of_a_valley():
    assert lowest(tilted_valley, box(5), 2_500, overrides=NO_MEMORY) <= 1e-8


def test_the_memory_solves_a_quadratic_in_a_few_calls_for_each_coefficient():
    assert lowest(tilted_valley, box(5), 120) <= 1e-8
    assert lowest(tilted_valley, box(5), 120, overrides=NO_MEMORY) > 1


def test_jumps_leave_the_valleys_of_one_variable_at_a_time():
    assert lowest(rastrigin, box(8), 3_000, target=0.5) <= 0.5
    assert lowest(rastrigin, box(8), 3_000, target=0.5, overrides={"position.use": "none"}) > 0.5


def test_a_hundred_calls_do_far_better_than_random_search():
    def cone(designs):
        return np.abs(designs - 1.234).sum(axis=1)

    drawn = box(8).sample(100, np.random.default_rng(1))
    assert lowest(cone, box(8), 100) < cone(drawn).min() / 2


@pytest.mark.parametrize("overrides", [None, NO_MEMORY])
def test_wide_bounds_cost_no_digits(overrides):
    assert lowest(sphere, box(3, 1e12), 2_000, overrides=overrides) <= 1e-8


@pytest.mark.parametrize("overrides", [None, NO_MEMORY])
def test_an_optimum_on_bounds_is_reached_beside_a_fixed_variable(overrides):
    space, best = Real([-5, 2, -5, 3], [1, 5, 5, 3]), sphere(np.array([[1, 2, 1.234, 3]]))[0]
    assert lowest(sphere, space, 1_000, best + 1e-8, overrides=overrides) < best + 2e-8


def test_whole_numbers_do_not_freeze_beside_others_that_matter_more():
    def steep(designs):
        return np.abs(designs - np.arange(10) * 7) @ np.logspace(0, 6, 10)

    assert lowest(steep, box(10, 100, Integer), 4_000, overrides={"position.use": "none"}) == 0


def test_a_given_start_is_refined_though_nothing_leads_to_it():
    def needle(designs):
        return np.minimum(((designs - 4) ** 2).sum(axis=1), 0.5)

    assert lowest(needle, box(4), 800, start=[[4.1, 3.9, 4.2, 4]]) <= 1e-8


@pytest.mark.filterwarnings("ignore:.*failed")
def test_designs_that_fail_do_not_stop_the_learning():
    def partial(designs):
        return np.where(designs[:, 0] > 1.3, np.nan, sphere(designs))

    assert lowest(partial, box(4), 1_500) <= 1e-8


def test_many_variables_gain_on_the_middle_of_the_box():
    assert lowest(sphere, box(300), 2_000) < sphere(np.zeros((1, 300)))[0] / 2
