"""Mutations. Each writes the mutants v of the individuals in `rows`.

Equation numbers are those of Qiu, Tan and Xu (2017). The donors r1, r2, ... differ from i and from
each other.
"""

import numpy as np

from de.kernels.jit import Bits, Floats, Ints, kernel
from de.kernels.ranking import best_index, sort_head
from de.kernels.sampling import below, uniform
from de.parts.state import State


@kernel
def other(bits: Bits, n: int, a: int, b: int, c: int, d: int, e: int) -> int:
    """An index below n that is none of a to e. Repeat an argument to exclude fewer."""
    while True:
        r = below(bits, n)
        if (r != a) & (r != b) & (r != c) & (r != d) & (r != e):
            return r


@kernel
def donors(bits: Bits, n: int, i: int, count: int) -> tuple[int, int, int, int, int]:
    """Five indices, of which the first `count` are donors for individual i."""
    r1 = other(bits, n, i, i, i, i, i)
    r2 = other(bits, n, i, r1, i, i, i)
    r3 = other(bits, n, i, r1, r2, i, i) if count > 2 else i
    r4 = other(bits, n, i, r1, r2, r3, i) if count > 3 else i
    r5 = other(bits, n, i, r1, r2, r3, r4) if count > 4 else i
    return r1, r2, r3, r4, r5


@kernel
def at(F: Floats, i: int, j: int) -> float:
    """The scale factor, whether there is one per individual or one per coordinate."""
    if F.ndim == 1:
        return float(F[i])
    return float(F[i, j])


@kernel
def rand_1(bits: Bits, rows: Ints, x: Floats, values: Floats, F: Floats, v: Floats) -> None:
    """Eq. 2."""
    for i in rows:
        r1, r2, r3, _, _ = donors(bits, len(x), i, 3)
        for j in range(x.shape[1]):
            v[i, j] = x[r1, j] + at(F, i, j) * (x[r2, j] - x[r3, j])


@kernel
def best_1(bits: Bits, rows: Ints, x: Floats, values: Floats, F: Floats, v: Floats) -> None:
    """Eq. 3."""
    best = best_index(values)
    for i in rows:
        r1, r2, _, _, _ = donors(bits, len(x), i, 2)
        for j in range(x.shape[1]):
            v[i, j] = x[best, j] + at(F, i, j) * (x[r1, j] - x[r2, j])


@kernel
def rand_2(bits: Bits, rows: Ints, x: Floats, values: Floats, F: Floats, v: Floats) -> None:
    """Eq. 4."""
    for i in rows:
        r1, r2, r3, r4, r5 = donors(bits, len(x), i, 5)
        for j in range(x.shape[1]):
            v[i, j] = x[r1, j] + at(F, i, j) * ((x[r2, j] - x[r3, j]) + (x[r4, j] - x[r5, j]))


@kernel
def best_2(bits: Bits, rows: Ints, x: Floats, values: Floats, F: Floats, v: Floats) -> None:
    """Eq. 5."""
    best = best_index(values)
    for i in rows:
        r1, r2, r3, r4, _ = donors(bits, len(x), i, 4)
        for j in range(x.shape[1]):
            v[i, j] = x[best, j] + at(F, i, j) * ((x[r1, j] - x[r2, j]) + (x[r3, j] - x[r4, j]))


@kernel
def current_to_best_2(
    bits: Bits, rows: Ints, x: Floats, values: Floats, F: Floats, v: Floats
) -> None:
    """Eq. 6; SaDE calls it rand-to-best/2."""
    best = best_index(values)
    for i in rows:
        r1, r2, r3, r4, _ = donors(bits, len(x), i, 4)
        for j in range(x.shape[1]):
            step = (x[best, j] - x[i, j]) + (x[r1, j] - x[r2, j]) + (x[r3, j] - x[r4, j])
            v[i, j] = x[i, j] + at(F, i, j) * step


@kernel
def current_to_rand_2(
    bits: Bits, rows: Ints, x: Floats, values: Floats, F: Floats, v: Floats
) -> None:
    """Eq. 7."""
    for i in rows:
        r1, r2, r3, r4, r5 = donors(bits, len(x), i, 5)
        for j in range(x.shape[1]):
            step = (x[r1, j] - x[i, j]) + (x[r2, j] - x[r3, j]) + (x[r4, j] - x[r5, j])
            v[i, j] = x[i, j] + at(F, i, j) * step


@kernel
def current_to_rand_1(
    bits: Bits, rows: Ints, x: Floats, values: Floats, F: Floats, v: Floats
) -> None:
    """SaDE's fourth strategy, with one uniform K per trial."""
    for i in rows:
        r1, r2, r3, _, _ = donors(bits, len(x), i, 3)
        K = uniform(bits)
        for j in range(x.shape[1]):
            v[i, j] = x[i, j] + K * (x[r1, j] - x[i, j]) + at(F, i, j) * (x[r2, j] - x[r3, j])


@kernel
def current_to_pbest(
    bits: Bits,
    rows: Ints,
    x: Floats,
    values: Floats,
    F: Floats,
    v: Floats,
    order: Ints,
    archive: tuple[int, int],
    p: tuple[float, float],
    weight: float,
    not_self: bool,
) -> None:
    """v = x + weight F (x_pbest - x) + F (x_r1 - x_r2), with r2 from population and archive.

    `x` is the whole pool, `archive` its first row and length there, and `p` the range of shares.
    """
    n = len(values)
    first_archived, archived = archive
    sort_head(values, order, max(2, int(p[1] * n + 0.5)))
    for i in rows:
        share = p[0] + (p[1] - p[0]) * uniform(bits)
        elite = max(2, int(share * n + 0.5))
        pbest = order[below(bits, elite)]
        while not_self and pbest == i:
            pbest = order[below(bits, elite)]
        r1 = other(bits, n, i, i, i, i, i)
        r2 = other(bits, n + archived, i, r1, i, i, i)
        r2 += (r2 >= n) * (first_archived - n)
        for j in range(x.shape[1]):
            step = weight * (x[pbest, j] - x[i, j]) + (x[r1, j] - x[r2, j])
            v[i, j] = x[i, j] + at(F, i, j) * step


class CurrentToPbest:
    """JADE's mutation. With `random_p`, SHADE's: each individual draws its share from [2/N, p]."""

    def __init__(self, p: float, random_p: bool = False) -> None:
        self.p = p
        self.random_p = random_p
        self.order = np.arange(0)

    def rule(self, state: State) -> tuple[tuple[float, float], float, bool]:
        """This generation's range of shares, weight, and whether pbest must differ from i."""
        return (min(2 / state.size, self.p) if self.random_p else self.p, self.p), 1.0, False

    def __call__(self, s: State, rows: Ints) -> None:
        rule = self.rule(s)
        if len(self.order) != s.size:
            self.order = np.arange(s.size)
        archive = (s.initial_size, s.archived)
        current_to_pbest(s.bits, rows, s.pool, s.values, s.F, s.trials, self.order, archive, *rule)


class WeightedCurrentToPbest(CurrentToPbest):
    """jSO's mutation: the pull towards pbest grows over the run, and its share falls to p / 2."""

    def rule(self, state: State) -> tuple[tuple[float, float], float, bool]:
        t = state.progress
        if len(self.order) != state.size:  # refreshed only when the population shrinks
            self.share = self.p * (1 - t / 2) if len(self.order) else self.p
        return (self.share, self.share), 0.7 if t < 0.2 else 0.8 if t < 0.4 else 1.2, t < 0.5
