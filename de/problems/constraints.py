"""A user's constraints. What they return is read as a person means it, or refused."""

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np

from de.kernels.feasibility import violations_of
from de.kernels.jit import Matrix, Vector
from de.problems.interface import Noise
from de.problems.objective import as_real
from de.settings.checks import SettingError
from de.settings.signatures import name_of

_ROWS = (
    "each row is a point, and each column of the answer a constraint, as in "
    "np.column_stack([g1, g2])"
)


def _holds_truth_values(result: Any) -> bool:
    if isinstance(result, list | tuple):
        return any(_holds_truth_values(item) for item in result if not isinstance(item, float))
    return isinstance(result, bool) or getattr(result, "dtype", None) == np.bool_


class _Function:
    """One function of the user's, as a function from n points to n rows of its values."""

    def __init__(self, title: str, function: Callable[..., Any], vectorized: bool) -> None:
        self.title, self._function, self._vectorized = title, function, vectorized
        self._count: int | None = None  # of its values, from the first call on

    def __call__(self, X: Matrix) -> Matrix:
        if not len(X):
            return np.empty((0, self._count or 0))
        if not self._vectorized:
            return np.array([self._at_one(x) for x in X])
        if self._count is None and len(X) > 1:
            # Only the answer for one point shows for sure whether its rows are the points.
            return np.vstack([self._at_all(X[:1]), self._at_all(X[1:])])
        return self._at_all(X)

    def _refuse(self, fault: str, X: Any) -> NoReturn:
        where = f", at x = {X.tolist()!r:.400}" if X.ndim == 1 else ""
        raise ValueError(f"{self.title} {fault}{where}")

    def _numbers(self, result: Any, X: Any) -> Any:
        """As a new array, since the function may use its own again."""
        if _holds_truth_values(result):
            self._refuse("returned True or False, where a number must say by how much", X)
        try:
            array = np.asanyarray(result)
        except ValueError:  # of unequal lengths
            array = np.array(None)
        if array.dtype.kind in "fiu":
            floats = array.astype(float)
            return (
                floats if type(floats) is np.ndarray else np.asarray(np.ma.filled(floats, math.nan))
            )
        reals = [as_real(item) for item in array.flat]
        if None in reals:
            self._refuse(f"must return real numbers in one array or list, not {result!r:.80}", X)
        return np.array(reals, dtype=float).reshape(array.shape)

    def _check_count(self, count: int, X: Any) -> None:
        if self._count is None:
            self._count = count
        if count != self._count:
            fault = f"returned {count} values for a point, after {self._count} for earlier ones"
            self._refuse(f"{fault}; it must always return as many", X)

    def _at_one(self, x: Vector) -> Vector:
        values = self._numbers(self._function(x.copy()), x)
        if values.ndim > 1 and max(values.shape) != values.size:
            fault = f"returned shape {values.shape} for one point"
            self._refuse(f"{fault}; it must return a number or a list of numbers", x)
        self._check_count(values.size, x)
        return values.ravel()

    def _at_all(self, X: Matrix) -> Matrix:
        try:
            result = self._function(X.copy())
        except (IndexError, ValueError) as error:
            if self._count is None:
                error.add_note(f"With vectorized=true it was given shape {X.shape}: {_ROWS}")
            raise
        values = self._numbers(result, X)
        if values.ndim not in (1, 2) or len(values) != len(X):
            fault = f"returned shape {values.shape} for points of shape {X.shape}"
            self._refuse(f"{fault}; with vectorized=true {_ROWS}", X)
        values = values[:, None] if values.ndim == 1 else values
        self._check_count(values.shape[1], X)
        return values


class _Between:
    """One of SciPy's constraints, lb <= c(x) <= ub. As in SciPy, c gets one point at a time."""

    def __init__(self, constraint: Any, dim: int) -> None:
        title = f"constraints {type(constraint).__name__}"
        if hasattr(constraint, "A") and constraint.A.shape[1] != dim:
            raise SettingError(
                f"{title} has {constraint.A.shape[1]} columns, but there are {dim} variables"
            )
        function = constraint.A.dot if hasattr(constraint, "A") else constraint.fun
        self._function = _Function(title, function, vectorized=False)
        try:
            limits = np.array(np.broadcast_arrays(constraint.lb, constraint.ub), dtype=float)
        except (TypeError, ValueError):
            raise SettingError(f"{title} needs lb and ub to be numbers of one shape") from None
        self._low, self._high = limits.reshape(2, -1)
        can_be_met = (self._low <= self._high) & (self._low < math.inf) & (self._high > -math.inf)
        if not can_be_met.all():
            raise SettingError(
                f"{title} can never be met: lb is {constraint.lb}, and ub is {constraint.ub}"
            )

    def __call__(self, X: Matrix) -> tuple[Matrix, Matrix]:
        c = self._function(X)
        if len(X) and len(self._low) not in (1, c.shape[1]):
            raise ValueError(
                f"{self._function.title} returned {c.shape[1]} values, but its lb and ub have "
                f"{len(self._low)}"
            )
        low, high = np.resize(self._low, c.shape[1]), np.resize(self._high, c.shape[1])
        is_equality = low == high
        has_low, has_high = (np.isfinite(limit) & ~is_equality for limit in (low, high))
        g = np.hstack([low[has_low] - c[:, has_low], c[:, has_high] - high[has_high]])
        return g, c[:, is_equality] - low[is_equality]


def listed(given: Any) -> Sequence[Any]:
    if given is None:
        return []
    return given if isinstance(given, list | tuple) else [given]


def _is_scipys(given: Any) -> bool:
    return hasattr(given, "lb") and (hasattr(given, "fun") or hasattr(given, "A"))


def _functions(setting: str, given: Sequence[Any], vectorized: bool) -> Iterator[_Function]:
    for function in given:
        if not callable(function) or inspect.iscoroutinefunction(function):
            allowed = {
                "constraints": "a function g with g(x) <= 0, SciPy's NonlinearConstraint or "
                "LinearConstraint",
                "equalities": "a function h with h(x) = 0",
            }
            raise SettingError(
                f"{setting} must be {allowed[setting]}, or a list of such, not {function!r:.80}"
            )
        yield _Function(f"{setting} {name_of(function)}", function, vectorized)


class UserConstraints:
    """Each argument is one constraint or a list of them."""

    def __init__(self, constraints: Any, equalities: Any, dim: int, vectorized: bool) -> None:
        plain = [one for one in listed(constraints) if not _is_scipys(one)]
        self._inequalities = list(_functions("constraints", plain, vectorized))
        self._equalities = list(_functions("equalities", listed(equalities), vectorized))
        self._scipys = [_Between(one, dim) for one in listed(constraints) if _is_scipys(one)]

    def values(self, X: Matrix) -> tuple[Matrix, Matrix]:
        """The points' g, and their h."""
        none = np.empty((len(X), 0))
        pairs = [(g(X), none) for g in self._inequalities]
        pairs += [(none, h(X)) for h in self._equalities]
        pairs += [between(X) for between in self._scipys]
        return np.hstack([g for g, _ in pairs]), np.hstack([h for _, h in pairs])

    def violations(self, X: Matrix, noise: Noise = None) -> Vector:
        (g, h), found = self.values(X), np.empty(len(X))
        violations_of(np.ascontiguousarray(np.hstack([g, h])), g.shape[1], found)
        return found
