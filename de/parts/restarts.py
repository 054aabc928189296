"""When to begin afresh: the three tests of Tanabe and Fukunaga (CEC 2015)."""

import math

from de.kernels.jit import Matrix, kernel
from de.kernels.ranking import best_index, better
from de.parts.state import Operator, State
from de.settings.declarations import part, real

USUAL_RESTART_SHARE = 0.25
RESTART_SHARE = real(
    "restart_share",
    0,
    1,
    "with restarts: the share of the budget over which a shrinking population shrinks",
    open_low=True,
)


@kernel
def _has_collapsed(x: Matrix, j: int) -> bool:
    """Whether a column's range is under 1e-12 times its largest magnitude."""
    low = high = x[0, j]
    for i in range(1, len(x)):
        low, high = min(low, x[i, j]), max(high, x[i, j])
        if not high - low <= 1e-12 * max(-low, high) or math.isnan(x[i, j]):
            return False
    return bool(high - low < 1e-12 * max(-low, high))


@part("restarts", "stagnation", selectable=False)
class Stagnation(Operator):
    """A coordinate or the values have collapsed, or 500 D evaluations brought no better point.

    A population that shrinks has only the third test, and only once its schedule has ended.
    """

    shrinks: bool
    best: float
    idle: int  # evaluations since the best improved

    def __init__(self, s: State, shrinks: bool) -> None:
        self.shrinks, self.best = shrinks, math.nan

    @kernel
    def learn(self, s: State) -> None:
        best = s.values[best_index(s.values)]
        self.idle += s.size
        if better(best, self.best):
            self.best, self.idle = best, 0
        s.stalled = self.idle >= 500 * s.dim and (s.progress >= 1 or not self.shrinks)
        if not self.shrinks:
            s.stalled |= _has_collapsed(s.values.reshape(s.size, 1), 0)
            for j in range(s.dim):
                s.stalled |= s.low[j] < s.high[j] and _has_collapsed(s.x, j)
