"""The one object that calls the objective."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from de.kernels.jit import Floats
from de.kernels.ranking import best_index
from de.settings.protocol import checkpoint_shares


class Evaluator:
    """Owns the budget, the target, the best point so far and the trace.

    `observe` describes the algorithm's state, and is asked whenever a checkpoint is passed.
    """

    def __init__(
        self,
        error: Callable[[Floats], Floats],
        rules: dict[str, Any],
        observe: Callable[[], dict[str, float]],
    ) -> None:
        self._error = error
        self._observe = observe
        self.budget: int = rules["budget"]
        self._target, self._accuracy = (
            math.nan if rules[key] is None else rules[key] for key in ("target", "accuracy")
        )
        self._shares = checkpoint_shares(rules["checkpoints"])
        self._checkpoints = [max(1, round(share * self.budget)) for share in self._shares]
        self._rows: list[dict[str, float]] = []
        self.count = 0
        self.done = False
        self.first = self.best = math.nan
        self.best_x = np.empty(0)
        self.count_at_success: int | None = None

    def __call__(self, points: Floats) -> Floats:
        """The errors of the points, or of as many as the budget still covers."""
        count = self.count + len(points)
        if count > self.budget:
            points, count = points[: self.budget - self.count], self.budget
        errors = self._error(points)
        if count >= self._checkpoints[len(self._rows)]:
            self._record(errors)
        i = best_index(errors)
        lowest = errors.item(i)
        if lowest < self.best or math.isnan(self.best):
            self.best, self.best_x = lowest, points[i].copy()
            if self.count == 0:
                self.first = errors.item(0)
            if lowest <= self._accuracy and self.count_at_success is None:
                self.count_at_success = self.count + int(np.argmax(errors <= self._accuracy)) + 1
        self.count = count
        self.done = count == self.budget or self.best <= self._target
        return errors

    def _record(self, errors: Floats) -> None:
        observed = self._observe()
        running = np.fmin(np.fmin.accumulate(errors), self.best)
        while len(self._rows) < len(self._checkpoints):
            inside = self._checkpoints[len(self._rows)] - self.count
            if inside > len(errors):
                break
            self._rows.append(observed | {"error": running[inside - 1]})

    def trace(self) -> dict[str, Floats]:
        """A value per checkpoint. After an early stop the error stays and the rest is NaN."""
        rows = self._rows + [{"error": self.best}] * (len(self._checkpoints) - len(self._rows))
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {name: np.array([row.get(name, math.nan) for row in rows]) for name in names}
        where = {"checkpoint": np.array(self._shares), "evaluations": np.array(self._checkpoints)}
        return where | columns
