"""What the loop sees of any objective, built in or a user's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from de.kernels.jit import Floats
from de.kernels.streams import Purpose, stream
from de.problems.suites import is_official
from de.settings.checks import SettingError, box, flag, number

#: From points of shape (n, D), and a source of noise if there is to be any, to n errors.
Formula = Callable[[Floats, np.random.Generator | None], Floats]


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to minimise. Call it for values; `error` leaves out the optimum's value."""

    name: str
    _formula: Formula = field(repr=False)
    bounds: Floats = field(repr=False)  #: shape (D, 2)
    optimum: float | None  #: the lowest value, if known
    solution: Floats | None = field(default=None, repr=False)  #: where that is taken, if known
    bounded: bool = True  #: False if the bounds are for initialisation only
    noisy: bool = False
    official: bool = True  #: False if it uses a generated matrix
    seed: int = 0

    @property
    def dim(self) -> int:
        return len(self.bounds)

    def error_function(self, seed: int) -> Callable[[Floats], Floats]:
        """`error` without its checks, and with the noise that belongs to this seed."""
        formula, noise = self._formula, stream(seed, Purpose.NOISE) if self.noisy else None
        return lambda X: formula(X, noise)

    @cached_property
    def _noise(self) -> np.random.Generator | None:
        return stream(self.seed, Purpose.NOISE) if self.noisy else None

    def error(self, X: ArrayLike) -> Floats:
        """The errors of points of shape (n, D), or of one point of shape (D,)."""
        points = np.array(X, dtype=float, order="C")
        if points.ndim not in (1, 2) or points.shape[-1] != self.dim:
            raise ValueError(f"{self.name} takes shape (n, {self.dim}), not {points.shape}")
        errors = self._formula(points.reshape(-1, self.dim), self._noise)
        return errors.reshape(points.shape[:-1])[()]

    def __call__(self, X: ArrayLike) -> Floats:
        return self.error(X) + (self.optimum or 0.0)

    def arranged(self, settings: Mapping[str, Any], seed: int) -> "Problem":
        """With the options that every problem takes. Permuted, it is f(x[P])."""
        bounds = self.bounds if settings["bounds"] is None else np.array(settings["bounds"])
        noisy = settings.get("noise", False)
        plain = replace(self, bounds=bounds, noisy=noisy, official=is_official(settings), seed=seed)
        if not (settings["permute"] or settings["swaps"]) or self.dim == 1:
            return plain
        rng = stream(seed, Purpose.PERMUTATION)
        order = rng.permutation(self.dim) if settings["permute"] else np.arange(self.dim)
        for _ in range(settings["swaps"]):
            i, j = rng.choice(self.dim, size=2, replace=False)
            order[i], order[j] = order[j], order[i]
        back = np.argsort(order)
        return replace(
            plain,
            _formula=partial(_permuted, self._formula, order),
            bounds=bounds[back],
            solution=None if self.solution is None else self.solution[back],
        )


def _permuted(formula: Formula, order: Any, X: Floats, noise: np.random.Generator | None) -> Floats:
    return formula(X.take(order, axis=1), noise)


def cube(low: float, high: float, dim: int) -> Floats:
    return np.tile([float(low), float(high)], (dim, 1))


def from_objective(
    objective: Callable[..., Any], bounds: Any, vectorized: bool, optimum: float | None
) -> Problem:
    """A user's function as a problem."""
    if not callable(objective):
        raise SettingError(f"the objective must be a function, not {objective!r}")
    name = getattr(objective, "__name__", "objective")
    optimum = None if optimum is None else number()("optimum", optimum)
    formula = partial(_call, objective, name, flag("vectorized", vectorized), optimum)
    return Problem(name, formula, np.array(box(bounds)), optimum)


def _call(
    objective: Callable[..., Any],
    name: str,
    vectorized: bool,
    optimum: float | None,
    X: Floats,
    noise: np.random.Generator | None,
) -> Floats:
    points = X.copy()  # the objective may write to what it is given
    result = objective(points) if vectorized else [objective(x) for x in points]
    try:
        values = np.asarray(result)
    except ValueError:
        values = np.asarray(result, dtype=object)
    if values.shape not in ((len(X),), (len(X), 1)):
        if vectorized:
            raise ValueError(
                f"objective {name} returned shape {values.shape} for points of shape {X.shape}; "
                f"with vectorized=true it must return shape ({len(X)},)"
            )
        raise ValueError(
            f"objective {name} returned shape {values.shape[1:]} for one point; it must return "
            "one number"
        )
    if values.dtype.kind not in "fiub":
        raise ValueError(f"objective {name} must return real numbers, not {values.flat[0]!r}")
    errors = values.astype(float).ravel()
    if optimum is None:
        return errors
    errors -= optimum
    if (errors < -1e-12 * max(1.0, abs(optimum))).any():  # allowing for rounding
        raise ValueError(
            f"objective {name} returned {np.nanmin(values).item()!r}, below its declared "
            f"optimum {optimum!r}"
        )
    return errors
