"""DE/rand/1/bin with N 100, F 0.5 and CR 0.9, here and in other libraries, on one core."""

from typing import Any

import numpy as np

import de
from benchmarks.engine import ours
from benchmarks.timing import Contender, race, show
from de.problems.catalog import SUITES

N = 100
GENERATIONS = 1000  # the initial population included
BUDGET = N * GENERATIONS
DIMS = (10, 30, 50)
_SLOW_IN_PYGMO = {"cec2013": (9, 16, 24, 25, 26, 27), "cec2014": (6, 12, 19, 22, 26, 27, 29, 30)}


def _pygmo(
    function: int, dim: int, size: int = N, budget: int = BUDGET, suite: str = "cec2014"
) -> Contender:
    import pygmo as pg

    problem = pg.problem(getattr(pg, suite)(function, dim))

    def run(seed: int) -> int:
        rand_1_bin = pg.de(budget // size - 1, F=0.5, CR=0.9, variant=7, ftol=0, xtol=0, seed=seed)
        return (
            pg.algorithm(rand_1_bin)
            .evolve(pg.population(problem, size, seed=seed))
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


def _times(suite: str, dim: int, size: int, **settings: Any) -> list[tuple[float, float]]:
    """pygmo's time and ours on each function. The slow ones get fewer evaluations from pygmo."""
    found = []
    for function in SUITES[suite].usual_functions:
        budget = 2_000 if function in _SLOW_IN_PYGMO[suite] else 20_000
        contenders = {
            "pygmo": _pygmo(function, dim, size, budget, suite),
            "ours": ours(de.problem(suite, function, dim), BUDGET, population=size, **settings),
        }
        times = race(contenders, 5, seconds=0.4)
        found.append((times["pygmo"], times["ours"]))
    return found


def pygmo() -> None:
    cases = [(dim, size, "deferred") for dim in DIMS for size in (10, 20, 100)]
    _against_pygmo("cec2014", [*cases, (30, 100, "immediate")])


def pygmo2013() -> None:
    _against_pygmo("cec2013", [(dim, 100, "deferred") for dim in DIMS])


def _against_pygmo(suite: str, cases: list[tuple[int, int, str]]) -> None:
    rows = []
    for dim, size, updating in cases:
        theirs, own = np.transpose(_times(suite, dim, size, updating=updating))
        ratios = theirs / own
        rows.append(
            [
                *(dim, size, updating, float(np.median(own)), float(np.exp(np.log(ratios).mean()))),
                *(float(theirs.sum() / own.sum()), float(np.median(ratios))),
                f"{ratios.min():.2f} (F{ratios.argmin() + 1})",
            ]
        )
    header = ["D", "N", "updating", "our median, µs", "geometric mean", "of the sums", "median"]
    show([*header, "least"], rows)


def minionpy() -> None:
    """The newer algorithms at their own defaults, for 100,000 evaluations."""
    import minionpy as peer

    names = {
        "shade11": "LSHADE",  # it has no SHADE; this one is told not to shrink
        "lshade_cnepsin": "LSHADE_cnEpSin",
        "nlshade_lbc": "NLSHADE_LBC",
        "lsrtde": "LSRTDE",
        "rdex": "RDEX",
    }

    def theirs(name: str, function: int, dim: int) -> Contender:
        objective = peer.CEC2017Functions(function, dim)
        options: dict[str, Any] = {"x_tol": -1.0, "f_tol": -1.0}
        if name == "shade11":
            options |= {"population_size": 100, "minimum_population_size": 100, "memory_size": dim}
        given = {"algo": names[name], "maxevals": BUDGET, "options": options}
        return lambda seed: (
            peer.Minimizer(objective, objective.bounds, seed=seed, **given).optimize().nfev
        )

    rows = []
    for name in names:
        rows.append([name])
        for dim in (10, 30):
            ratios = []
            for function in (1, *range(3, 31)):
                problem = de.problem("cec2017", function, dim)
                own = ours(problem, BUDGET, algorithm=name, population=None)
                times = race({"theirs": theirs(name, function, dim), "ours": own}, 1)
                ratios.append(times["theirs"] / times["ours"])
            rows[-1].append(f"{np.median(ratios):.1f} ({min(ratios):.1f})")
    show(["times minionpy's speed: median (least)", "D 10", "D 30"], rows)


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
