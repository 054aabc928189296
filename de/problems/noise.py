"""Noise on a compiled formula, drawn by numpy's own C code so that the loop stays compiled."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from de.kernels.jit import Matrix, Signature, Vector, kernel
from de.kernels.struct import Foreign, Struct
from de.problems.interface import CompiledFormula, Evaluate, Noise


@dataclass(frozen=True)
class Noisy:
    """f (1 + level |N(0, 1)|), or without a level f + U(0, 1)."""

    plain: CompiledFormula
    level: float = 0.0

    def __call__(self, X: Matrix, noise: Noise) -> Vector:
        f = self.plain(X)
        if noise is None:
            return f
        if self.level:
            return f * (1 + self.level * np.abs(noise.standard_normal(len(X))))
        return f + noise.random(len(X))

    def compiled(self, noise: np.random.Generator) -> Evaluate | None:
        """None where numpy does not export its distributions."""
        name = "random_standard_normal" if self.level else "random_standard_uniform"
        function = getattr(ctypes.CDLL(np.random._generator.__file__), name, None)
        if function is None:
            return None
        address = ctypes.cast(function, ctypes.c_void_p).value or 0
        draw = Foreign(address, noise.bit_generator.ctypes.bit_generator.value, noise)
        return _Compiled(self, draw).evaluate


class _Compiled(Struct):
    plain: Evaluate
    draw: Annotated[Callable[[], float], Signature((), float, foreign=True)]
    level: float

    def __init__(self, noisy: Noisy, draw: Foreign) -> None:
        self.plain, self.level = noisy.plain.evaluate, noisy.level
        self.draw = draw  # type: ignore[assignment]

    @kernel
    def evaluate(self, X: Matrix, f: Vector) -> None:
        self.plain(X, f)
        for i in range(len(f)):
            drawn = self.draw()
            f[i] = f[i] * (1 + abs(self.level * drawn)) if self.level else f[i] + drawn
