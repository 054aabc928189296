"""Ranks and tail probabilities, as `scipy.stats` has them.

Importing that takes longer than all the tests of a small study, so only rarer tests use it.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from analysis.cells import Floats

_STEP = 0.1  # of an integral over the normal density
_NODES = np.arange(-8, 16, _STEP)
_erfc = np.frompyfunc(math.erfc, 1, 1)


def ranks_of(values: Any) -> Floats:
    """From 1 for the lowest. Equal values share their mean rank.

    >>> ranks_of([7, 3, 7]).tolist()
    [2.5, 1.0, 2.5]
    """
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[places.ravel()]


def tie_term(values: Any) -> float:
    """The sum of t^3 - t over each group of t equal values, which a variance of ranks loses."""
    counts = np.unique(values, return_counts=True)[1].astype(float)
    return float((counts**3 - counts).sum())


def normal_tail(z: Any) -> Any:
    return np.asarray(_erfc(z / math.sqrt(2)), float) / 2


def chi_squared_tail(statistic: float, degrees: int) -> float:
    """Each two further degrees of freedom add a term of a Poisson series."""
    if not (half := statistic / 2):
        return 1.0
    powers = (own / 2 for own in range(degrees % 2, degrees, 2))
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return min(1.0, sum(terms, math.erfc(math.sqrt(half)) if degrees % 2 else 0.0))


def range_tail(widths: Floats, k: int) -> Floats:
    """The chance that k standard normal numbers span more than each of these widths.

    That is the studentized range with infinite degrees of freedom.
    """
    below = normal_tail(-_NODES)
    largest_is_here = k * np.exp(-(_NODES**2) / 2) / np.sqrt(2 * np.pi) * below ** (k - 1)
    another_is_near = 1 - normal_tail(widths[:, None] - _NODES) / below
    return np.minimum(_STEP * (1 - another_is_near ** (k - 1)) @ largest_is_here, 1.0)


@cache
def range_quantile(level: float, k: int) -> float:
    """The width whose `range_tail` is `level`."""
    low, high = 0.0, 20.0
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if range_tail(np.array([middle]), k) > level else (low, middle)
    return low
