"""Who lives on: selection, the archive of beaten parents, and the population schedule."""

import math

from de.kernels.jit import Bits, Floats, Ints, Mask, kernel
from de.kernels.ranking import best_rows, better
from de.kernels.sampling import below
from de.parts.state import State


@kernel
def select(
    x: Floats, f_x: Floats, u: Floats, f_u: Floats, weak: bool, survived: Mask, gain: Floats
) -> None:
    """Swap each winning trial with its parent. A NaN parent always loses.

    The gain over a parent with no finite value is infinite.
    """
    for i in range(len(x)):
        survived[i] = f_u[i] < f_x[i] or (weak and f_u[i] == f_x[i]) or math.isnan(f_x[i])
        gain[i] = 0.0
        if survived[i]:
            if better(f_u[i], f_x[i]):
                gain[i] = math.inf if math.isnan(f_x[i]) else f_x[i] - f_u[i]
            f_x[i] = f_u[i]
            for j in range(x.shape[1]):
                x[i, j], u[i, j] = u[i, j], x[i, j]


@kernel
def _archive(
    bits: Bits, pool: Floats, first: int, count: int, capacity: int, losers: Floats, gain: Floats
) -> int:
    for i in range(len(gain)):
        if gain[i] > 0:
            for j in range(pool.shape[1]):
                pool[first + count, j] = losers[i, j]
            count += 1
    while count > capacity:
        removed = first + below(bits, count)
        count -= 1
        for j in range(pool.shape[1]):
            pool[removed, j] = pool[first + count, j]
    return count


def update_archive(s: State, next_size: int) -> None:
    """Add the strictly beaten parents, then remove at random down to the capacity."""
    capacity = int(s.archive_rate * next_size + 0.5)
    s.archived = _archive(s.bits, s.pool, s.initial_size, s.archived, capacity, s.trials, s.gain)


def scheduled_size(s: State, final_size: int) -> int:
    """L-SHADE's linear reduction. Halves round up, as in its authors' code."""
    return int(s.initial_size + (final_size - s.initial_size) * s.progress + 0.5)


def remove_worst(s: State, size: int) -> Ints:
    """Shrink the population. Returns the old indices of those who stay."""
    kept = best_rows(s.values, size)
    s.set_population(s.x[kept], s.values[kept])
    return kept
