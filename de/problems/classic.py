"""The 13 classical functions of Yao, Liu and Lin, numbered as in Takahama and Sakai's Table I."""

import math
from functools import partial
from typing import Any

import numpy as np

from de.kernels.jit import Floats, allocating_kernel, kernel
from de.kernels.streams import Purpose, stream
from de.problems import bases
from de.problems.bases import sinpi_squared
from de.problems.interface import Formula, Problem, cube
from de.problems.terms import Base, Piece, Term


@allocating_kernel
def schwefel222(z: Floats, f: Floats) -> None:
    product = np.ones(len(f))
    for j in range(len(z)):
        for i in range(len(f)):
            f[i] += abs(z[j, i])
            product[i] = product[i] * abs(z[j, i]) if z[j, i] != 0 else 0.0  # never inf * 0
    for i in range(len(f)):
        f[i] += product[i]


@kernel
def step(z: Floats, f: Floats) -> None:
    for j in range(len(z)):
        for i in range(len(f)):
            f[i] += np.floor(z[j, i] + 0.5) ** 2


@kernel
def quartic(z: Floats, f: Floats) -> None:
    for j in range(len(z)):
        for i in range(len(f)):
            f[i] += (j + 1) * z[j, i] ** 4


@kernel
def _penalty(z: Floats, f: Floats, a: float) -> None:
    """The sum of u(z_j, a, 100, 4)."""
    for j in range(len(z)):
        for i in range(len(f)):
            f[i] += 100 * max(abs(z[j, i]) - a, 0.0) ** 4


@kernel
def penalized1(z: Floats, f: Floats) -> None:
    """In terms of w = y - 1 = (z + 1) / 4."""
    weight = math.pi / len(z)
    for i in range(len(f)):
        f[i] += weight * (10 * sinpi_squared((z[0, i] + 1) / 4) + ((z[-1, i] + 1) / 4) ** 2)
    for j in range(len(z) - 1):
        for i in range(len(f)):
            w, w_next = (z[j, i] + 1) / 4, (z[j + 1, i] + 1) / 4
            f[i] += weight * w * w * (1 + 10 * sinpi_squared(w_next))
    _penalty(z, f, 10.0)


@kernel
def penalized2(z: Floats, f: Floats) -> None:
    for i in range(len(f)):
        last = (z[-1, i] - 1) ** 2 * (1 + sinpi_squared(2 * z[-1, i]))
        f[i] += 0.1 * (sinpi_squared(3 * z[0, i]) + last)
    for j in range(len(z) - 1):
        for i in range(len(f)):
            f[i] += 0.1 * (z[j, i] - 1) ** 2 * (1 + sinpi_squared(3 * z[j + 1, i]))
    _penalty(z, f, 5.0)


#: The base, half the width of its range, and each coordinate of its optimum.
_FUNCTIONS = (
    (bases.sphere, 100, 0),
    (schwefel222, 10, 0),
    (bases.schwefel12, 100, 0),
    (bases.largest, 100, 0),
    (bases.rosenbrock, 30, 1),
    (step, 100, 0),
    (quartic, 1.28, 0),
    (bases.schwefel, 500, 420.9687462275036),
    (bases.rastrigin, 5.12, 0),
    (bases.ackley, 32, 0),
    (bases.griewank, 600, 0),
    (penalized1, 50, -1),
    (penalized2, 50, 1),
)


def placed(
    base: Base, width: float, best: float, settings: dict[str, Any], seed: int, noisy: bool = False
) -> Problem:
    """The base on [-width, width]^D; shifted, its optimum is uniformly anywhere in the bounds."""
    dim = settings["dim"]
    bounds = np.array(settings["bounds"]) if settings["bounds"] else cube(-width, width, dim)
    if settings["shift"]:
        solution = stream(seed, Purpose.SHIFT).uniform(bounds[:, 0], bounds[:, 1], dim)
        term = Term(solution, 1.0, [Piece(base, best)])
    else:
        solution = np.full(dim, float(best))
        term = Term(np.zeros(dim), 1.0, [Piece(base)])
    name = f"{settings['suite']} F{settings['function']}"
    return Problem(name, partial(_with_noise, term) if noisy else term, bounds, 0.0, solution)


def _with_noise(formula: Formula, X: Floats, noise: np.random.Generator | None) -> Floats:
    f = formula(X, None)
    return f if noise is None else f + noise.random(len(X))


def build(settings: dict[str, Any], seed: int) -> Problem:
    base, width, best = _FUNCTIONS[settings["function"] - 1]
    return placed(base, width, best, settings, seed, noisy="noise" in settings)
