"""Constraints and steps in `de.minimize`: what is read, what is refused, and what is reported."""

import functools
import math

import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

import de

BOX = [(-2, 2)] * 2


def total(x):
    return x[..., 0] + x[..., 1]


def disc(x):
    return x[..., 0] ** 2 + x[..., 1] ** 2 - 1


def solve(fun=total, bounds=BOX, **settings):
    return de.minimize(fun, bounds, **{"population": 20, "budget": 200} | settings)


@pytest.mark.parametrize("handling", ["feasibility", "epsilon"])
@pytest.mark.parametrize("name", ["g1", "g4", "g6", "g7", "g9", "g11", "g15", "g24"])
def test_pymoo_finds_the_point_feasible_and_of_that_value(name, handling):
    theirs = get_problem(name)

    def part(key):
        return lambda X: theirs.evaluate(X, return_values_of=[key])

    result = de.minimize(
        part("F"),
        np.column_stack(theirs.bounds()),
        constraints=part("G") if theirs.n_ieq_constr else None,
        equalities=part("H") if theirs.n_eq_constr else None,
        vectorized=True,
        algorithm="jso",
        budget=20_000,
        constraint_handling=handling,
    )
    f, g, h = theirs.evaluate(result.x[None], return_values_of=["F", "G", "H"])
    assert (name == "g15") == bool(h.size)
    assert result.feasible
    assert (g <= 0).all()
    assert (abs(h) <= 1e-4).all()
    assert result.fun == pytest.approx(f.item(), rel=1e-14)
    if not h.size:
        assert result.fun == pytest.approx(theirs.pareto_front().item(), rel=0.02)


@pytest.mark.parametrize("handling", ["feasibility", "epsilon"])
@pytest.mark.parametrize("algorithm", ["de", "lsrtde"])
def test_the_result_and_its_trace_are_the_best_of_all_points_by_debs_rules(algorithm, handling):
    seen = []

    def g(x):
        seen.append(x)
        return [disc(x) + 0.99, math.floor(x[0])]

    settings = {"algorithm": algorithm, "constraint_handling": handling, "checkpoints": 50}
    result = solve(constraints=g, budget=1234, optimum=-0.2, accuracy=0.1, **settings)
    X = np.array(seen)
    f, v = total(X), ((disc(X) + 0.99).clip(0) + np.floor(X[:, 0]).clip(0)) / 2
    best = [np.lexsort((f[:n], v[:n]))[0] for n in result.trace["evaluations"]]
    assert result.nfev == len(X) == 1234
    assert v[best[0]] > 0 == v[best[-1]]
    assert result.trace["violation"] == pytest.approx(v[best])
    assert result.trace["error"] == pytest.approx(f[best] + 0.2)
    assert (result.x == X[best[-1]]).all()
    assert result.first_error == f[0] + 0.2
    assert result.evaluations_to_target == 1 + np.flatnonzero((v == 0) & (f + 0.2 <= 0.1))[0]


def test_an_infeasible_run_is_no_success_and_reaches_no_target():
    result = solve(constraints=lambda x: disc(x) + 2, target=1e300, budget=2000)
    assert (result.feasible, result.success, result.evaluations_to_target) == (False, False, None)
    assert result.nfev == 2000
    assert result.violation == pytest.approx(1)
    assert result.fun == total(result.x)


def test_a_feasible_run_stops_at_its_target_and_keeps_its_last_violation():
    result = solve(constraints=disc, target=-1.3, budget=100_000)
    assert result.success
    assert result.nfev < 1000
    assert (result.trace["violation"] == 0).all()


def test_every_way_to_write_the_constraints_gives_the_same_run():
    def both(x):
        return np.stack([disc(x), -x[..., 0] - 0.5], axis=-1)

    def left(x):
        return -x[..., 0] - 0.5

    half_plane = LinearConstraint(csr_array([[1.0, 0.0]]), lb=-0.5)
    between = NonlinearConstraint(lambda x: [disc(x), x[0]], [-np.inf, -0.5], [0, np.inf])
    runs = [
        solve(constraints=given, vectorized=vectorized, budget=3000)
        for given in (both, [disc, left], (disc, half_plane), between)
        for vectorized in (False, True)
    ]
    assert len({run.x.tobytes() for run in runs}) == 1
    assert runs[0].x == pytest.approx([-0.5, -(0.75**0.5)], abs=1e-4)


@pytest.mark.parametrize(
    "given",
    [
        {"equalities": lambda x: x[0] - x[1] - 1},
        {"constraints": LinearConstraint([1, -1], 1, 1)},
        {"constraints": NonlinearConstraint(lambda x: x[0] - x[1], 1, 1)},
    ],
)
def test_an_equality_holds_to_within_its_tolerance(given):
    result = solve(
        lambda x: x @ x, budget=6000, constraint_handling="epsilon", optimum=0.5, **given
    )
    assert result.feasible
    assert result.fun == pytest.approx((1 - 1e-4) ** 2 / 2, rel=1e-6)  # below the optimum


@pytest.mark.parametrize(
    ("g", "h", "violation"),
    [
        ([3, -1, 0], [], 1),
        ([-math.inf], [1e-4, -1e-4], 0),
        ([1], [-3, 1e-5, 2], 1.5),
        ([5e-324, 0, 0], [], 5e-324),
        ([-1, math.nan], [], math.inf),
        ([], [math.nan], math.inf),
        (np.ma.array([-1.0, -1.0], mask=[0, 1]), [], math.inf),
        (np.array([[2], [0]]), [], 1),
    ],
)
def test_the_violation(g, h, violation):
    result = solve(constraints=lambda x: g, equalities=lambda x: h, budget=1)
    assert (result.violation, result.feasible) == (violation, violation == 0)


@pytest.mark.parametrize("handling", ["feasibility", "epsilon"])
def test_nan_outside_a_small_region_does_not_keep_the_search_from_it(handling):
    def g(x):
        return disc(x) if abs(x).max() < 1.1 else math.nan

    def f(x):
        return total(x) if disc(x) <= 0 else math.nan

    settings = {"algorithm": "lshade", "constraint_handling": handling, "budget": 4000}
    result = solve(f, [(-3, 3)] * 2, constraints=g, **settings)
    assert result.fun == pytest.approx(-(2**0.5))
    assert np.isfinite(result.trace["mu_F"]).all()


def test_a_function_may_write_to_its_point_and_use_its_answer_again():
    answer = np.zeros(1)

    def careless(x):
        answer[0] = disc(x)
        x[:] = 0
        return answer

    assert (solve(constraints=[careless, careless]).x == solve(constraints=disc).x).all()


@pytest.mark.parametrize(
    ("g", "vectorized", "message"),
    [
        (lambda x: x[x > 0], False, "must always return as many"),
        (lambda X: X[:, : len(X)], True, "returned 2 values for a point, after 1"),
        (lambda x: np.outer(x, x), False, r"returned shape \(2, 2\) for one point"),
        (lambda x: None, False, "must return real numbers"),
        (lambda x: [1, None], False, "must return real numbers"),
        (lambda x: [x[0], x], False, "must return real numbers"),
        (lambda x: 1j, False, "must return real numbers"),
        (lambda x: x[0] <= 0, False, "True or False"),
        (lambda x: [x[1], x[0] <= 0], False, "True or False"),
        (lambda X: X <= 0, True, "True or False"),
        (lambda X: [X[:, 0] + k for k in range(20)], True, r"shape \(20, 1\) .*column_stack"),
        (lambda X: X.sum(), True, r"returned shape \(\)"),
        (lambda X: X[0], True, r"returned shape \(2,\)"),
        (NonlinearConstraint(lambda x: x, [0] * 3, 1), False, "2 values, but its lb and ub have 3"),
    ],
)
def test_an_answer_that_cannot_be_read_fails_with_the_functions_name(g, vectorized, message):
    with pytest.raises(ValueError, match=f"^constraints (<lambda>|Nonlinear).*{message}"):
        solve(constraints=g, vectorized=vectorized)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"constraints": disc, "algorithm": "cmaes", "population": None},
            "cmaes cannot take constraints",
        ),
        (
            {"equalities": disc, "algorithm": "scipy_de", "population": None},
            "scipy_de cannot take constraints",
        ),
        ({"constraints": {"type": "ineq", "fun": disc}}, r"g\(x\) <= 0"),
        ({"equalities": LinearConstraint([1, 1], 0, 0)}, r"h\(x\) = 0"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "3 columns, but there are 2"),
        ({"constraints": NonlinearConstraint(3, 0, 1)}, "must be a function"),
        ({"constraints": NonlinearConstraint(disc, 1, 0)}, "can never be met"),
        ({"constraints": disc, "constraint_handling": "penalty"}, "unknown constraint_handling"),
        ({"constraints": disc, "epsilon_power": 3}, "takes no epsilon_power"),
        ({"integrality": [True]}, "1 entries, but there are 2 variables"),
        ({"integrality": [0, 2]}, "integrality of variable 2 must be true or false"),
        ({"steps": [0, -1]}, "steps of variable 2"),
        ({"steps": 1e-320}, "too small"),
        ({"integrality": True, "steps": [0, 0.5]}, "its step cannot be 0.5"),
        ({"integrality": [0, 1], "bounds": [(0.2, 0.8)] * 2}, "variable 2 hold no whole number"),
        ({"integrality": True, "bounds": [(1 + 1e-12, 1.5)]}, "hold no whole number"),
        ({"steps": 0.25, "bounds": [(0.3, 0.4)]}, "no multiple of its step 0.25"),
        ({"fun": de.problem("classic", 1, 2), "bounds": None, "steps": 1}, "cannot be added"),
    ],
)
def test_what_is_refused_before_any_evaluation(settings, message):
    with pytest.raises(de.SettingError, match=message):
        solve(**{"fun": lambda x: 1 / 0} | settings)


@pytest.mark.parametrize("algorithm", ["de", "lshade_cnepsin", "scipy_de", "cmaes"])
def test_the_functions_see_only_the_multiples_within_the_bounds(algorithm):
    seen = []

    def f(x):
        seen.append(x)
        return x @ [1, -1, 1, 1]

    bounds = [(0.2, 3.8), (0.1, 0.3), (-1.2, 0.4), (0.25, 0.75)]
    limits = {"integrality": np.array([1, 0, 1, 0]), "steps": [0, 0.1, 0, 0]}
    result = de.minimize(f, bounds, algorithm=algorithm, budget=1500, **limits)
    whole, tenths, signed, free = map(set, np.transpose(seen))
    assert whole <= {1, 2, 3}
    assert tenths <= {0.1, 0.2, 0.3}
    assert signed == {-1, 0}
    assert len(free) > 100
    assert result.x[:3].tolist() == [1, 0.3, -1]
    assert result.fun == f(result.x)


def test_the_constraints_and_a_callback_see_the_rounded_point():
    seen = []

    def g(x):
        seen.append(x)
        return 0.3 - x

    result = solve(constraints=g, steps=0.25, callback=lambda so_far: seen.append(so_far.x))
    assert (np.array(seen) % 0.25 == 0).all()
    assert result.x.tolist() == [0.5, 0.5]


def test_ctrl_c_returns_the_best_of_the_points_whose_violation_is_known():
    calls = []

    def g(x):
        calls.append(x)
        if len(calls) == 50:
            raise KeyboardInterrupt
        return 1 / len(calls)

    with pytest.warns(UserWarning, match="interrupted after 49"):
        result = solve(constraints=g)
    assert (result.fun, result.violation) == (total(calls[48]), 1 / 49)


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_constraints_can_use_what_the_objective_has_just_worked_out(vectorized):
    latest = {}

    def simulate(x):
        latest["g"] = disc(x)
        return total(x)

    shared = solve(simulate, constraints=lambda x: latest["g"], vectorized=vectorized)
    assert (shared.x == solve(constraints=disc).x).all()


@pytest.mark.parametrize(
    ("step", "limit"), [(0.1, 0.3), (0.01, 0.35), (0.05, 0.85), (1 / 3, 5 / 3)]
)
def test_a_multiple_is_the_number_that_one_would_write(step, limit):
    result = solve(
        lambda x: -x[0], [(0, 2)], steps=step, constraints=lambda x: x - limit, budget=999
    )
    assert result.x.tolist() == [limit]


def test_halves_are_rounded_up():
    assert solve(integrality=True, x0=[0.5, -1.5], budget=1).x.tolist() == [1, -1]


def measuring(objective, bounds, budget, rng):
    """Checks `measure` against a call, for rows and for a point. The best points are the first."""
    objective.measure(np.array([-0.5, -0.5]))
    while True:
        X = 2 * rng.random((5, 2))
        errors, violations = objective.measure(X)
        error, violation = objective.measure(X[0])
        values = objective(X)
        holds = (errors == X[:, 0] + X[:, 1]) & (error == errors[0]) & (violation == violations[0])
        holds &= np.abs(violations - np.maximum(X[:, 0] ** 2 + X[:, 1] ** 2 - 1, 0)) < 1e-12
        holds &= values == np.where(violations > 0, 1e200 * violations, errors)
        if not holds.all():  # numba cannot compile pytest's assert
            raise ValueError("they differ")


@de.compiled
def recording(objective, bounds, budget, rng, X, found):
    for i in range(5):
        found[i, 0], found[i, 1] = objective.measure(X[i])
    found[5:, 0], found[5:, 1] = objective.measure(X[5:])


@pytest.mark.parametrize("optimiser", [measuring, de.compiled(measuring)])
def test_a_whole_optimiser_sees_scores_or_measures(optimiser):
    result = de.minimize(total, BOX, constraints=disc, algorithm=optimiser, budget=100)
    assert (result.nfev, result.x.tolist()) == (100, [-0.5, -0.5])


@pytest.mark.parametrize("name", ["three_bar_truss", "gear_train"])
def test_a_compiled_optimiser_measures_a_compiled_problem(name):
    problem = de.problem("engineering", name)
    X = np.random.default_rng(0).uniform(*problem.bounds.T, (10, problem.dim))
    found = np.zeros((10, 2))
    de.minimize(problem, algorithm=functools.partial(recording, X=X, found=found), budget=100)
    assert ([problem.error(X), problem.violation(X)] == found.T).all()
