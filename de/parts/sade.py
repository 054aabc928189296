"""The control of SaDE (Qin, Huang and Suganthan 2009), which also assigns four strategies."""

import numpy as np

from de.kernels.jit import Bits, Floats, Ints, Mask, allocating_kernel, kernel
from de.kernels.sampling import below, normal, uniform
from de.parts.control import Control
from de.parts.state import State
from de.recipes.recipe import Recipe

STRATEGIES = 4
CROSSED = 3  # the last strategy has no crossover


@kernel
def _assign(
    bits: Bits, chances: Floats, CRm: Floats, order: Ints, edges: Ints, F: Floats, CR: Floats
) -> None:
    """Stochastic universal sampling: strategy k gets the individuals order[edges[k]:edges[k+1]]."""
    n = len(order)
    for i in range(n):
        k = below(bits, i + 1)
        order[i] = order[k]
        order[k] = i
    offset, cumulative = uniform(bits), 0.0
    for k in range(STRATEGIES):
        cumulative += chances[k]
        edges[k + 1] = min(n, int(cumulative * n + offset)) if k < STRATEGIES - 1 else n
        for i in order[edges[k] : edges[k + 1]]:
            F[i] = normal(bits, 0.5, 0.3)
            CR[i] = normal(bits, CRm[k], 0.1) if k < CROSSED else 1.0
            while not 0 <= CR[i] <= 1:
                CR[i] = normal(bits, CRm[k], 0.1)


@kernel
def _slide(window: Floats, length: int, fresh: Floats, generation: int, period: int) -> int:
    """Update a list of (CR, generation) kept sorted by CR. Returns its new length."""
    kept = 0
    for m in range(length):
        window[kept, 0], window[kept, 1] = window[m, 0], window[m, 1]
        kept += window[m, 1] > generation - period
    old = kept - 1
    for new in range(len(fresh) - 1, -1, -1):  # merge from the back
        while old >= 0 and window[old, 0] > fresh[new]:
            window[old + new + 1, 0], window[old + new + 1, 1] = window[old, 0], window[old, 1]
            old -= 1
        window[old + new + 1, 0], window[old + new + 1, 1] = fresh[new], generation
    return kept + len(fresh)


@allocating_kernel
def _successful(rows: Ints, survived: Mask, CR: Floats) -> Floats:
    """The CRs that survived, sorted."""
    found, count = np.empty(len(rows)), 0
    for i in rows:
        if survived[i]:
            place = count
            while place > 0 and found[place - 1] > CR[i]:
                found[place] = found[place - 1]
                place -= 1
            found[place] = CR[i]
            count += 1
    return found[:count]


@allocating_kernel
def _adapt(
    bits: Bits,
    order: Ints,
    edges: Ints,
    survived: Mask,
    CR: Floats,
    generation: int,
    tried: Ints,
    windows: Floats,
    successes: Ints,
    chances: Floats,
    CRm: Floats,
) -> None:
    period = tried.shape[1]
    for k in range(STRATEGIES):
        fresh = _successful(order[edges[k] : edges[k + 1]], survived, CR)
        n = successes[k] = _slide(windows[k], successes[k], fresh, generation, period)
        tried[k, generation % period] = edges[k + 1] - edges[k]
        if generation + 1 >= period:
            median = (windows[k, (n - 1) // 2, 0] + windows[k, n // 2, 0]) / 2
            CRm[k] = median if n else uniform(bits)
            chances[k] = n / max(1, tried[k].sum()) + 0.01
    total = chances.sum()
    for k in range(STRATEGIES):
        chances[k] /= total


class Sade(Control):
    """Success rates and the median successful CR, per strategy, over a sliding window."""

    def __init__(self, s: State, settings: Recipe) -> None:
        period = settings["learning_period"]
        self.generation = 0
        self.chances = np.full(STRATEGIES, 1 / STRATEGIES)
        self.CRm = np.full(STRATEGIES, 0.5)
        self.order = np.arange(s.size)
        self.edges = np.zeros(STRATEGIES + 1, dtype=np.int64)
        self.tried = np.zeros((STRATEGIES, period), dtype=np.int64)
        self.windows = np.zeros((STRATEGIES, period * s.size, 2))
        self.successes = np.zeros(STRATEGIES, dtype=np.int64)

    def sample(self, s: State) -> None:
        order = self.order
        _assign(s.bits, self.chances, self.CRm, order, self.edges, s.F, s.CR)
        _, a, b, c, _ = self.edges.tolist()
        s.mutation_rows = [order[:a], order[a:b], order[b:c], order[c:]]
        s.crossover_rows = [order[:c], order[c:]]

    def learn(self, s: State) -> None:
        outcome = (self.order, self.edges, s.survived, s.CR, self.generation)
        _adapt(s.bits, *outcome, self.tried, self.windows, self.successes, self.chances, self.CRm)
        self.generation += 1

    def shrink(self, s: State, kept: Ints) -> None:
        self.order = np.arange(s.size)

    def adapted(self) -> dict[str, float]:
        CRm = {f"CRm_{k + 1}": self.CRm[k] for k in range(CROSSED)}
        return CRm | {f"strategy_{k + 1}": self.chances[k] for k in range(STRATEGIES)}
