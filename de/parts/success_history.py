"""The JADE family of controls: F and CR are drawn around means of what has succeeded."""

import math
from typing import Any, ClassVar

import numpy as np

from de.kernels.jit import Bits, Indices, Vector, kernel
from de.kernels.sampling import below, cauchy, normal, uniform
from de.parts.state import Operator, State
from de.settings.checks import size, whole
from de.settings.declarations import Parameter, Trace, part, real


def _slots(setting: str, value: Any) -> int | str:
    return size(setting, value) if "d" in str(value).lower() else whole(1, 100_000)(setting, value)


C = real("c", 0, 1, "learning rate")
H = Parameter("H", int, _slots, "memory slots: 1 to 100,000, or such as D", follows_dimension=True)
MEANS = (
    Trace("mu_F", "the mean around which F is drawn, averaged over the memory"),
    Trace("mu_CR", "the same for CR"),
)


@kernel
def draw_F(bits: Bits, location: float) -> float:
    """Cauchy(location, 0.1), drawn again while it is not positive, and cut to 1."""
    f = 0.0
    while f <= 0:
        f = cauchy(bits, location, 0.1)
    return min(f, 1.0)


@kernel
def draw_CR(bits: Bits, mean: float) -> float:
    """Normal(mean, 0.1), clipped. A negative mean marks a terminal slot, which gives 0."""
    return 0.0 if mean < 0 else min(max(normal(bits, mean, 0.1), 0.0), 1.0)


@kernel
def draw(s: State, rows: Indices, mu_F: Vector, mu_CR: Vector) -> None:
    """Each individual draws F and CR around one random slot of the means."""
    bits, F, CR, k = s.bits, s.F, s.CR, 0
    for i in rows:
        k = below(bits, len(mu_F))
        CR[i] = draw_CR(bits, mu_CR[k])
        F[i] = draw_F(bits, mu_F[k])
    s.last_F_location = mu_F[k]


@kernel
def largest_finite(gain: Vector) -> float:
    largest = 0.0
    for value in gain:
        largest = max(largest, value if value < math.inf else 0.0)
    return largest


@kernel
def weight(gain: float, largest: float) -> float:
    """An infinite gain weighs as much as the largest finite one."""
    return gain / largest if gain < math.inf else 1.0


@kernel
def means(
    rows: Indices, gain: Vector, F: Vector, CR: Vector, weighted: bool
) -> tuple[int, float, float, float]:
    """The number of successes, their Lehmer mean of F, and arithmetic and Lehmer means of CR.

    The Lehmer mean is sum(w s^2) / sum(w s), and -1 if all s are 0.
    """
    largest = largest_finite(gain) if weighted else 0.0
    count, total, F_1, F_2, CR_1, CR_2 = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in rows:
        if gain[i] > 0:
            w = weight(gain[i], largest) if weighted else 1.0
            count += 1
            total += w
            F_1 += w * F[i]
            F_2 += w * F[i] * F[i]
            CR_1 += w * CR[i]
            CR_2 += w * CR[i] * CR[i]
    return count, F_2 / F_1, CR_1 / total, CR_2 / CR_1 if CR_1 > 0 else -1.0


class Memory(Operator):
    """H slots of means, written in turn. A user's control may take over the writing."""

    start: ClassVar[tuple[float, float]] = (0.5, 0.5)
    reads_mu_F: ClassVar[bool] = True
    mu_F: Vector
    mu_CR: Vector
    slot: int

    def __init__(self, s: State, H: int = 1, **parameters: Any) -> None:
        super().__init__(s, **parameters)
        self.mu_F, self.mu_CR = (np.full(H, value) for value in self.start)

    @kernel
    def sample(self, s: State) -> None:
        draw(s, s.everyone, self.mu_F, self.mu_CR)

    def traced(self) -> dict[str, float]:
        H = len(self.mu_F)
        return {"mu_F": self.mu_F.sum() / H, "mu_CR": np.maximum(self.mu_CR, 0).sum() / H}


@kernel
def write_slot(memory: Memory, F: float, CR: float) -> None:
    memory.mu_F[memory.slot], memory.mu_CR[memory.slot] = F, CR
    memory.slot = (memory.slot + 1) % len(memory.mu_F)


@kernel
def _move_means(s: State, rows: Indices, mu_F: Vector, mu_CR: Vector, c: float) -> int:
    """mu = (1 - c) mu + c mean: Lehmer's for F, and the arithmetic one for CR."""
    count, F, CR, _ = means(rows, s.gain, s.F, s.CR, False)
    if count:  # `abs` changes no value. It keeps each product rounded, whatever the CPU.
        mu_F[0] = abs((1 - c) * mu_F[0]) + abs(c * F)
        mu_CR[0] = abs((1 - c) * mu_CR[0]) + abs(c * CR)
    return count


@part("control", "jade", {C: 0.1}, MEANS)
class Jade(Memory):
    """Zhang and Sanderson (2009)."""

    c: float

    @kernel
    def learn(self, s: State) -> None:
        _move_means(s, s.everyone, self.mu_F, self.mu_CR, self.c)


@kernel
def split(bits: Bits, rate: float, order: Indices, edges: Indices) -> None:
    """Two groups: each individual joins the second with probability `rate`."""
    front, back = 0, len(order)
    for i in range(len(order)):
        if uniform(bits) < rate:
            back -= 1
            order[back] = i
        else:
            order[front] = i
            front += 1
    edges[1], edges[2] = front, len(order)


_CBX = (
    Trace("mu_F_cbx", "ADECBX's mean of F for its second crossover", plotted=False),
    Trace("mu_CR_cbx", "the same for CR", plotted=False),
    Trace("R_CBX", "the share of trials that ADECBX gives its second crossover"),
)


@part("control", "adecbx", {C: 0.1}, MEANS + _CBX)
class Adecbx(Operator):
    """Takahama and Sakai's Fig. 3: one JADE for bin, one for CBX, and an adaptive share of CBX."""

    c: float
    rate: float
    mu_F: Vector
    mu_CR: Vector

    def __init__(self, s: State, c: float) -> None:
        self.c, self.rate = c, 0.5
        self.mu_F, self.mu_CR = np.full((2, 2), 0.5)

    @kernel
    def sample(self, s: State) -> None:
        edges = s.crossover_edges
        split(s.bits, self.rate, s.order, edges)
        for k in range(2):
            draw(s, s.order[edges[k] : edges[k + 1]], self.mu_F[k : k + 1], self.mu_CR[k : k + 1])

    @kernel
    def learn(self, s: State) -> None:
        plain, cbx = s.order[: s.crossover_edges[1]], s.order[s.crossover_edges[1] :]
        # The success rates, cross-multiplied: with an empty side the lead is 0.
        lead = _move_means(s, cbx, self.mu_F[1:], self.mu_CR[1:], self.c) * len(plain)
        lead -= _move_means(s, plain, self.mu_F, self.mu_CR, self.c) * len(cbx)
        self.rate = min(max(self.rate + 0.01 * ((lead > 0) - (lead < 0)), 0.05), 0.95)

    def traced(self) -> dict[str, float]:
        values = (self.mu_F[0], self.mu_CR[0], self.mu_F[1], self.mu_CR[1], self.rate)
        return {trace.name: value for trace, value in zip(MEANS + _CBX, values, strict=True)}


@part("control", "shade", {H: 100}, MEANS)
class Shade(Memory):
    """SHADE 1.0 (Tanabe and Fukunaga 2013): Lehmer's mean of F and the arithmetic one of CR."""

    @kernel
    def learn(self, s: State) -> None:
        count, F, CR, _ = means(s.everyone, s.gain, s.F, s.CR, True)
        if count:
            write_slot(self, F, CR)


@part("control", "lshade", {H: 6}, MEANS)
class Lshade(Memory):
    """L-SHADE (2014). As in its authors' C++, a later success clears a slot's terminal mark."""

    @kernel
    def learn(self, s: State) -> None:
        count, F, _, CR = means(s.everyone, s.gain, s.F, s.CR, True)
        if count:
            write_slot(self, F, CR)


@part("control", "jso", {H: 5}, MEANS)
class Jso(Memory):
    """jSO (Brest, Sepesy Maucec and Boskovic 2017), as its authors' code has it."""

    start: ClassVar[tuple[float, float]] = (0.3, 0.8)

    def __init__(self, s: State, H: int) -> None:
        super().__init__(s, H)
        self.mu_F[-1] = self.mu_CR[-1] = 0.9

    @kernel
    def sample(self, s: State) -> None:
        draw(s, s.everyone, self.mu_F, self.mu_CR)
        F, CR, t = s.F, s.CR, s.progress
        least_CR = 0.7 if t < 0.25 else 0.6 if t < 0.5 else 0.0
        most_F = 0.7 if t < 0.6 else 1.0
        for i in range(len(F)):
            F[i], CR[i] = min(F[i], most_F), max(CR[i], least_CR)

    @kernel
    def learn(self, s: State) -> None:
        count, F, _, CR = means(s.everyone, s.gain, s.F, s.CR, True)
        if count and self.slot == len(self.mu_F) - 1:
            self.slot = 0  # the last slot takes its turn, but stays at 0.9
        elif count:
            write_slot(self, (self.mu_F[self.slot] + F) / 2, (self.mu_CR[self.slot] + CR) / 2)
