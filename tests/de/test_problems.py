import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import cos, pi, sin, sqrt

import de
from de.problems import bases


def u(x, a):
    return (100 * np.maximum(abs(x) - a, 0) ** 4).sum()


def f12(x):
    y = 1 + (x + 1) / 4
    inner = ((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2)).sum()
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + inner + (y[-1] - 1) ** 2) + u(x, 10)


def f13(x):
    inner = ((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2)).sum()
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + inner + last) + u(x, 5)


def index(x):
    return np.arange(1, len(x) + 1)


TABLE_I = [  # Takahama and Sakai
    (100, lambda x: x @ x),
    (10, lambda x: abs(x).sum() + abs(x).prod()),
    (100, lambda x: (x.cumsum() ** 2).sum()),
    (100, lambda x: abs(x).max()),
    (30, lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2).sum()),
    (100, lambda x: (np.floor(x + 0.5) ** 2).sum()),
    (1.28, lambda x: index(x) @ x**4),
    (500, lambda x: -x @ sin(sqrt(abs(x))) + len(x) * 418.98288727243369),
    (5.12, lambda x: (x**2 - 10 * cos(2 * pi * x) + 10).sum()),
    (
        32,
        lambda x: (
            20 + np.e - 20 * np.exp(-0.2 * sqrt(np.mean(x**2))) - np.exp(cos(2 * pi * x).mean())
        ),
    ),
    (600, lambda x: x @ x / 4000 - cos(x / sqrt(index(x))).prod() + 1),
    (50, f12),
    (50, f13),
]


@pytest.mark.parametrize("dim", [1, 2, 30])
@pytest.mark.parametrize("function", range(1, 14))
def test_classic_follows_its_formula(function, dim):
    width, formula = TABLE_I[function - 1]
    problem = de.problem("classic", function, dim, noise=False)
    X = np.random.default_rng(0).uniform(-width, width, (150, dim))
    assert (problem.bounds == [-width, width]).all()
    np.testing.assert_allclose(problem(X), [formula(x) for x in X], rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("options", [{}, {"permute": True}, {"swaps": 3}])
@pytest.mark.parametrize(
    ("suite", "function"),
    [*(("classic", k) for k in range(1, 14)), *(("linkage", k) for k in (1, 2, 3))],
)
def test_a_shifted_optimum_is_in_the_box_and_is_the_lowest_point(suite, function, options):
    problem = de.problem(suite, function, 8, shift=True, noise=False, seed=5, **options)
    low, high = problem.bounds.T
    assert ((low <= problem.solution) & (problem.solution <= high)).all()
    assert abs(problem(problem.solution)) < 1e-11
    assert problem(np.random.default_rng(0).uniform(low, high, (500, 8))).min() > 0
    other = de.problem(suite, function, 8, shift=True, seed=6, **options)
    assert (other.solution != problem.solution).all()


def test_tiny_errors_are_not_rounded_away():
    assert de.problem("classic", 1, 3).error([1e-50, 0, 0]) == pytest.approx(1e-100, abs=0)
    problem = de.problem("cec2005", 1, 10)
    x = problem.solution + np.eye(10)[0] * 1e-12
    assert problem(x) == -450
    assert problem.error(x) == pytest.approx(1e-24, rel=0.05, abs=0)


def test_ellipsoid_blocks_have_condition_alpha():
    problem = de.problem("linkage", "ellipsoid", 2, shift=False, alpha=1e4)
    a, c, both = problem([[1, 0], [0, 1], [1, 1]])
    hessian = [[a, (both - a - c) / 2], [(both - a - c) / 2, c]]
    np.testing.assert_allclose(np.linalg.eigvalsh(hessian), [1, 1e4], rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "moved"), [({"swaps": 1}, range(2, 3)), ({"permute": True}, range(20, 31))]
)
def test_reordering_is_the_same_function_of_permuted_variables(options, moved):
    plain = de.problem("cec2014", 4, 30)
    mixed = de.problem("cec2014", 4, 30, seed=2, **options)
    order = [mixed.solution.tolist().index(value) for value in plain.solution]
    X = np.random.default_rng(1).uniform(-100, 100, (5, 30))
    assert (mixed(X) == plain(X[:, order])).all()
    assert (np.array(order) != np.arange(30)).sum() in moved


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(-1e3, 1e3))
def test_polynomial_sine(t):
    assert bases.sinpi(t) == pytest.approx(sin(pi * np.fmod(t, 2)), abs=2e-15)
    assert bases.cos2pi(t) == pytest.approx(cos(2 * pi * np.fmod(t, 1)), abs=2e-15)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("cec2014", 31, 10), {}, "1-30"),
        (("cec2014", 1, 7), {}, "10, 20, 30, 50, 100"),
        (("cec2005", 16, 100), {}, "10, 30, 50"),
        (("cec214", 1, 10), {}, "Did you mean 'cec2014'"),
        (("cec2014", 1, 10), {"shift": True}, "no option shift"),
        (("classic", 1, 10), {"permut": True}, "Did you mean 'permute'"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(de.SettingError, match=message):
        de.problem(*arguments, **options)


@pytest.mark.parametrize("columns", [3, 100_000])
def test_points_of_the_wrong_shape_are_refused(columns):
    problem = de.problem("cec2014", 1, 10)
    for evaluate in (problem, problem.error_function(0)):
        with pytest.raises(ValueError, match=r"takes shape \(n, 10\)"):
            evaluate(np.zeros((10, columns)))


def test_an_error_function_has_the_noise_of_its_seed():
    X = np.ones((3, 10))
    found = de.problem("cec2005", 4, 10).error_function(7)(X)
    assert (found == de.problem("cec2005", 4, 10, seed=7).error(X)).all()
