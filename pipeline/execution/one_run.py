"""One run of a cell, apart from every other: its own imports, output and time limit."""

import contextlib
import faulthandler
import functools
import logging
import os
import signal
import tempfile
import threading
import time
import traceback
import warnings
from bdb import BdbQuit
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from de.kernels.jit import Matrix, Vector, blas_threads
from de.loop.run import Run
from de.problems import catalog
from de.problems.interface import Formula, Noise, Problem
from de.problems.own import own_problem
from pipeline.execution.scratch_files import Register
from pipeline.grid.model import Cell, Outcome
from pipeline.user_code import processes
from pipeline.user_code.functions import UserFunction
from pipeline.user_code.observation import ChangedInputError, Observation, observed

#: A run that has not heeded its time limit this many seconds later is ended with its process.
GRACE = 2.0
_KEPT_BYTES = 8_000  # from each end of what a run prints


@dataclass(frozen=True)
class Attempt:
    seed: int
    outcome: Outcome | None
    failure: str = ""  # a traceback
    printed: str = ""
    node: str = ""
    seen: Observation | None = None  # for a run of the user's code
    shared_file: str | None = None  # a scratch file that another worker's runs use too


class TimedOut(BaseException):
    """It is no `Exception`, so that the handlers in a user's code let it pass."""


class _Clock:
    """A run's time and its limit. Both stand still while kernels are compiled or loaded."""

    def __init__(self, limit: float | None, may_exit: bool) -> None:
        self._limit, self._may_exit = limit, may_exit
        self._spent, self._since, self._depth = 0.0, time.perf_counter(), 0

    @property
    def seconds(self) -> float:
        return self._spent + time.perf_counter() - self._since

    def _arm(self, seconds: float) -> None:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        if self._may_exit and seconds:
            faulthandler.dump_traceback_later(seconds + GRACE, exit=True, file=2)
        elif self._may_exit:
            faulthandler.cancel_dump_traceback_later()

    def _expire(self, number: int, frame: Any) -> None:
        processes.end_those_of_this_run()
        raise TimedOut(f"the run took more than its timeout of {self._limit:g} s")

    def _compiling(self, change: int) -> None:
        self._depth += change
        if change > 0 and self._depth == 1:
            self._spent = self.seconds
        self._since = time.perf_counter()
        if self._limit:
            self._arm(0 if self._depth else max(self._limit - self._spent, 1e-3))

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        from numba.core import event

        methods = {
            "on_start": lambda *_: self._compiling(1),
            "on_end": lambda *_: self._compiling(-1),
        }
        with contextlib.ExitStack() as stack:
            listener = type("Listener", (event.Listener,), methods)()
            stack.enter_context(event.install_listener("numba:compiler_lock", listener))
            if self._limit:
                stack.callback(
                    signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, self._expire)
                )
                stack.callback(self._arm, 0)
                self._arm(self._limit)
            self._since = time.perf_counter()
            yield


def can_limit_time() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def _captured(printed: list[str]) -> Iterator[None]:
    """Take all that Python, C code or a child process writes, with warnings and logging."""
    root = logging.getLogger()
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile())
        text = stack.enter_context(
            open(file.fileno(), "w", 1, "utf-8", "backslashreplace", closefd=False)
        )
        for descriptor in (1, 2):
            stack.callback(os.close, original := os.dup(descriptor))
            stack.callback(os.dup2, original, descriptor)
            os.dup2(file.fileno(), descriptor)
        stack.enter_context(contextlib.redirect_stdout(text))
        stack.enter_context(contextlib.redirect_stderr(text))
        stack.enter_context(warnings.catch_warnings())
        stack.callback(setattr, root, "handlers", root.handlers)
        stack.callback(root.setLevel, root.level)
        root.handlers = []
        try:
            yield
        finally:
            text.flush()
            size = file.seek(0, os.SEEK_END)
            kept = os.pread(file.fileno(), 2 * _KEPT_BYTES, 0)
            if size > len(kept):
                gap = f"\n[{size - len(kept):,} bytes are left out]\n".encode()
                kept = (
                    kept[:_KEPT_BYTES]
                    + gap
                    + os.pread(file.fileno(), _KEPT_BYTES, size - _KEPT_BYTES)
                )
            printed.append(kept.decode(errors="replace"))


def _with_threads(formula: Formula, threads: int) -> Formula:
    """Only the objective gets them, so that the engine's last bits stay as with one thread."""

    def threaded(X: Matrix, noise: Noise) -> Vector:
        with blas_threads(threads):
            return formula(X, noise)

    return threaded if threads > 1 else formula


def _loaded(function: UserFunction) -> Callable[..., Any]:
    """Under its own name, for messages."""
    scoped = functools.partial(function.scoped(function.load()))
    scoped.__name__ = function.name  # type: ignore[attr-defined]
    return scoped


def _problem(cell: Cell, seed: int, threads: int) -> Problem:
    options = cell.problem.settings.options
    if (objective := cell.problem.objective) is None:
        return catalog.build(cell.problem.settings, seed)
    plain = own_problem(
        objective.load(),
        options["bounds"],
        options["vectorized"],
        options["optimum"],
        constraints=list(map(_loaded, options.get("constraints", ()))),
        equalities=list(map(_loaded, options.get("equalities", ()))),
        steps=options.get("steps"),
    )
    key = "_measures" if plain._measures else "_formula"  # whichever the run calls
    formula: Any = _with_threads(objective.scoped(getattr(plain, key)), threads)
    return replace(plain, **{key: formula}).arranged(options, seed)


def process_mark(cell: Cell, seed: int) -> str:
    """On the processes that a run starts. It begins with a bundle's token."""
    return f"{cell.user_functions[0].reader.token} {cell.run_id(seed)}"


def _alone(
    cell: Cell, seed: int, seen: Observation | None, on_overwrite: Callable[[str], None] | None
) -> contextlib.AbstractContextManager[None]:
    if not cell.has_user_code:
        return contextlib.nullcontext()
    readers = [function.reader for function in cell.user_functions]
    return observed(readers, seed, seen or Observation(), process_mark(cell, seed), on_overwrite)


def run(
    cell: Cell,
    seed: int,
    node: str = "",
    timeout: float | None = None,
    *,
    threads: int = 1,
    may_exit: bool = False,
    seen: Observation | None = None,
    on_overwrite: Callable[[str], None] | None = None,
) -> Outcome:
    clock = _Clock(timeout, may_exit)
    with _alone(cell, seed, seen, on_overwrite), clock.running():
        problem = _problem(cell, seed, threads)
        result = Run(problem, cell.config.recipe, cell.config.protocol, seed).complete()
        g = h = None
        if cell.problem.is_constrained:
            (g,), (h,) = problem._g_and_h(result.x[None])
    permutation = problem.order if cell.problem.objective or cell.problem.engineering else None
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
        seconds=clock.seconds,
        node=node,
        x=result.x if permutation is None else result.x[permutation],  # as the objective got it
        last_mutation_probability=result.last_mutation_probability,
        target_hits=result.target_hits,
        permutation=permutation,
        violation=result.violation,
        feasible=result.feasible,
        constraint_values=g,
        equality_values=h,
        initial_error=result.initial_error,
        traced=tuple(result.trace),
        trace=np.array(list(result.trace.values())),
    )


class Timing(NamedTuple):
    seconds: float
    evaluations: int
    is_all_compiled: bool


def timed(cell: Cell, seed: int) -> Timing:
    """The run alone: without importing the user's files, building the problem, or compiling."""
    clock = _Clock(None, may_exit=False)
    with _alone(cell, seed, None, None):
        for function in cell.user_functions:
            function.load()
        problem = _problem(cell, seed, threads=1)
        with clock.running():
            run = Run(problem, cell.config.recipe, cell.config.protocol, seed)
            evaluations = run.complete().nfev
            return Timing(clock.seconds, evaluations, run.is_all_compiled)


def attempt(
    cell: Cell,
    seed: int,
    node: str,
    timeout: float | None,
    *,
    in_worker: bool,
    threads: int = 1,
    register: Register | None = None,
) -> Attempt:
    """In a worker, what the user's code prints is kept, and a hung run may end the process."""
    printed: list[str] = []
    outcome, failure = None, ""
    seen = Observation() if cell.has_user_code else None
    with _captured(printed) if in_worker and cell.has_user_code else contextlib.nullcontext():
        try:
            outcome = run(
                cell,
                seed,
                node,
                timeout,
                threads=threads,
                may_exit=in_worker,
                seen=seen,
                on_overwrite=register.add if register else None,
            )
        except BdbQuit:  # the user has left the debugger
            if not in_worker:
                raise KeyboardInterrupt from None
            failure = "breakpoint() needs a terminal: run the sweep with workers=0"
        except ChangedInputError as error:
            failure = str(error)
        except (Exception, SystemExit, TimedOut):
            failure = traceback.format_exc()
    shared_file = register.shared(seen.scratch) if register and seen else None
    return Attempt(seed, outcome, failure, "".join(printed), node, seen, shared_file)
