"""Tanabe and Fukunaga's Table 1: functions in which neighbouring variables depend on each other."""

from functools import partial
from typing import Any

import numpy as np

from de.kernels.jit import Floats, kernel
from de.kernels.streams import Purpose, stream
from de.problems import bases
from de.problems.classic import placed
from de.problems.interface import Problem


@kernel
def block_ellipsoid(cos: Floats, sin: Floats, alpha: float, z: Floats, f: Floats) -> None:
    """The sum of y_1^2 + alpha y_2^2, where y is (z_j, z_j+1) turned by the j-th angle."""
    for j in range(len(z) - 1):
        c, s = cos[j], sin[j]
        for i in range(len(f)):
            a, b = z[j, i], z[j + 1, i]
            f[i] += (c * a - s * b) ** 2 + alpha * (s * a + c * b) ** 2


def build(settings: dict[str, Any], seed: int) -> Problem:
    if settings["function"] == 1:
        return placed(bases.rosenbrock, 30, 1, settings, seed)
    if settings["function"] == 2:
        return placed(bases.schwefel12, 100, 0, settings, seed)
    angles = stream(seed, Purpose.ROTATION).uniform(0, 2 * np.pi, settings["dim"] - 1)
    base = partial(block_ellipsoid, np.cos(angles), np.sin(angles), settings["alpha"])
    return placed(base, 5, 0, settings, seed)
