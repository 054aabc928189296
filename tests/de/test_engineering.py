"""The ten design problems, against their closed forms and against other libraries."""

import itertools

import numpy as np
import pytest
from numpy import pi, sqrt
from pymoo.problems.single.pressure_vessel import PressureVessel
from scipy.optimize import minimize

import de
from de.problems.catalog import SUITES

NAMES = SUITES["engineering"].function_names


def spring(d, D, n):
    stress = (4 * D * D - d * D) / (12566 * (D * d**3 - d**4)) + 1 / (5108 * d * d)
    g = [1 - D**3 * n / 71785 / d**4, stress - 1, 1 - 140.45 * d / D / D / n, (d + D) / 1.5 - 1]
    return (n + 2) * D * d * d, g


def welded_beam(h, w, t, b):
    radius = sqrt(w * w / 4 + ((h + t) / 2) ** 2)
    inertia = 2 * (sqrt(2) * h * w * (w * w / 12 + ((h + t) / 2) ** 2))
    first, second = 6000 / (sqrt(2) * h * w), 6000 * (14 + w / 2) * radius / inertia
    shear = sqrt(first**2 + 2 * first * second * w / (2 * radius) + second**2)
    load = 4.013 * 30e6 * sqrt(t * t * b**6 / 36) / 196 * (1 - t / 28 * sqrt(30 / 48))
    g = [shear - 13600, 504000 / (b * t * t) - 30000, h - b]
    g += [0.10471 * h * h + 0.04811 * t * b * (14 + w) - 5, 0.125 - h]
    g += [2.1952 / (t**3 * b) - 0.25, 6000 - load]
    return 1.10471 * h * h * w + 0.04811 * t * b * (14 + w), g


def speed_reducer(b, m, z, l1, l2, d1, d2):
    f = 0.7854 * b * m * m * np.polyval([3.3333, 14.9334, -43.0934], z)
    for length, d in ((l1, d1), (l2, d2)):
        f += (0.7854 * length - 1.508 * b + 7.4777 * d) * d * d
    ratios = [27 / (b * m * m * z), 397.5 / (b * m * m * z * z)]
    ratios += [1.93 * length**3 / (m * z * d**4) for length, d in ((l1, d1), (l2, d2))]
    ratios += [np.hypot(745 * l1 / m / z, sqrt(16.9e6)) / 110 / d1**3]
    ratios += [np.hypot(745 * l2 / m / z, sqrt(157.5e6)) / 85 / d2**3]
    ratios += [m * z / 40, 5 * m / b, b / 12 / m, (1.5 * d1 + 1.9) / l1, (1.1 * d2 + 1.9) / l2]
    return f, np.subtract(ratios, 1)


def three_bar_truss(a, b):
    stresses = np.array([sqrt(2) * a + b, b, sqrt(2) * a]) / (a * (sqrt(2) * a + 2 * b))
    return 100 * (sqrt(8) * a + b), 2 * stresses - 2


def clutch_brake(a, b, t, F, Z):
    area, cubes, omega = pi * (b * b - a * a), b**3 - a**3, 25 * pi / 3
    speed, torque = 2 * omega * cubes / (3 * (a * b) ** 2), 0.4 * pi * F * Z * cubes / area
    time = 55 * omega / (torque + 3)
    g = [20 - (b - a), (Z + 1) * (t + 0.5) - 30, F / area - 1, F / area * speed - 10, speed - 10]
    return 7.8e-6 * area * t * (Z + 1), [*g, time - 15, 60 - torque, -time]


def gear_train(a, b, c, d):
    return (1 / 6.931 - a * b / c / d) ** 2, np.empty((0, len(a)))


def cantilever_beam(*x):
    return 0.0624 * sum(x), [np.dot([61, 37, 19, 7, 1], np.power(x, -3.0)) - 1]


def process_synthesis(a, b, y):
    return 2 * a + b - y, [b + y - a]


def pressure_vessel(s, t, R, L):
    """pymoo counts the thicknesses in steps, and scales the constraints."""
    f, g = PressureVessel().evaluate(np.column_stack([s * 16, t * 16, R, L]))
    return f[:, 0], (g * [3, 3, 1296000, 240]).T


def uniform(problem, count):
    return np.random.default_rng(0).uniform(*problem.bounds.T, (count, problem.dim))


@pytest.mark.parametrize("name", NAMES)
def test_values_and_constraints_follow_the_formulas(name):
    problem = de.problem("engineering", name)
    X = uniform(problem, 200)
    steps = np.zeros(problem.dim) if problem.steps is None else problem.steps
    rounded = np.where(steps > 0, np.round(X / np.where(steps > 0, steps, 1)) * steps, X)
    f, g = globals()[name.removesuffix("_continuous")](*rounded.T)
    g = np.transpose(g)
    h = rounded[:, :1] - 2 * np.exp(-rounded[:, 1:2]) if name == "process_synthesis" else g[:, :0]
    assert problem(X) == pytest.approx(f, rel=1e-11)
    assert problem.constraints(X) == pytest.approx(g, rel=1e-9, abs=1e-12)
    assert problem.equalities(X) == pytest.approx(h)
    excess = np.hstack([g.clip(0), np.where(abs(h) > 1e-4, abs(h), 0)])
    assert problem.violation(X) == pytest.approx(excess.sum(axis=1) / max(excess.shape[1], 1))
    assert (problem.violation(X[0]), problem(X[0])) == (problem.violation(X)[0], problem(X)[0])


@pytest.mark.parametrize(
    ("name", "stepped", "share"),
    [
        ("spring", 0, "0.007"),
        ("pressure_vessel", 2, "0.40"),
        ("pressure_vessel_continuous", 0, "0.76"),
        ("welded_beam", 0, "0.027"),
        ("speed_reducer", 1, "0.0009"),
        ("three_bar_truss", 0, "0.22"),
        ("gear_train", 4, "1.00"),
        ("clutch_brake", 5, "0.84"),
        ("cantilever_beam", 0, "0.88"),
        ("process_synthesis", 1, "0.00003"),
    ],
)
def test_the_bounds_and_steps_give_the_known_feasible_share(name, stepped, share):
    """Each share was estimated elsewhere, from as many points."""
    problem = de.problem("engineering", name)
    assert np.count_nonzero(problem.steps) == stepped
    found = np.mean(problem.violation(uniform(problem, 400_000)) == 0)
    rounding, deviation = 0.5 * 10.0 ** (2 - len(share)), (2 * float(share) / 400_000) ** 0.5
    assert found == pytest.approx(float(share), abs=rounding + 3 * deviation)


@pytest.mark.parametrize("name", NAMES)
def test_the_solution_is_feasible_and_slsqp_finds_nothing_better_near_it(name):
    problem = de.problem("engineering", name)
    x = problem.solution
    assert problem.violation(x) == 0
    assert problem(x) == pytest.approx(problem.optimum, rel=1e-10)
    free = np.ones(problem.dim, bool) if problem.steps is None else problem.steps == 0
    if not free.any():
        return

    def point(factors):
        return np.where(free, x * factors, x)

    def slack(factors):
        h = problem.equalities(point(factors))
        g = problem.constraints(point(factors)) / (1 + abs(problem.constraints(point(1.01))))
        return np.concatenate([-g, 1e-4 - h, 1e-4 + h])

    found = minimize(
        lambda factors: problem(point(factors)) / problem.optimum,
        np.full(problem.dim, 0.99),
        bounds=problem.bounds / np.where(x, x, 1)[:, None],
        constraints={"type": "ineq", "fun": slack},
        method="SLSQP",
        tol=1e-13,
    )
    assert found.fun == pytest.approx(1, rel=1e-7)


def test_the_best_values_that_have_a_closed_form_or_can_be_enumerated():
    best = {name: de.problem("engineering", name).optimum for name in NAMES}
    a, b = (1 + 3**-0.5) / 2, 6**-0.5
    assert best["three_bar_truss"] == pytest.approx(three_bar_truss(a, b)[0], rel=1e-12)
    roots = np.power([61, 37, 19, 7, 1], 0.25).sum()
    assert best["cantilever_beam"] == pytest.approx(0.0624 * roots ** (4 / 3), rel=1e-12)
    products = np.unique(np.outer(*[np.arange(12, 61)] * 2))
    least = ((1 / 6.931 - products / products[:, None]) ** 2).min()
    assert best["gear_train"] == pytest.approx(least, rel=1e-10, abs=0)
    axes = range(60, 81), range(90, 111), range(1, 4), [1, 1000], range(2, 10)
    f, g = clutch_brake(*np.transpose(list(itertools.product(*axes))))
    assert best["clutch_brake"] == pytest.approx(f[np.max(g, axis=0) <= 0].min(), rel=1e-12)


def test_only_the_best_gear_train_is_a_success():
    gears = de.problem("engineering", "gear_train")
    near, best = ([13, 20, 53, 34], [16, 19, 43, 49])
    assert 0 < gears.error(near) < 1e-8
    successes = [de.minimize(gears, x0=x0, budget=1).success for x0 in (near, best)]
    assert successes == [False, True]


def test_a_value_below_the_best_known_is_reported():
    longer = [(0.0625, 6.1875)] * 2 + [(10, 200), (10, 240)]
    vessel = de.problem("engineering", "pressure_vessel", bounds=longer)
    result = de.minimize(vessel, x0=[0.75, 0.375, 38.86, 221.4], budget=100)
    assert result.feasible
    assert 5850.38306 < result.fun < 5852  # the first is the best of that longer vessel
    assert result.error == pytest.approx(result.fun - 6059.714335)


def test_permuted_it_is_the_same_problem():
    plain = de.problem("engineering", "speed_reducer")
    moved = de.problem("engineering", "speed_reducer", permute=True, seed=1)
    X = uniform(moved, 20)
    assert (moved.order != np.arange(7)).any()
    for method in ("error", "violation", "constraints"):
        assert (getattr(moved, method)(X) == getattr(plain, method)(X[:, moved.order])).all()
    result = de.minimize(moved, algorithm="lshade", budget=20_000)
    assert result.x[moved.order] == pytest.approx(plain.solution, rel=1e-6)


def test_a_division_by_zero_is_an_infinite_violation():
    assert de.problem("engineering", "three_bar_truss").violation([0, 0]) == np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"function": "spring", "dim": 10}, "spring has no dim 10"),
        ({"function": "gear_train", "bounds": [12.2, 12.8]}, "hold no whole number"),
        ({"function": "beam"}, "unknown engineering function"),
    ],
)
def test_what_is_refused(arguments, message):
    with pytest.raises(de.SettingError, match=message):
        de.problem("engineering", **arguments)
