"""The JADE family of controls: F and CR are drawn around means of what has succeeded."""

import math

import numpy as np

from de.kernels.jit import Bits, Floats, Ints, kernel
from de.kernels.sampling import below, cauchy, normal, uniform
from de.parts.control import Control
from de.parts.state import State
from de.recipes.recipe import Recipe


@kernel
def draw(bits: Bits, rows: Ints, mu_F: Floats, mu_CR: Floats, F: Floats, CR: Floats) -> None:
    """Each individual draws around one random slot of the means. A negative mu_CR gives CR 0."""
    for i in rows:
        k = below(bits, len(mu_F))
        CR[i] = 0.0 if mu_CR[k] < 0 else min(max(normal(bits, mu_CR[k], 0.1), 0.0), 1.0)
        f = 0.0
        while f <= 0:
            f = cauchy(bits, mu_F[k], 0.1)
        F[i] = min(f, 1.0)


@kernel
def means(
    rows: Ints, gain: Floats, F: Floats, CR: Floats, weighted: bool
) -> tuple[int, float, float, float]:
    """The number of successes, their Lehmer mean of F, and arithmetic and Lehmer means of CR.

    An infinite gain weighs as much as the largest finite one. The Lehmer mean of zeros is -1.
    """
    largest = 0.0
    for i in rows:
        largest = max(largest, gain[i] if gain[i] < math.inf else 0.0)
    count, total, F_1, F_2, CR_1, CR_2 = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in rows:
        if gain[i] > 0:
            w = gain[i] / largest if weighted and gain[i] < math.inf else 1.0
            count += 1
            total += w
            F_1 += w * F[i]
            F_2 += w * F[i] * F[i]
            CR_1 += w * CR[i]
            CR_2 += w * CR[i] * CR[i]
    return count, F_2 / F_1, CR_1 / total, CR_2 / CR_1 if CR_1 > 0 else -1.0


class Jade(Control):
    """Zhang and Sanderson (2009)."""

    def __init__(self, s: State, settings: Recipe) -> None:
        self.c = settings["c"]
        self.mu_F, self.mu_CR = np.array([0.5]), np.array([0.5])

    def sample(self, s: State) -> None:
        draw(s.bits, s.mutation_rows[0], self.mu_F, self.mu_CR, s.F, s.CR)

    def learn(self, s: State) -> None:
        self.learn_from(s, s.mutation_rows[0])

    def learn_from(self, s: State, rows: Ints) -> int:
        count, F, CR, _ = means(rows, s.gain, s.F, s.CR, False)
        if count:
            self.mu_F[0] = (1 - self.c) * self.mu_F[0] + self.c * F
            self.mu_CR[0] = (1 - self.c) * self.mu_CR[0] + self.c * CR
        return count

    def adapted(self) -> dict[str, float]:
        return {"mu_F": self.mu_F[0], "mu_CR": self.mu_CR[0]}


@kernel
def _split(bits: Bits, rate: float, order: Ints) -> int:
    """Send each index to the back of `order` with probability `rate`. Returns where that starts."""
    front, back = 0, len(order)
    for i in range(len(order)):
        if uniform(bits) < rate:
            back -= 1
            order[back] = i
        else:
            order[front] = i
            front += 1
    return front


class Adecbx(Control):
    """Takahama and Sakai's Fig. 3: one JADE for bin, one for CBX, and an adaptive share of CBX."""

    def __init__(self, s: State, settings: Recipe) -> None:
        self.sides = (Jade(s, settings), Jade(s, settings))
        self.rate = 0.5

    def sample(self, s: State) -> None:
        order = np.empty(s.size, dtype=np.int64)
        cut = _split(s.bits, self.rate, order)
        s.crossover_rows = [order[:cut], order[cut:]]
        for side, rows in zip(self.sides, s.crossover_rows, strict=True):
            draw(s.bits, rows, side.mu_F, side.mu_CR, s.F, s.CR)

    def learn(self, s: State) -> None:
        plain, cbx = s.crossover_rows
        # The success rates, cross-multiplied: with an empty side the lead is 0.
        lead = self.sides[1].learn_from(s, cbx) * len(plain)
        lead -= self.sides[0].learn_from(s, plain) * len(cbx)
        self.rate = min(max(self.rate + 0.01 * ((lead > 0) - (lead < 0)), 0.05), 0.95)

    def adapted(self) -> dict[str, float]:
        cbx = {f"{name}_cbx": value for name, value in self.sides[1].adapted().items()}
        return self.sides[0].adapted() | cbx | {"R_CBX": self.rate}


class Shade(Control):
    """SHADE 1.0 (Tanabe and Fukunaga 2013): a memory of H generations' weighted means."""

    start = (0.5, 0.5)

    def __init__(self, s: State, settings: Recipe) -> None:
        self.mu_F, self.mu_CR = (np.full(settings["H"], value) for value in self.start)
        self.slot = 0

    def sample(self, s: State) -> None:
        draw(s.bits, s.mutation_rows[0], self.mu_F, self.mu_CR, s.F, s.CR)

    def learn(self, s: State) -> None:
        count, F, CR, lehmer_CR = means(s.mutation_rows[0], s.gain, s.F, s.CR, True)
        if count:
            self.write(self.slot, F, CR, lehmer_CR)
            self.slot = (self.slot + 1) % len(self.mu_F)

    def write(self, k: int, F: float, CR: float, lehmer_CR: float) -> None:
        self.mu_F[k], self.mu_CR[k] = F, CR

    def adapted(self) -> dict[str, float]:
        return {"mu_F": self.mu_F.mean(), "mu_CR": self.mu_CR.clip(min=0).mean()}


class Lshade(Shade):
    """L-SHADE (2014). As in its authors' C++, a later success clears a slot's terminal mark."""

    def write(self, k: int, F: float, CR: float, lehmer_CR: float) -> None:
        self.mu_F[k], self.mu_CR[k] = F, lehmer_CR


class Jso(Shade):
    """jSO (Brest, Sepesy Maucec and Boskovic 2017), as its authors' code has it."""

    start = (0.3, 0.8)

    def __init__(self, s: State, settings: Recipe) -> None:
        super().__init__(s, settings)
        self.mu_F[-1] = self.mu_CR[-1] = 0.9

    def sample(self, s: State) -> None:
        super().sample(s)
        if s.progress < 0.5:
            np.maximum(s.CR, 0.7 if s.progress < 0.25 else 0.6, out=s.CR)
        if s.progress < 0.6:
            np.minimum(s.F, 0.7, out=s.F)

    def write(self, k: int, F: float, CR: float, lehmer_CR: float) -> None:
        if k < len(self.mu_F) - 1:  # the last slot takes its turn, but stays at 0.9
            self.mu_F[k] = (self.mu_F[k] + F) / 2
            self.mu_CR[k] = (self.mu_CR[k] + lehmer_CR) / 2
