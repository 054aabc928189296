"""A baseline from outside is as good as its library called directly, in any units."""

import warnings

import cma
import numpy as np
import pytest
from scipy import optimize

import de
from de.parts.state import Streams

#: The factor of a sphere's values, and the centre and half the width of its box.
UNITS = [(1, 0, 5), (1e-15, 0, 5), (1e15, 0, 5), (1, 0, 1e8), (1, 0, 1e-12), (1, 1e6, 5)]


def sphere_in(factor, centre, radius):
    """Its optimum is off the centre, and its bounds are for 3 variables."""
    optimum = centre + min(radius, 1) / 3
    return lambda x: factor * ((x - optimum) ** 2).sum(), [(centre - radius, centre + radius)] * 3


def logged(objective):
    values = []
    return lambda x: values.append(objective(x)) or values[-1], values


@pytest.mark.parametrize("units", UNITS)
def test_cmaes_gets_as_far_as_fmin2_and_as_far_in_any_units(units):
    objective, bounds = sphere_in(*units)
    (low, high), (counted, values) = bounds[0], logged(objective)
    rng, before = np.random.default_rng(0), np.random.get_state()
    options = {"bounds": [low, high], "maxfevals": 2000, "seed": 1, "verbose": -9, "verb_log": 0}
    with warnings.catch_warnings(action="ignore"):
        cma.fmin2(counted, lambda: rng.uniform(low, high, 3), (high - low) / 5, options, restarts=9)
    np.random.set_state(before)
    ours = de.minimize(objective, bounds, algorithm="cmaes", budget=2000).fun
    assert ours <= 100 * min(values[:2000])  # two seeds of either differ by as much
    assert ours <= 1e-14 * units[0] * min(units[2], 1) ** 2


def test_cmaes_loses_no_digits_to_a_constant():
    result = de.minimize(lambda x: 1e6 + x @ x, [(-5, 5)] * 3, algorithm="cmaes", budget=2000)
    assert result.fun == 1e6


@pytest.mark.parametrize("units", UNITS)
def test_scipy_de_makes_the_very_evaluations_that_scipy_does(units):
    objective, bounds = sphere_in(*units)
    (ours, our_values), (theirs, their_values) = logged(objective), logged(objective)
    de.minimize(ours, bounds, algorithm="scipy_de", budget=900, seed=4)
    optimize.differential_evolution(
        theirs, bounds, maxiter=19, tol=0, polish=False, rng=Streams(4).numpy
    )
    assert our_values == their_values


def test_scipy_de_starts_in_the_range_of_an_unbounded_problem_and_may_leave_it():
    problem = de.problem("cec2005", 7, 10)
    low, high = problem.bounds.T
    first = de.minimize(problem, algorithm="scipy_de", budget=150)
    assert ((low <= first.x) & (first.x <= high)).all()
    held_inside = optimize.minimize(problem.error, first.x, bounds=problem.bounds).fun
    assert de.minimize(problem, algorithm="scipy_de", budget=6000).error < held_inside / 100


@pytest.mark.parametrize(
    "objective",
    [lambda x, count: 1 + (x - 1) @ (x - 1), lambda x, count: count],
    ids=["collapsed", "never better"],
)
def test_scipy_de_restarts_when_asked(objective):
    def evaluated(restarts):
        points = []

        def watched(x):
            points.append(x)
            return objective(x, len(points))

        de.minimize(watched, [(-5, 5)] * 2, algorithm="scipy_de", restarts=restarts, budget=1500)
        return np.array(points)

    plain, restarted = evaluated(False), evaluated(True)
    parted = (plain != restarted).any(axis=1).argmax()
    assert parted > 300
    # A new Latin hypercube: one of its 30 points in each thirtieth of the range.
    assert sorted((restarted[parted : parted + 30, 0] + 5) // (1 / 3)) == list(range(30))


def test_one_variable_at_its_bound_brings_a_restart_and_fixing_it_is_the_remedy():
    def error(first_bounds, **settings):
        bounds = [first_bounds, *[(-5, 5)] * 9]
        objective = lambda X: 1e8 * (X[:, 0] - 1) + (X[:, 1:] ** 2).sum(axis=1)  # noqa: E731
        return de.minimize(objective, bounds, vectorized=True, **settings).error

    assert error((1, 5), restarts=True) > 1e-6
    assert error((1, 1), restarts=True) < 1e-20
    assert error((1, 5), restarts=True, algorithm="lshade") < 1e-8
