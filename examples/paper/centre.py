"""The proposed method: L-SHADE, pulling towards the mean of its best few and not one of them."""

import numpy as np


def to_centre(population, values, F, rng, state, share=0.2, use_archive=True):
    """v = x + F (centre of the best - x) + F (x_r1 - x_r2)."""
    N = len(population)
    best = np.argsort(values)[: max(2, int(share * N))]
    centre = population[best].mean(axis=0)
    pool = np.vstack([population, state.archive]) if use_archive else population
    r1, r2 = rng.integers(N, size=N), rng.integers(len(pool), size=N)
    return population + F * (centre - population) + F * (population[r1] - pool[r2])
