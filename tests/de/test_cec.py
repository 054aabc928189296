import minionpy
import numpy as np
import optproblems.cec2005
import pytest

import de
from de.problems import data


def points(problem, count=3):
    """Some anywhere in the range, and one beside the optimum."""
    rng = np.random.default_rng(problem.dim)
    near = problem.solution + rng.uniform(-1e-3, 1e-3, problem.dim)
    return np.vstack([rng.uniform(*problem.bounds.T, size=(count, problem.dim)), near])


@pytest.mark.parametrize("dim", [10, 20, 30, 50, 100])
@pytest.mark.parametrize("function", range(1, 31))
def test_cec2014_equals_the_organisers_code(function, dim):
    problem = de.problem("cec2014", function, dim)
    X = points(problem, 9)
    expected = minionpy.CEC2014Functions(function, dim)(X.tolist())
    np.testing.assert_allclose(problem(X), expected, rtol=1e-11)
    assert abs(problem.error(problem.solution)) < 1e-9


@pytest.mark.parametrize("dim", [10, 30, 50])
@pytest.mark.parametrize("function", range(1, 26))
def test_cec2005_equals_optproblems(function, dim, monkeypatch):
    monkeypatch.setattr("random.gauss", lambda *arguments: 0.0)
    problem = de.problem("cec2005", function, dim, noise=False)
    oracle = getattr(optproblems.cec2005, f"F{function}")(dim)
    X = points(problem, 2)
    X = X.clip(*problem.bounds.T) if problem.bounded else X
    expected = [oracle.objective_function(list(x)) for x in X]
    np.testing.assert_allclose(problem(X), expected, rtol=1e-9, atol=1e-9)
    assert abs(problem.error(problem.solution)) < 1e-9


@pytest.mark.parametrize(("function", "level"), [(4, 0.4), (17, 0.2)])
def test_noise_is_half_normal_and_seeded(function, level):
    X = np.ones((5000, 10))
    quiet = de.problem("cec2005", function, 10, noise=False).error(X)
    noisy = de.problem("cec2005", function, 10, seed=3).error(X)
    assert (noisy / quiet - 1).mean() == pytest.approx(level * np.sqrt(2 / np.pi), rel=0.05)
    assert (noisy == de.problem("cec2005", function, 10, seed=3).error(X)).all()
    assert (noisy != de.problem("cec2005", function, 10, seed=4).error(X)).all()


def test_a_noisy_problem_can_be_reused_for_the_same_run():
    problem = de.problem("cec2005", 24, 10)
    assert len(set(problem(np.ones((4, 10))))) == 4
    assert de.minimize(problem, budget=500).fun == de.minimize(problem, budget=500).fun


def test_only_generated_matrices_are_unofficial():
    unofficial = [k for k in range(1, 15) if not de.problem("cec2005", k, 100).official]
    assert unofficial == [3, 7, 8, 10, 11, 14]
    assert de.problem("cec2005", 3, 50).official


@pytest.mark.parametrize("function", [3, 8, 10, 11, 14])
def test_generated_matrices_are_conditioned_like_the_official_ones(function):
    from de.problems.cec2005 import _generated_matrix

    official = np.linalg.cond(data.cec2005_matrices(function, 50))
    assert np.linalg.cond(_generated_matrix(function)) == pytest.approx(official, rel=1e-6)


@pytest.mark.parametrize("function", [7, 25])
def test_unbounded_problems_are_searched_outside_their_range(function):
    problem = de.problem("cec2005", function, 10)
    result = de.minimize(problem, repair="clip", budget=10_000)
    assert (result.x < problem.bounds[:, 0]).any()
