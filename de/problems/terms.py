"""A base function, shifted, scaled and rotated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from de.kernels.jit import Floats, Ints, kernel
from de.problems.bases import sphere

Base = Callable[[Floats, Floats], None]


@kernel
def _subtract(X: Floats, centre: Floats, y: Floats) -> None:
    n, D = X.shape
    for first in range(0, n, 128):  # in strips, so that a large population stays in the cache
        strip = X[first : first + 128]
        for j in range(D):
            row, o = y[j, first : first + 128], centre[j]
            for i in range(len(row)):
                row[i] = strip[i, j] - o


def shifted(X: Floats, centre: Floats) -> Floats:
    """The points less the centre, as the columns that the base functions take."""
    y = np.empty(X.shape[::-1])
    _subtract(X, centre, y)
    return y


@kernel
def _sparse_product(rows: Ints, columns: Ints, entries: Floats, y: Floats, z: Floats) -> None:
    z[:] = 0.0
    for k, r in enumerate(rows):
        a, b, c, d = columns[k, 0], columns[k, 1], columns[k, 2], columns[k, 3]
        A, B, C, D = entries[k, 0], entries[k, 1], entries[k, 2], entries[k, 3]
        for i in range(y.shape[1]):
            z[r, i] = z[r, i] + A * y[a, i] + B * y[b, i] + C * y[c, i] + D * y[d, i]


def product_with(matrix: Floats) -> Callable[[Floats], Floats]:
    """The function y -> matrix @ y.

    Most CEC 2014 matrices are shuffled blocks, four fifths zeros. Those are kept as groups of four
    entries of a row, which beats BLAS; a dense matrix goes to BLAS.
    """
    groups = [
        (r, used[k : k + 4])
        for r, used in enumerate(map(np.flatnonzero, matrix))
        for k in range(0, len(used), 4)
    ]
    if 4 * len(groups) > 0.45 * matrix.size:
        return np.array(matrix, order="C").dot
    rows = np.array([r for r, _ in groups])
    columns, entries = np.zeros((len(groups), 4), dtype=np.int64), np.zeros((len(groups), 4))
    for k, (r, used) in enumerate(groups):
        columns[k, : len(used)], entries[k, : len(used)] = used, matrix[r, used]
    return partial(_apply_sparse, rows, columns, entries)


def _apply_sparse(rows: Ints, columns: Ints, entries: Floats, y: Floats) -> Floats:
    z = np.empty(y.shape)
    _sparse_product(rows, columns, entries, y, z)
    return z


@kernel
def _affine(z: Floats, scale: float, offset: float) -> None:
    for j in range(len(z)):
        for i in range(z.shape[1]):
            z[j, i] = scale * z[j, i] + offset


@dataclass(frozen=True)
class Piece:
    """base(z[rows] + offset)."""

    base: Base
    offset: float = 0.0
    rows: slice | None = None


class Term:
    """The sum of some pieces of z = transform (x - centre), for a matrix or a plain scale."""

    def __init__(self, centre: Floats, transform: Floats | float, pieces: Sequence[Piece]) -> None:
        self.centre = np.array(centre, dtype=float)
        self.rotate = product_with(transform) if isinstance(transform, np.ndarray) else None
        self.scale = 1.0 if isinstance(transform, np.ndarray) else float(transform)
        self.pieces = pieces

    def add(self, y: Floats, f: Floats) -> None:
        """Add the values of the shifted points y to f. Overwrites y."""
        z = y if self.rotate is None else self.rotate(y)
        for piece in self.pieces:
            part = z if piece.rows is None else z[piece.rows]
            if piece.offset or self.scale != 1:
                _affine(part, self.scale, piece.offset)
            piece.base(part, f)

    def __call__(self, X: Floats, noise: np.random.Generator | None = None) -> Floats:
        f = np.zeros(len(X))
        self.add(shifted(X, self.centre), f)
        return f


def components(terms: Sequence[Term], X: Floats) -> tuple[Floats, Floats]:
    """For a composition: each term's values, and the squared distances to its centre."""
    values, distances = np.zeros((2, len(terms), len(X)))
    for k, term in enumerate(terms):
        y = shifted(X, term.centre)
        sphere(y, distances[k])
        term.add(y, values[k])
    return values, distances
