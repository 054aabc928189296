"""DE/rand/1/bin with N 100, F 0.5 and CR 0.9, here and in other libraries, on one core."""

from collections.abc import Callable
from typing import Any

import numpy as np

import de
from benchmarks.engine import ours
from benchmarks.timing import Contender, race, show

N = 100
GENERATIONS = 1000  # the initial population included
BUDGET = N * GENERATIONS
DIMS = (10, 30, 50)


def _pygmo(function: int, dim: int) -> Contender:
    import pygmo as pg

    problem = pg.problem(pg.cec2014(function, dim))

    def run(seed: int) -> int:
        rand_1_bin = pg.de(GENERATIONS - 1, F=0.5, CR=0.9, variant=7, ftol=0, xtol=0, seed=seed)
        return (
            pg.algorithm(rand_1_bin)
            .evolve(pg.population(problem, N, seed=seed))
            .problem.get_fevals()
        )

    return run


def _minionpy(function: int, dim: int) -> Contender:
    import minionpy

    objective = minionpy.CEC2014Functions(function, dim)
    options = {"population_size": N, "mutation_strategy": "rand1bin", "x_tol": 0.0}
    options |= {"mutation_rate": 0.5, "crossover_rate": 0.9}

    def run(seed: int) -> int:
        given = {"maxevals": BUDGET, "seed": seed, "options": options}
        return minionpy.Differential_Evolution(objective, objective.bounds, **given).optimize().nfev

    return run


def _scipy(problem: de.Problem) -> Contender:
    from scipy.optimize import differential_evolution

    def run(seed: int) -> int:
        result = differential_evolution(
            lambda X: problem.error(X.T),
            problem.bounds,
            strategy="rand1bin",
            init=np.random.default_rng(seed).uniform(-100, 100, (N, problem.dim)),
            maxiter=GENERATIONS - 1,
            mutation=0.5,
            recombination=0.9,
            tol=0,
            polish=False,
            updating="deferred",
            vectorized=True,
            rng=seed,
        )
        return N * (result.nit + 1)

    return run


def _pymoo(problem: de.Problem) -> Contender:
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):  # type: ignore[misc]
        def _evaluate(self, X: Any, out: dict[str, Any], *more: Any, **options: Any) -> None:
            out["F"] = problem.error(X)

    def run(seed: int) -> int:
        wrapped = Wrapped(n_var=problem.dim, xl=-100.0, xu=100.0)
        algorithm = DE(pop_size=N, variant="DE/rand/1/bin", F=0.5, CR=0.9)
        return minimize(
            wrapped, algorithm, ("n_eval", BUDGET), seed=seed
        ).algorithm.evaluator.n_eval

    return run


def _repeated(work: Callable[[Any], Any], argument: Any) -> Contender:
    def run(seed: int) -> int:
        for _ in range(GENERATIONS):
            work(argument)
        return BUDGET

    return run


def pygmo() -> None:
    summary, ratios = [], {}
    for dim in DIMS:
        rng = np.random.default_rng(dim)
        X, matrix = rng.uniform(-100, 100, (N, dim)), rng.normal(size=(dim, dim))
        times = []
        for function in range(1, 31):
            problem = de.problem("cec2014", function, dim)
            contenders = {
                "pygmo": _pygmo(function, dim),
                "ours": ours(problem, BUDGET),
                "objective": _repeated(problem.error_function(0), X),
                "product": _repeated(X.dot, matrix),
            }
            times.append(race(contenders, 9, seconds=1.5))
        mean = {name: float(np.mean([own[name] for own in times])) for name in times[0]}
        ratios[dim] = [own["pygmo"] / own["ours"] for own in times]
        summary.append(
            [
                *(dim, mean["pygmo"], mean["ours"], mean["pygmo"] / mean["ours"]),
                f"{min(ratios[dim]):.1f} (F{np.argmin(ratios[dim]) + 1})",
                *(f"{mean['objective'] / mean['ours']:.0%}", mean["product"]),
            ]
        )
    rows = ([f"F{k + 1}", *(ratios[dim][k] for dim in DIMS)] for k in range(30))
    show(["times pygmo's speed", *(f"D {dim}" for dim in DIMS)], rows)
    header = ["D", "pygmo, µs", "ours, µs", "ratio", "least ratio"]
    show([*header, "objective's share", "one matrix product, µs"], summary)


def others() -> None:
    """SciPy and pymoo have no CEC 2014, and are given our vectorised objective."""
    rows = []
    for function in (1, 6, 9, 23):
        problem = de.problem("cec2014", function, 30)
        contenders = {
            "ours": ours(problem, BUDGET),
            "pygmo": _pygmo(function, 30),
            "minionpy": _minionpy(function, 30),
            "SciPy": _scipy(problem),
            "pymoo": _pymoo(problem),
        }
        rows.append([f"F{function}", *race(contenders, 3, seconds=5).values()])
    show(["µs at D 30", *contenders], rows)
