"""Parameter control: the interface, and the controls in which individuals keep their own values."""

from typing import Any

import numpy as np

from de import theory
from de.kernels.jit import Bits, Floats, Ints, Mask, kernel
from de.kernels.ranking import best_index
from de.kernels.sampling import uniform
from de.parts.state import State
from de.recipes.recipe import Recipe, crossover_parameters


class Control:
    """Sets F and CR before each generation, and learns from its outcome."""

    def __init__(self, s: State, settings: Recipe) -> None:
        pass

    def sample(self, s: State) -> None:
        """Set `s.F` and `s.CR`. They keep their values until the population shrinks."""

    def learn(self, s: State) -> None:
        """Adapt to `s.survived` and `s.gain`."""

    def shrink(self, s: State, kept: Ints) -> None:
        """Follow a population that has been cut down to the individuals `kept`."""

    def adapted(self) -> dict[str, float]:
        """The adapted quantities, by their names in a trace."""
        return {}


class Fixed(Control):
    """Storn and Price's DE."""

    def __init__(self, s: State, settings: Recipe) -> None:
        self.F, self.CR = settings["F"], settings["CR"]
        self.shrink(s, s.mutation_rows[0])

    def shrink(self, s: State, kept: Ints) -> None:
        s.F.fill(self.F)
        s.CR.fill(self.CR)


@kernel
def _perturb(bits: Bits, tau: float, own: Floats, F: Floats, CR: Floats) -> None:
    for i in range(len(F)):
        F[i] = 0.1 + 0.9 * uniform(bits) if uniform(bits) < tau else own[i, 0]
        CR[i] = uniform(bits) if uniform(bits) < tau else own[i, 1]


@kernel
def _inherit(survived: Mask, F: Floats, CR: Floats, own: Floats) -> None:
    for i in range(len(F)):
        if survived[i]:
            own[i, 0], own[i, 1] = F[i], CR[i]


class SelfAdaptive(Control):
    """jDE (Brest et al. 2006): new values are kept only by a trial that survives."""

    def __init__(self, s: State, settings: Recipe) -> None:
        self.tau = settings["tau"]
        self.own = np.tile([0.5, 0.9], (s.size, 1))

    def sample(self, s: State) -> None:
        _perturb(s.bits, self.tau, self.own, s.F, s.CR)

    def learn(self, s: State) -> None:
        _inherit(s.survived, s.F, s.CR, self.own)

    def shrink(self, s: State, kept: Ints) -> None:
        self.own = self.own[kept]


class Zaharie(Control):
    """Zaharie (2009): CR by eq. 20, and F either fixed or, per coordinate, by eq. 21.

    The paper leaves open what eq. 21 gives for a negative radicand or a zero variance. Here F is
    held in [1 / sqrt(N), 2], and a variance ratio that is not a number counts as 1.
    """

    def __init__(self, s: State, settings: Recipe) -> None:
        self.F = settings["F"] if settings["F_rule"] == "fixed" else None
        self.transformed = settings["CR_distribution"] == "transformed"
        if self.transformed or self.F is None:
            parameters: dict[str, Any] = crossover_parameters(settings)
            self.rates = 1 - np.linspace(1, 0, 1001) ** 2  # denser near 1, where exp is steep
            self.pm = theory.mutation_probability(
                settings["crossover"], self.rates, s.dim, **parameters
            )
        self.own = self._draw(s, s.size)  # the CR that made each individual
        self.variance = s.x.var(axis=0)

    def _draw(self, s: State, count: int) -> Floats:
        u = s.rng.random(count)
        if not self.transformed or self.pm[0] == self.pm[-1]:
            return u
        return np.interp(self.pm[0] + u * (self.pm[-1] - self.pm[0]), self.pm, self.rates)  # eq. 19

    def sample(self, s: State) -> None:
        s.CR.fill(self.own[best_index(s.values)])
        fresh = np.flatnonzero(s.rng.random(s.size) < 0.1)
        s.CR[fresh] = self._draw(s, len(fresh))
        if self.F is not None:
            s.F.fill(self.F)
            return
        before, self.variance = self.variance, s.x.var(axis=0)
        with np.errstate(all="ignore"):
            c = np.nan_to_num(before / self.variance, nan=1.0, posinf=1.0)
            pm = np.interp(s.CR, self.rates, self.pm).clip(min=1e-12)[:, None]
            square = (c - 1) / (2 * pm) + (1 - pm / 2) / s.size
        s.F = np.sqrt(square.clip(1 / s.size, 4, out=square), out=square)

    def learn(self, s: State) -> None:
        np.copyto(self.own, s.CR, where=s.survived)

    def shrink(self, s: State, kept: Ints) -> None:
        self.own = self.own[kept]
