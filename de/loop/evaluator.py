"""Every evaluation of a run goes through here."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from de.kernels.feasibility import ERROR, VIOLATION
from de.kernels.jit import Indices, Matrix, Vector, allocating_kernel, kernel
from de.kernels.struct import Struct
from de.problems.interface import Evaluate
from de.settings.protocol import Protocol

#: Compiled code returns to Python after about this many coordinates, so that signals are seen.
COORDINATES_PER_PAUSE = 1_000_000


class Evaluator(Struct):
    """Owns the budget, the target, the best point so far and its error at each checkpoint."""

    budget: int
    target: float
    accuracy: float
    count: int
    done: bool
    first: float
    initial: float  # the best error of the first points that were evaluated together
    best: float
    best_violation: float  # of the same point
    best_x: Vector
    count_at_success: int  # 0 until then
    checkpoints: Indices  # and a last one that is never reached
    checkpoint_errors: Vector
    passed: int  # how many checkpoints
    levels: Vector  # falling errors
    hits: Indices  # the evaluation that first reached each, or 0
    reached: int  # how many levels

    def __init__(
        self,
        dim: int,
        protocol: Protocol,
        checkpoints: Sequence[int],
        levels: Sequence[float],
    ) -> None:
        self.budget = protocol.budget
        self.target = math.nan if protocol.target is None else protocol.target
        self.accuracy = math.nan if protocol.accuracy is None else protocol.accuracy
        self.first = self.initial = self.best = math.nan
        self.best_x = np.full(dim, np.nan)
        self.checkpoints = np.array([*checkpoints, 2**62])
        self.checkpoint_errors = np.full(len(checkpoints), np.nan)
        self.levels = np.array(levels, dtype=float)
        self.hits = np.zeros(len(levels), np.int64)

    @kernel
    def record(self, points: Matrix, errors: Vector) -> None:
        best, improved = self.best, -1
        count, checkpoint = self.count, self.checkpoints[self.passed]
        if count == 0:
            self.first = errors[0]
        for i, error in enumerate(errors):
            count += 1
            if not error >= best and (
                error < best or (math.isnan(best) and (i == 0 or not math.isnan(error)))
            ):
                best, improved = error, i
                if best <= self.accuracy and not self.count_at_success:
                    self.count_at_success = count
                while self.reached < len(self.levels) and best <= self.levels[self.reached]:
                    self.hits[self.reached] = count
                    self.reached += 1
            while count == checkpoint:
                self.checkpoint_errors[self.passed] = best
                self.passed += 1
                checkpoint = self.checkpoints[self.passed]
        if improved >= 0:
            for j in range(len(self.best_x)):
                self.best_x[j] = points[improved, j]
        if self.count == 0:
            self.initial = best
        self.count, self.best = count, best
        self.done = count == self.budget or best <= self.target


class Calling(Struct):
    """Calls the objective on the evaluator's behalf, and never beyond its budget."""

    evaluator: Evaluator
    objective: Evaluate
    record: Evaluate

    def __init__(self, evaluator: Evaluator, objective: Evaluate) -> None:
        self.evaluator, self.objective, self.record = evaluator, objective, evaluator.record

    @kernel
    def evaluate(self, points: Matrix, errors: Vector) -> None:
        """Write the errors of the points, or of as many as the budget still covers."""
        left = self.evaluator.budget - self.evaluator.count
        if len(points) > left:
            points, errors = points[:left], errors[:left]
        self.objective(points, errors)
        self.record(points, errors)

    @allocating_kernel
    def measure(self, points: Matrix, measures: Matrix) -> None:
        """Likewise, write a row of each point's error and violation."""
        points = points[: self.evaluator.budget - self.evaluator.count]
        errors = np.empty(len(points))
        self.objective(points, errors)
        self.record(points, errors)
        for i in range(len(points)):
            measures[i, ERROR], measures[i, VIOLATION] = errors[i], 0.0


class Finished(BaseException):
    """Leaves a user's code once its run is over. Handlers of `Exception` let it pass."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator


@contextlib.contextmanager
def until_finished(evaluator: Evaluator) -> Iterator[None]:
    """The context in which to call code that evaluates points.

    That code may call `de.minimize`, whose run must not take the outer one's end for its own.
    """
    try:
        yield
    except Finished as end:
        if end.evaluator is not evaluator:
            raise
