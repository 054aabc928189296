import copy
import pickle

import cocoex
import minionpy
import numpy as np
import optproblems.cec2005
import pytest

import de
from de.problems.suites import data


def points(problem, count=3):
    """Some anywhere in the range, and one beside the optimum."""
    rng = np.random.default_rng(problem.dim)
    near = problem.solution + rng.uniform(-1e-3, 1e-3, problem.dim)
    return np.vstack([rng.uniform(*problem.bounds.T, size=(count, problem.dim)), near])


def assert_same_errors(problem, oracle, tolerance, nudges=0):
    """At distances from 10 down to 1e-9 of the optimum, where a value's bias would hide a fault.

    HappyCat and HGBat take a root of a sum that cancels there, which makes much of its last bits.
    So with `nudges`, ours may also be off by as much as the oracle moves with a point's last bits.
    """
    rng = np.random.default_rng(problem.dim)
    distances = 10.0 ** np.arange(1, -10, -1)[:, None]
    X = problem.solution + distances * rng.uniform(-1, 1, (len(distances), problem.dim))
    X = X.clip(*problem.bounds.T) if problem.bounded else X
    nudged = [X, *(X + rng.choice([-1e-13, 1e-13], (nudges, *X.shape)))]
    errors = np.array([oracle(points.tolist()) for points in nudged]) - problem.optimum
    allowed = tolerance * (1 + errors[0]) + np.ptp(errors, axis=0)
    np.testing.assert_array_less(abs(problem.error(X) - errors[0]), allowed)


@pytest.mark.parametrize("dim", [10, 20, 30, 50, 100])
@pytest.mark.parametrize("function", range(1, 31))
def test_cec2014_equals_the_organisers_code(function, dim):
    problem = de.problem("cec2014", function, dim)
    X = points(problem, 9)
    oracle = minionpy.CEC2014Functions(function, dim)
    np.testing.assert_allclose(problem(X), oracle(X.tolist()), rtol=1e-11)
    assert_same_errors(problem, oracle, 1e-9, nudges=16)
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
    if dim == 10:  # the oracle is slow
        assert_same_errors(problem, lambda X: list(map(oracle.objective_function, X)), 1e-9)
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
    from de.problems.suites.cec2005 import _generated_matrix

    official = np.linalg.cond(data.cec2005_matrices(function, 50))
    assert np.linalg.cond(_generated_matrix(function)) == pytest.approx(official, rel=1e-6)


@pytest.mark.parametrize("function", [7, 25])
def test_unbounded_problems_are_searched_outside_their_range(function):
    problem = de.problem("cec2005", function, 10)
    result = de.minimize(problem, repair="clip", budget=10_000)
    assert (result.x < problem.bounds[:, 0]).any()


@pytest.mark.parametrize(
    ("suite", "function", "dim"),
    [("cec2017", k, dim) for k in range(1, 31) for dim in (10, 30, 50, 100)]
    + [("cec2022", k, dim) for k in range(1, 13) for dim in (10, 20)],
)
def test_cec2017_and_2022_equal_the_organisers_code(suite, function, dim):
    problem = de.problem(suite, function, dim)
    X = points(problem, 9)
    oracle = getattr(minionpy, f"{suite.upper()}Functions")(function, dim)
    np.testing.assert_allclose(problem(X), oracle(X.tolist()), rtol=1e-11)
    assert_same_errors(problem, oracle, 1e-9, nudges=16)
    assert abs(problem.error(problem.solution)) < 1e-9


@pytest.mark.parametrize(("dim", "instance"), [(2, 1), (10, 73), (40, 5)])
@pytest.mark.parametrize("function", range(1, 25))
def test_bbob_equals_cocoex(function, dim, instance):
    problem = de.problem("bbob", function, dim, instance=instance)
    oracle = cocoex.BareProblem("bbob", function, dim, instance)
    X = points(problem)
    np.testing.assert_allclose(problem(X), [oracle(x) for x in X], rtol=1e-9, atol=1e-9)
    assert_same_errors(problem, lambda X: list(map(oracle, X)), 1e-11)
    assert problem.optimum == pytest.approx(oracle.best_value(), rel=1e-14)
    assert problem.error(problem.solution) < 1e-9


@pytest.mark.parametrize("function", range(1, 25))
def test_real_runs_hit_each_target_when_cocoex_says_so(function):
    """The same run again, on cocoex's function. Every one gets to the last target."""
    problem = de.problem("bbob", function, 2, instance=3)
    oracle, errors = cocoex.BareProblem("bbob", function, 2, 3), []

    def logged(x):
        errors.append(oracle(x) - oracle.best_value())
        return errors[-1]

    settings = {"population": 30, "restarts": True, "budget": 200_000, "target": 1e-8}
    result = de.minimize(problem, **settings)
    de.minimize(logged, problem.bounds, **settings)
    reached = np.array(errors)[:, None] <= np.logspace(2, -8, 51)
    assert reached[:, -1].any()
    assert result.target_hits.tolist() == (reached.argmax(axis=0) + 1).tolist()


def test_bbob_records_the_first_hit_of_each_target():
    problem, seen = de.problem("bbob", 1, 2), []

    def descend(objective, bounds, budget, rng):
        for k in range(budget):
            seen.append(objective(problem.solution + 0.8**k * 0.5))

    result = de.minimize(problem, algorithm=descend, budget=30)
    expected = [
        next((k + 1 for k, e in enumerate(seen) if e <= 10 ** (2 - m / 5)), 0) for m in range(51)
    ]
    assert result.target_hits.tolist()[: expected.index(0)] == expected[: expected.index(0)]
    assert result.target_hits[-1] == 0


def test_cec2022_has_its_own_budgets_and_checkpoints():
    result = de.minimize(de.problem("cec2022", 1, 10), target=1e3)
    assert result.trace["evaluations"].tolist() == [
        int(200_000 * 10 ** (m / 5 - 3) + 1e-6) for m in range(16)
    ]
    assert result.trace["evaluations"][[0, 5, 10, 15]].tolist() == [200, 2000, 20_000, 200_000]
    assert de.minimize(de.problem("cec2022", 1, 20), target=1e9).trace["evaluations"][
        [0, -1]
    ].tolist() == [125, 10**6]


@pytest.mark.parametrize("suite", ["cec2014", "cec2005", "bbob", "linkage"])
def test_a_problem_can_be_copied_and_pickled(suite):
    problem = de.problem(suite, 3 if suite == "linkage" else 23, 10, permute=True)
    X = points(problem)
    for twin in (copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        assert (twin(X) == problem(X)).all()


@pytest.mark.parametrize(("suite", "function"), [("cec2005", 4), ("classic", 7)])
def test_the_compiled_loop_draws_the_noise_that_a_call_does(suite, function):
    problem, seen = de.problem(suite, function, 10, seed=5), []
    de.minimize(
        problem,
        seed=5,
        budget=3,
        algorithm=lambda f, *rest: seen.extend(f(np.ones(10)) for _ in range(3)),
    )
    assert seen == problem.error(np.ones((2, 10))).tolist()
