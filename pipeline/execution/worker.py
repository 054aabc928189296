"""What a Ray worker does: a batch of runs in, plain results out. It touches no storage."""

import socket
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline import versions
from pipeline.grid import user_code
from pipeline.grid.model import Cell
from pipeline.grid.user_code import Reference

#: A batch hands back what it has rather than run past this many seconds, since a finished run
#: is safe only once the driver has it.
TIME_SLICE = 8.0


class Outcome(NamedTuple):
    seed: int
    error: float
    value: float
    evaluations: int
    success: bool
    evaluations_to_target: int | None
    generations: int
    mutation_probability: float
    first_error: float
    seconds: float
    node: str
    x: NDArray[np.float64]
    traced: tuple[str, ...]  # the names of the rows of `trace`
    trace: NDArray[np.float64]


@dataclass
class Reply:
    """What became of one cell's seeds. Those in neither list were not started."""

    finished: list[Outcome] = field(default_factory=list)
    failed: list[tuple[int, str]] = field(default_factory=list)  # seed and traceback


class Mismatch(NamedTuple):
    node: str
    differences: list[str]


def run(cell: Cell, seed: int, node: str = "") -> Outcome:
    from numba.core.event import install_timer

    from de.loop.engine import evolve
    from de.problems import problem
    from de.problems.interface import from_objective

    options = dict(cell.problem.settings)
    if objective := options.get("objective"):
        own = (options["bounds"], options["vectorized"], options["optimum"])
        built = from_objective(objective.load(), *own).arranged(options, seed)
    else:
        built = problem(**options, seed=seed)
    recipe = {k: v.load() if isinstance(v, Reference) else v for k, v in cell.setup.recipe.items()}
    compiling: list[float] = []
    start = time.perf_counter()
    with install_timer("numba:compiler_lock", compiling.append):
        result = evolve(built, recipe, cell.setup.rules, seed)
    return Outcome(
        seed=seed,
        error=result.error,
        value=result.fun,
        evaluations=result.nfev,
        success=result.success,
        evaluations_to_target=result.evaluations_to_target,
        generations=result.nit,
        mutation_probability=result.mutation_probability,
        first_error=result.first_error,
        seconds=time.perf_counter() - start - sum(compiling),
        node=node,
        x=result.x,
        traced=tuple(result.trace),
        trace=np.array(list(result.trace.values())),
    )


def node_name() -> str:
    import ray

    return f"{socket.gethostname()}/{ray.get_runtime_context().get_node_id()[:8]}"


def check_versions(driver: dict[str, str]) -> Mismatch | None:
    differences = versions.mismatches(driver)
    return Mismatch(node_name(), differences) if differences else None


def run_batch(batch: Sequence[Cell], context: dict[str, Any]) -> list[Reply] | Mismatch:
    if mismatch := check_versions(context["versions"]):
        return mismatch
    from de.loop.engine import one_blas_thread

    user_code.BUNDLES.update(context["bundles"])
    node, replies = node_name(), [Reply() for _ in batch]
    start = time.monotonic()
    expected = 0.0  # seconds per evaluation, going by the run before
    with one_blas_thread():
        for cell, reply in zip(batch, replies, strict=True):
            for seed in cell.seeds:
                ahead = time.monotonic() - start + expected * cell.setup.rules["budget"]
                if (replies[0].finished or replies[0].failed) and ahead > TIME_SLICE:
                    return replies
                try:
                    outcome = run(cell, seed, node)
                except (Exception, SystemExit):
                    reply.failed.append((seed, traceback.format_exc()))
                else:
                    reply.finished.append(outcome)
                    expected = outcome.seconds / outcome.evaluations
    return replies
