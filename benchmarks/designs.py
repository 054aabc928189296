"""The ten engineering problems at 20,000 evaluations, here and in SciPy."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import de
from benchmarks.timing import show
from de.recipes.algorithms import RECIPES

BUDGET = 20_000
SEEDS = range(5)
GAP = 1e-6  # relative to the best known value

#: From a problem and a seed to the best point.
Solver = Callable[[de.Problem, int], Any]


def _inequalities(problem: de.Problem) -> Callable[[Any], Any] | None:
    """A point at a time, in Python, and with an equality as |h| - 1e-4 <= 0."""
    if problem.equalities(problem.bounds[:, 1]).size:
        return lambda x: np.append(problem.constraints(x), abs(problem.equalities(x)) - 1e-4)
    return problem.constraints if problem.constraints(problem.bounds[:, 1]).size else None


def _scipy(problem: de.Problem, seed: int) -> Any:
    """At its defaults, without polishing and tolerances. A stepped variable counts its steps."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    steps = np.zeros(problem.dim) if problem.steps is None else problem.steps
    units, g = np.where(steps > 0, steps, 1.0), _inequalities(problem)
    found = differential_evolution(
        lambda x: problem(x * units),
        problem.bounds / units[:, None],
        constraints=NonlinearConstraint(lambda x: g(x * units), -np.inf, 0) if g else (),
        integrality=steps > 0,
        maxiter=BUDGET // (15 * problem.dim) - 1,
        polish=False,
        tol=0,
        rng=seed,
    )
    return found.x * units


def _ours(problem: de.Problem, seed: int, **settings: Any) -> Any:
    return de.minimize(problem, budget=BUDGET, seed=seed, **settings).x


def _ours_in_python(problem: de.Problem, seed: int) -> Any:
    """L-SHADE with the functions that SciPy gets."""
    limits: dict[str, Any] = {"constraints": _inequalities(problem), "steps": problem.steps}
    settings: dict[str, Any] = {"algorithm": "lshade", "budget": BUDGET, "seed": seed}
    return de.minimize(lambda x: problem(x), problem.bounds, **limits | settings).x


def engineering() -> None:
    problems = [de.problem("engineering", function) for function in range(1, 11)]
    solvers: dict[str, Solver] = {"SciPy": _scipy, "lshade, Python functions": _ours_in_python}
    for name in RECIPES:
        solvers[name] = partial(_ours, algorithm=name)
        solvers[f"{name}, epsilon"] = partial(_ours, algorithm=name, constraint_handling="epsilon")
        for problem in problems:  # so that no compiling is timed
            de.minimize(problem, algorithm=name, constraint_handling="epsilon", budget=1000)
            de.minimize(problem, algorithm=name, budget=1000)
    successes = {name: [0] * len(problems) for name in solvers}
    seconds = dict.fromkeys(solvers, 0.0)
    for k, problem in enumerate(problems):
        for seed in SEEDS:
            for name, solve in solvers.items():  # in turn, so that drift hits all
                start = time.perf_counter()
                x = solve(problem, seed)
                seconds[name] += time.perf_counter() - start
                is_near = problem.error(x) <= GAP * (problem.optimum or 0.0)
                successes[name][k] += bool(is_near and problem.violation(x) == 0)
    show(
        ["", *(f"F{k}" for k in range(1, 11)), "successes", "seconds", "SciPy's time over it"],
        [
            [name, *own, sum(own), seconds[name], seconds["SciPy"] / seconds[name]]
            for name, own in successes.items()
        ],
    )
