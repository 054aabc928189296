"""Crossovers that learn a D x D matrix from the population."""

import math

import numpy as np

from de.kernels.jit import Bits, Floats, Ints, Mask, allocating_kernel
from de.kernels.sampling import below, uniform
from de.parts.crossover import binomial, combine
from de.parts.state import State


@allocating_kernel
def _centre(x: Floats, z: Floats) -> None:
    """Centre each variable and scale it to about 1, so that its square cannot underflow."""
    n, D = x.shape
    mean, spread = np.zeros(D), np.zeros(D)
    for i in range(n):
        for j in range(D):
            z[i, j] = x[i, j] - x[0, j]  # exactly 0 for a constant variable
            mean[j] += z[i, j]
            spread[j] += abs(z[i, j])
    for j in range(D):
        mean[j] /= n
        spread[j] = 1 / spread[j] if spread[j] > 1e-300 else 0.0
    for i in range(n):
        for j in range(D):
            z[i, j] = (z[i, j] - mean[j]) * spread[j]


@allocating_kernel
def _strong(rho: Floats, S_r: float, linked: Mask) -> None:
    """Takahama and Sakai's eqs. 15-20. `rho` comes in as a covariance matrix."""
    D = len(rho)
    scale = np.zeros(D)
    for k in range(D):
        if rho[k, k] > 0:  # a variable with no variance is uncorrelated
            scale[k] = 1 / math.sqrt(rho[k, k])
    pairs, total, squares = max(1, D * (D - 1) // 2), 0.0, 0.0
    for k in range(D):
        for j in range(k):
            rho[k, j] = abs(rho[k, j]) * scale[k] * scale[j]
            total += rho[k, j]
    for k in range(D):
        for j in range(k):
            squares += (rho[k, j] - total / pairs) ** 2
    threshold = total / pairs + S_r * math.sqrt(squares / pairs)
    for k in range(D):
        for j in range(k):
            linked[k, j] = linked[j, k] = rho[k, j] > threshold


def links(x: Floats, S_r: float) -> Mask:
    """Which pairs of variables are strongly correlated. An extra last row links to nothing."""
    z = np.empty_like(x)
    _centre(x, z)
    linked = np.zeros((x.shape[1] + 1, x.shape[1]), dtype=np.bool_)
    _strong(z.T.dot(z), S_r, linked)
    return linked


@allocating_kernel
def correlating(bits: Bits, rows: Ints, CR: Floats, mask: Mask, linked: Mask) -> None:
    """Takahama and Sakai's Fig. 2: follow the last crossed (k1) or uncrossed (k0) variable."""
    D = mask.shape[1]
    # Each step waits for the one before, so all the individuals take their steps side by side.
    place = np.empty(len(rows), np.uint32)
    last = np.empty((len(rows), 2), np.uint32)  # k0 and k1
    for n, i in enumerate(rows):
        place[n] = below(bits, D)
        last[n, 0], last[n, 1] = D, place[n]
        mask[i, place[n]] = True
    for _ in range(D - 1):
        for n in range(len(rows)):
            i, j = np.uint32(rows[n]), np.uint32(place[n] + 1 if place[n] + 1 < D else 0)
            cross = linked[last[n, 1], j] | (~linked[last[n, 0], j] & (uniform(bits) < CR[i]))
            mask[i, j] = cross
            place[n] = last[n, np.uint8(cross)] = j


class Correlating:
    """CBX: binomial, except that strongly correlated variables are inherited together."""

    def __init__(self, S_r: float) -> None:
        self.S_r = S_r

    def __call__(self, s: State, rows: Ints) -> int:
        correlating(s.bits, rows, s.CR, s.mask, links(s.x, self.S_r))
        return combine(rows, s.mask, s.x, s.trials)


class Eigenvector:
    """Guo and Yang's crossover: with probability P, binomial in the covariance's eigenbasis.

    Mutated coordinates are counted in the basis where the crossing happens.
    """

    def __init__(self, P: float) -> None:
        self.P = P

    def __call__(self, s: State, rows: Ints) -> int:
        binomial(s.bits, rows, s.CR, s.mask)
        turned = rows[s.rng.random(len(rows)) < self.P]
        z = s.x - s.x[0]
        z -= z.mean(axis=0)
        spread = np.abs(z).max()
        basis = np.eye(s.dim)
        if 0 < spread < np.inf:
            z /= spread
            basis = np.linalg.eigh(z.T @ z).eigenvectors
        steps = ((s.trials[turned] - s.x[turned]) @ basis * s.mask[turned]) @ basis.T
        kept = combine(rows, s.mask, s.x, s.trials)
        s.trials[turned] = s.x[turned] + steps
        return kept
