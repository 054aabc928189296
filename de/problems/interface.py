"""What the loop sees of any objective, built in or a user's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from de.kernels.jit import Indices, Matrix, Vector, allocating_kernel
from de.kernels.streams import Purpose, stream
from de.kernels.struct import Struct

Noise = np.random.Generator | None
#: From points of shape (n, D), and a source of noise if there is to be any, to n errors.
Formula = Callable[[Matrix, Noise], Vector]
#: Writes the errors of the points into its second argument.
Evaluate = Callable[[Matrix, Vector], None]


class CompiledFormula(Struct):
    """A formula without noise that the compiled loop can call, through its method `evaluate`."""

    def evaluate(self, X: Matrix, f: Vector) -> None:
        raise NotImplementedError

    def __call__(self, X: Matrix, noise: Noise = None) -> Vector:
        f = np.empty(len(X))
        self.evaluate(X, f)
        return f


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to minimise. Call it for values; `error` leaves out the optimum's value."""

    name: str
    _formula: Formula = field(repr=False)
    bounds: Matrix = field(repr=False)  #: shape (D, 2)
    optimum: float | None  #: the lowest value, if known
    solution: Vector | None = field(default=None, repr=False)  #: where that is taken, if known
    bounded: bool = True  #: False if the bounds are for initialisation only
    noisy: bool = False
    official: bool = True  #: False if it uses a generated matrix
    seed: int = 0
    suite: str | None = None
    #: If the variables are reordered, the plain function is called at x[order].
    order: Indices | None = field(default=None, repr=False)

    @property
    def dim(self) -> int:
        return len(self.bounds)

    def error_function(self, seed: int) -> Callable[[Matrix], Vector]:
        """`error`, with the noise that belongs to this seed."""
        return replace(self, seed=seed).error

    def _noise_of(self, seed: int) -> Noise:
        return stream(seed, Purpose.NOISE) if self.noisy else None

    def _for_the_loop(self, seed: int) -> Evaluate:
        if isinstance(self._formula, CompiledFormula):
            return self._formula.evaluate
        formula, noise = self._formula, self._noise_of(seed)
        if noise and hasattr(formula, "compiled") and (compiled := formula.compiled(noise)):
            return compiled

        def evaluate(X: Matrix, f: Vector) -> None:
            f[:] = formula(X, noise)

        return evaluate

    @cached_property
    def _noise(self) -> Noise:
        return self._noise_of(self.seed)

    def error(self, X: ArrayLike) -> Vector:
        """The errors of points of shape (n, D), or of one point of shape (D,)."""
        points = np.array(X, dtype=float, order="C")
        if points.ndim not in (1, 2) or points.shape[-1] != self.dim:
            raise ValueError(f"{self.name} takes shape (n, {self.dim}), not {points.shape}")
        errors = self._formula(points.reshape(-1, self.dim), self._noise)
        return errors.reshape(points.shape[:-1])[()]

    def __call__(self, X: ArrayLike) -> Vector:
        return self.error(X) + (self.optimum or 0.0)

    def arranged(self, options: Mapping[str, Any], seed: int) -> "Problem":
        """With the options that every problem takes. Permuted, it is f(x[order])."""
        bounds = self.bounds if options["bounds"] is None else np.array(options["bounds"])
        plain = replace(self, bounds=bounds, seed=seed)
        if not (options["permute"] or options["swaps"]) or self.dim == 1:
            return plain
        rng = stream(seed, Purpose.PERMUTATION)
        order = rng.permutation(self.dim) if options["permute"] else np.arange(self.dim)
        for _ in range(options["swaps"]):
            i, j = rng.choice(self.dim, size=2, replace=False)
            order[i], order[j] = order[j], order[i]
        back, formula = np.argsort(order), self._formula
        compiled = isinstance(formula, CompiledFormula)
        return replace(
            plain,
            _formula=_Permuted(formula, order) if compiled else partial(_permuted, formula, order),
            bounds=bounds[back],
            solution=None if self.solution is None else self.solution[back],
            order=order,
        )


class _Permuted(CompiledFormula):
    plain: Evaluate
    order: Indices

    def __init__(self, formula: Any, order: Indices) -> None:
        self.plain, self.order = formula.evaluate, order

    @allocating_kernel
    def evaluate(self, X: Matrix, f: Vector) -> None:
        order, moved = self.order, np.empty(X.shape)
        for i in range(len(X)):
            for j in range(len(order)):
                moved[i, j] = X[i, order[j]]
        self.plain(moved, f)


def _permuted(formula: Formula, order: Indices, X: Matrix, noise: Noise) -> Vector:
    return formula(X.take(order, axis=1), noise)


def cube(low: float, high: float, dim: int) -> Matrix:
    return np.tile([float(low), float(high)], (dim, 1))
