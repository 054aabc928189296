"""Crossovers. Each marks, for the individuals in `rows`, the coordinates taken from the mutant.

Algorithm numbers are those of Zaharie (2009).
"""

import math

import numpy as np

from de.kernels.jit import Bits, Floats, Ints, Mask, allocating_kernel, kernel
from de.kernels.sampling import below, uniform, word
from de.theory import NUDGE


@kernel
def _combine_row(mask: Mask, x: Floats, u: Floats) -> int:
    kept = 0
    for j in range(len(u)):
        mutant, parent, take = u[j], x[j], mask[j]
        u[j] = mutant if take else parent
        kept += take
    return kept


@kernel
def combine(rows: Ints, mask: Mask, x: Floats, u: Floats) -> int:
    """Turn the mutants u into trials. Returns how many mutant coordinates they keep."""
    if len(rows) == len(x):  # as one long row, which vectorises at any D
        return _combine_row(mask.reshape(-1), x.reshape(-1), u.reshape(-1))
    kept = 0
    for i in rows:
        kept += _combine_row(mask[i], x[i], u[i])
    return kept


@allocating_kernel
def binomial(bits: Bits, rows: Ints, CR: Floats, mask: Mask) -> None:
    """Algorithm 2: each coordinate with probability CR, and one for sure. A draw has 32 bits."""
    D = mask.shape[1]
    words = np.empty((len(rows) * D + 1) // 2, np.uint64)
    for k in range(len(words)):
        words[k] = word(bits)
    draws = words.view(np.uint32)[: len(rows) * D].reshape(len(rows), D)
    for k, i in enumerate(rows):
        limit = np.int64(CR[i] * 2.0**32)
        for j in range(D):
            mask[i, j] = np.int64(draws[k, j]) < limit
        mask[i, below(bits, D)] = True


@kernel
def _segment(bits: Bits, mask: Mask, i: int, L: int) -> None:
    """Mark L consecutive coordinates, cyclically from a random start."""
    D = mask.shape[1]
    start = np.int32(below(bits, D))
    end = np.int32(start + L)
    wrapped = np.int32(end - D)
    for j in range(D):
        k = np.int32(j)
        mask[i, j] = ((k >= start) & (k < end)) | (k < wrapped)


@kernel
def _geometric(bits: Bits, CR: float, D: int) -> int:
    L = 1
    while L < D and uniform(bits) < CR:
        L += 1
    return L


@kernel
def exponential(bits: Bits, rows: Ints, CR: Floats, mask: Mask) -> None:
    """Algorithm 3: one coordinate, then its neighbours for as long as draws fall below CR."""
    for i in rows:
        _segment(bits, mask, i, _geometric(bits, CR[i], mask.shape[1]))


@allocating_kernel
def shuffled_exponential(bits: Bits, rows: Ints, CR: Floats, mask: Mask) -> None:
    """Tanabe and Fukunaga's Algorithm 2: exponential along a fresh random permutation."""
    D = mask.shape[1]
    order = np.arange(D)
    for i in rows:
        for j in range(D):
            mask[i, j] = False
        for k in range(_geometric(bits, CR[i], D)):  # shuffle only as far as is used
            pick = k + below(bits, D - k)
            order[k], order[pick] = order[pick], order[k]
            mask[i, order[k]] = True


@kernel
def normalised_exponential(bits: Bits, rows: Ints, CR: Floats, mask: Mask) -> None:
    """Algorithm 4: P(L = h) is proportional to CR^h (eq. 11), and L is then stretched to L'."""
    D = mask.shape[1]
    for i in rows:
        total = D if CR[i] == 1 else -math.expm1(D * math.log(CR[i])) / (1 - CR[i])
        L = _search(uniform(bits), 1 / total, CR[i], D)
        _segment(bits, mask, i, min(D, L + int(L * CR[i] * (D - 1) / (D + 1) + NUDGE)))


@kernel
def fixed_exponential(bits: Bits, rows: Ints, CR: Floats, mask: Mask) -> None:
    """Algorithm 5: a segment as long as the binomial crossover's mean count, rounded down."""
    for i in rows:
        _segment(bits, mask, i, int(CR[i] * (mask.shape[1] - 1) + 1 + NUDGE))


@kernel
def direct_exponential(bits: Bits, rows: Ints, CR: Floats, mask: Mask) -> None:
    """Algorithm 6: the distribution of Algorithm 3 from two draws."""
    for i in rows:
        _segment(bits, mask, i, _search(uniform(bits), 1 - CR[i], CR[i], mask.shape[1]))


@kernel
def _search(u: float, p: float, CR: float, D: int) -> int:
    """The first L at which p + p CR + p CR^2 + ... exceeds u, or D."""
    L, total = 1, p
    while L < D and u >= total:
        L += 1
        p *= CR
        total += p
    return L


@kernel
def multiple_exponential(bits: Bits, rows: Ints, CR: Floats, mask: Mask, T: float) -> None:
    """Qiu, Tan and Xu's Algorithm 1: segments of mutant and parent in turn, any of them empty."""
    D = mask.shape[1]
    for i in rows:
        E_m, E_s = T * CR[i], T * (1 - CR[i])
        Cr_m, Cr_s = E_m / (E_m + 1), E_s / (E_s + 1)
        # A failed draw only switches sides, so the coordinates form a Markov chain (eq. 29).
        d = Cr_m + Cr_s - Cr_m * Cr_s
        after_mutant, after_parent = Cr_m / d, 1 - Cr_s / d
        j, take = below(bits, D), True
        for _ in range(D):
            u = uniform(bits)
            take = (u < after_parent) | (take & (u < after_mutant))  # after_parent is the smaller
            mask[i, j] = take
            j = j + 1 if j + 1 < D else 0
