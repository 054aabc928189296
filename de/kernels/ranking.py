"""The order of objective values, in which NaN comes after everything else."""

import math

import numpy as np

from de.kernels.jit import Floats, Ints, kernel


@kernel
def better(a: float, b: float) -> bool:
    return a < b or (math.isnan(b) and not math.isnan(a))


@kernel
def best_index(values: Floats) -> int:
    best, lowest = 0, values[0]
    for i in range(1, len(values)):
        if better(values[i], lowest):
            best, lowest = i, values[i]
    return best


@kernel
def sort_head(values: Floats, order: Ints, count: int) -> None:
    """Rearrange the permutation `order` so that it starts with the `count` best, best first.

    An insertion sort, because the order of the generation before is already nearly right.
    """
    for k in range(1, len(order)):
        i = order[k]
        place = min(k, count)
        if better(values[i], values[order[place - 1]]):
            order[k] = order[place - 1]
            place -= 1
            while place > 0 and better(values[i], values[order[place - 1]]):
                order[place] = order[place - 1]
                place -= 1
            order[place] = i


def best_rows(values: Floats, count: int) -> Ints:
    """The indices of the `count` best, in their present order."""
    return np.sort(np.argsort(values, kind="stable")[:count])
