"""CEC 2014 (Liang, Qu and Suganthan), as the organisers' C code computes it."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from de.kernels.jit import Floats, kernel
from de.problems import bases, data
from de.problems.interface import Problem, cube
from de.problems.terms import Piece, Term, components

#: The scale and offset that a base function carries everywhere. The others have 1 and 0.
_SCALES = {
    "rosenbrock": (2.048 / 100, 1.0),
    "weierstrass": (0.5 / 100, 0.0),
    "griewank": (6.0, 0.0),
    "rastrigin": (5.12 / 100, 0.0),
    "schwefel": (10.0, 420.9687462275036),
    "katsuura": (5 / 100, 0.0),
    "happycat": (5 / 100, -1.0),
    "hgbat": (5 / 100, -1.0),
    "grierosen": (5 / 100, 1.0),
}

#: F1-F16. A star means unrotated.
_SIMPLE = (
    "elliptic cigar discus rosenbrock ackley weierstrass griewank rastrigin* "
    "rastrigin schwefel* schwefel katsuura happycat hgbat grierosen scaffer"
).split()

#: The bases, and the tenths of the variables that each takes.
_HYBRIDS = {
    "17": ("schwefel rastrigin elliptic", (3, 3, 4)),
    "18": ("cigar hgbat rastrigin", (3, 3, 4)),
    "19": ("griewank weierstrass rosenbrock scaffer", (2, 2, 3, 3)),
    "20": ("hgbat discus grierosen rastrigin", (2, 2, 3, 3)),
    "21": ("scaffer hgbat rosenbrock schwefel elliptic", (1, 2, 2, 2, 3)),
    "22": ("katsuura happycat grierosen schwefel ackley", (1, 2, 2, 2, 3)),
}

#: The components, their lambdas and their sigmas.
_COMPOSITIONS = {
    23: (
        "rosenbrock elliptic cigar discus elliptic*",
        (1, 1e-6, 1e-26, 1e-6, 1e-6),
        (10, 20, 30, 40, 50),
    ),
    24: ("schwefel* rastrigin hgbat", (1, 1, 1), (20, 20, 20)),
    25: ("schwefel rastrigin elliptic", (0.25, 1, 1e-7), (10, 30, 50)),
    26: ("schwefel happycat elliptic weierstrass griewank", (0.25, 1, 1e-7, 2.5, 10), (10,) * 5),
    27: (
        "hgbat rastrigin schwefel weierstrass elliptic",
        (10, 10, 2.5, 25, 1e-6),
        (10, 10, 10, 20, 20),
    ),
    28: (
        "grierosen happycat schwefel scaffer elliptic",
        (2.5, 10, 2.5, 5e-4, 1e-6),
        (10, 20, 30, 40, 50),
    ),
    29: ("17 18 19", (1, 1, 1), (10, 30, 50)),
    30: ("20 21 22", (1, 1, 1), (10, 30, 50)),
}


def _term(name: str, centre: Floats, matrix: Floats, shuffle: Any) -> Term:
    """A base function or a hybrid. The shuffle and the scales are folded into the matrix."""
    if name not in _HYBRIDS:
        scale, offset = _SCALES.get(name.rstrip("*"), (1.0, 0.0))
        piece = Piece(getattr(bases, name.rstrip("*")), offset)
        return Term(centre, scale if name.endswith("*") else scale * matrix, [piece])
    names, tenths = _HYBRIDS[name]
    matrix, pieces, start = matrix[shuffle], [], 0
    for base, share in zip(names.split(), tenths, strict=True):
        rows = slice(start, start + share * len(centre) // 10)
        scale, offset = _SCALES.get(base, (1.0, 0.0))
        matrix[rows] *= scale
        pieces.append(Piece(getattr(bases, base), offset, rows))
        start = rows.stop
    return Term(centre, matrix, pieces)


@kernel
def _blend(values: Floats, distances: Floats, lambdas: Floats, widths: Floats, f: Floats) -> None:
    for i in range(len(f)):
        total = weighted = plain = 0.0
        for k in range(len(values)):
            d = distances[k, i]
            w = math.exp(-d / widths[k]) / math.sqrt(d) if d != 0 else 1e99
            value = lambdas[k] * values[k, i] + 100 * k
            total += w
            weighted += w * value
            plain += value
        f[i] = weighted / total if total != 0 else plain / len(values)


class _Composition:
    def __init__(self, terms: list[Term], lambdas: Any, sigmas: Any) -> None:
        self.terms = terms
        self.lambdas = np.array(lambdas, dtype=float)
        self.widths = 2.0 * len(terms[0].centre) * np.square(sigmas)

    def __call__(self, X: Floats, noise: np.random.Generator | None) -> Floats:
        f = np.empty(len(X))
        _blend(*components(self.terms, X), self.lambdas, self.widths, f)
        return f


@lru_cache(maxsize=256)
def _problem(function: int, dim: int) -> Problem:
    centres, matrices, shuffles = data.cec2014(function, dim)
    formula: Term | _Composition
    if function in _COMPOSITIONS:
        names, lambdas, sigmas = _COMPOSITIONS[function]
        terms = [
            _term(name, centres[k], matrices[k], shuffles[k % len(shuffles)])
            for k, name in enumerate(names.split())
        ]
        formula = _Composition(terms, lambdas, sigmas)
    else:
        name = _SIMPLE[function - 1] if function <= len(_SIMPLE) else str(function)
        formula = _term(name, centres[0], matrices[0], shuffles[0])
    bounds = cube(-100, 100, dim)
    return Problem(f"cec2014 F{function}", formula, bounds, 100.0 * function, centres[0])


def build(settings: dict[str, Any], seed: int) -> Problem:
    return _problem(settings["function"], settings["dim"])
