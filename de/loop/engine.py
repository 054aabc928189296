"""The generation loop, and `minimize`."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from de.kernels.jit import Floats, allocating_kernel, kernel
from de.kernels.streams import Purpose, stream
from de.loop import assembly
from de.loop.evaluator import Evaluator
from de.parts.state import State
from de.parts.survival import remove_worst, scheduled_size, select, update_archive
from de.problems.interface import Problem, from_objective
from de.recipes.catalog import ALGORITHMS
from de.recipes.recipe import Recipe, at_dimension, recipe
from de.settings.checks import SettingError, whole
from de.settings.protocol import protocol


@dataclass(frozen=True)
class Result:
    """The outcome of one run."""

    x: Floats  #: the best point evaluated
    fun: float  #: its value
    error: float  #: its value less the optimum; just its value if the optimum is unknown
    first_error: float  #: the error of the very first evaluation
    nfev: int  #: evaluations made
    nit: int  #: generations begun after the initial population
    success: bool  #: whether the error reached the accuracy
    evaluations_to_target: int | None  #: the evaluation that first reached it
    mutation_probability: float  #: the share of trial coordinates that came from mutants
    trace: dict[str, Floats] = field(repr=False)  #: error and adapted parameters by checkpoint


def evolve(problem: Problem, settings: Recipe, rules: dict[str, Any], seed: int) -> Result:
    """One run, from settings that are already checked."""
    low, high = (np.ascontiguousarray(side) for side in problem.bounds.T)
    spread = stream(seed, Purpose.POPULATION).random((settings["population"], problem.dim))
    s = State(np.minimum(low + spread * (high - low), high), seed, settings.get("archive", 0.0))

    algorithm = ALGORITHMS[settings["algorithm"]]
    control = assembly.control_of(settings, s)
    mutations = [assembly.mutation_of(name, settings) for name in algorithm.mutations]
    crossovers = [assembly.crossover_of(name, settings) for name in algorithm.crossovers]
    repair = assembly.repair_of(settings["repair"] if problem.bounded else "none")
    weak = settings["selection"] == "weak"
    final_size = settings["final_population"]
    generations = mutated = coordinates = 0

    def observe() -> dict[str, float]:
        used = {"F": _mean(s.F), "CR": _mean(s.CR)} if generations else {}
        return {"population": s.size, "variance": _variance(s.x)} | used | control.adapted()

    evaluate = Evaluator(problem.error_function(seed), rules, observe)
    s.values = evaluate(s.x)
    s.progress = evaluate.count / evaluate.budget
    while not evaluate.done:
        generations += 1
        control.sample(s)
        for k, mutate in enumerate(mutations):
            mutate(s, s.mutation_rows[k])
        for k, cross in enumerate(crossovers):
            mutated += cross(s, s.crossover_rows[k])
        coordinates += s.size * s.dim
        repair(s.bits, s.x, s.trials, low, high)
        values = evaluate(s.trials)
        if evaluate.done:
            break
        select(s.x, s.values, s.trials, values, weak, s.survived, s.gain)
        control.learn(s)
        s.progress = evaluate.count / evaluate.budget
        size = scheduled_size(s, final_size) if final_size else s.size
        if s.archive_rate:
            update_archive(s, size)
        if size < s.size:
            control.shrink(s, remove_worst(s, size))

    return Result(
        x=evaluate.best_x,
        fun=evaluate.best + (problem.optimum or 0.0),
        error=evaluate.best,
        first_error=evaluate.first,
        nfev=evaluate.count,
        nit=generations,
        success=evaluate.count_at_success is not None,
        evaluations_to_target=evaluate.count_at_success,
        mutation_probability=mutated / coordinates if coordinates else math.nan,
        trace=evaluate.trace(),
    )


@kernel
def _mean(values: Floats) -> float:
    return float(values.mean())  # numpy's own takes as long as a third of a generation


@allocating_kernel
def _variance(x: Floats) -> float:
    """The population's variance, averaged over the variables."""
    n, D = x.shape
    sums, squares = np.zeros(D), np.zeros(D)
    for i in range(n):
        for j in range(D):
            sums[j] += x[i, j]
    means = sums / n
    for i in range(n):
        for j in range(D):
            squares[j] += (x[i, j] - means[j]) ** 2
    return _mean(squares) / n


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> Any:
    """A context in which matrix products repeat: their last bits depend on the thread count."""
    return _thread_pools().limit(limits=1, user_api="blas")


def minimize(
    fun: Problem | Callable[..., Any],
    bounds: Any = None,
    *,
    algorithm: str = "de",
    mutation: str | Callable[..., Any] | None = None,
    crossover: str | Callable[..., Any] | None = None,
    control: Callable[..., Any] | None = None,
    budget: float | str = "10000*D",
    target: float | None = None,
    accuracy: float | None = None,
    checkpoints: int = 0,
    seed: int = 0,
    vectorized: bool = False,
    optimum: float | None = None,
    **parameters: Any,
) -> Result:
    """Minimise a benchmark problem or your own function. A run depends on nothing but these.

    Parameters
    ----------
    fun
        A `de.problem`, or a function from a point of shape (D,) to a number. With `vectorized`,
        from points of shape (n, D) to shape (n,). NaN ranks after every other value.
    bounds
        For your own function, one (low, high) pair per variable.
    algorithm, mutation, crossover
        Names, as `python -m pipeline --help` lists them. A mutation or crossover may also be
        your own function; None takes the algorithm's usual one.
    control
        Your own rule for F and CR, in place of the algorithm's.
    budget
        The exact number of evaluations, or a multiple of D such as "10000*D".
    target
        Stop after the generation in which the error gets this low.
    accuracy
        The error that counts as success: by default the target, or 1e-8 if the optimum is known.
    checkpoints
        Evenly spaced points of the trace, besides CEC 2014's fourteen.
    optimum
        The lowest value of your own function, if you know it. The error is measured from it.
    parameters
        population, repair, selection, F, CR and the other parameters of the chosen parts.

    Examples
    --------
    >>> import de
    >>> de.minimize(de.problem("cec2014", 1, dim=10), algorithm="shade", target=1e-8).success
    True
    >>> de.minimize(lambda x: x @ x, [(-5, 5)] * 3, population=30, CR=0.5, budget=1000).nfev
    1000
    """
    if not isinstance(fun, Problem):
        problem = from_objective(fun, bounds, vectorized, optimum)
    elif bounds is not None or optimum is not None:
        raise SettingError("a problem has its own bounds and optimum; see de.problem(bounds=...)")
    else:
        problem = fun
    parts = {"mutation": mutation, "crossover": crossover, "control": control}
    settings = at_dimension(recipe({"algorithm": algorithm} | parts | parameters), problem.dim)
    given = {"budget": budget, "target": target, "accuracy": accuracy, "checkpoints": checkpoints}
    rules = protocol(given, problem.dim, problem.optimum is not None)
    with one_blas_thread() if problem is fun else contextlib.nullcontext():
        return evolve(problem, settings, rules, whole(0)("seed", seed))
