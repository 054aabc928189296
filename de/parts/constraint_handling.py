"""How points are ordered under constraints, and what a success has gained.

A handling keeps the population's `values` at the scores that stand for its order. Every other
part then works on those as it does without constraints.
"""

import math

import numpy as np

from de.kernels.feasibility import ERROR, VIOLATION, score, score_rows
from de.kernels.jit import Indices, Vector, kernel
from de.parts.selection import gain_over
from de.parts.state import Operator, State
from de.settings.declarations import Trace, part, real

EPSILON_SHARE = real(
    "epsilon_share",
    0,
    1,
    "the share of the budget by which the epsilon level has fallen to 0",
    open_low=True,
)
EPSILON_POWER = real("epsilon_power", 0, 100, "the power by which it falls, cp")


@kernel
def _lead(parent: float, trial: float) -> float:
    """Positive if the trial is better, and negative if it is worse."""
    return gain_over(parent, trial) - gain_over(trial, parent)


@part("constraint_handling", "feasibility")
class Feasibility(Operator):
    """Deb (2000): feasible points by their errors, and after them the others by their violations.

    The gain is that of COLSHADE (CEC 2020): the fall in whichever of the two decided, over the
    generation's largest fall of that kind.
    """

    errors_break_ties: bool  # between equal violations
    parent_rows: Indices  # by trial, like the next two
    leads: Vector
    decided_by: Indices  # ERROR or VIOLATION

    def __init__(self, s: State) -> None:
        super().__init__(s, leads=np.zeros(s.size), decided_by=np.zeros(s.size, np.int64))
        second = s.second_population
        self.parent_rows = s.everyone if second is None else second.parent_rows

    @kernel
    def sample(self, s: State) -> None:
        score_rows(s.measures, s.level, s.values)

    @kernel
    def apply(self, s: State, rows: Indices) -> None:
        """Score the trials. Against its parent, each score is in the exact order of the rules."""
        for k in rows:
            i = self.parent_rows[k]
            parent, trial = s.measures[i], s.trial_measures[k]
            are_within = max(parent[VIOLATION], trial[VIOLATION]) <= s.level
            are_tied = self.errors_break_ties and parent[VIOLATION] == trial[VIOLATION]
            lead, measure = _lead(parent[ERROR], trial[ERROR]), ERROR
            if not (lead and (are_within or are_tied)):
                lead, measure = _lead(parent[VIOLATION], trial[VIOLATION]), VIOLATION
            self.leads[k], self.decided_by[k] = lead, measure
            # One number cannot hold every such order, so it may have to move by its last bit.
            own, rival = score(trial[ERROR], trial[VIOLATION], s.level), s.values[i]
            if lead > 0:
                s.trial_values[k] = min(own, np.nextafter(rival, -math.inf))
            elif lead < 0:
                s.trial_values[k] = max(own, np.nextafter(rival, math.inf))
            else:
                s.trial_values[k] = rival

    @kernel
    def learn(self, s: State) -> None:
        """Selection has measured its gains in scores. These take their place."""
        gain, leads = s.gain, self.leads
        for measure in (ERROR, VIOLATION):
            largest = 0.0
            for k in range(len(gain)):
                if gain[k] > 0 and self.decided_by[k] == measure and leads[k] < math.inf:
                    largest = max(largest, leads[k])
            for k in range(len(gain)):
                if gain[k] > 0 and self.decided_by[k] == measure:
                    gain[k] = leads[k] / largest if leads[k] < math.inf else 1.0


@part(
    "constraint_handling",
    "epsilon",
    {EPSILON_SHARE: 0.2, EPSILON_POWER: 5.0},
    (Trace("epsilon_level", "the violation up to which a point is ordered as if feasible"),),
)
class Epsilon(Feasibility):
    """Takahama and Sakai (2010): errors decide within the level, and between equal violations.

    The level is first (1 - t / share)^power. It starts at the violation of rank N / 5 among the
    first points. Their t counts generations; here it is the share of the budget.
    """

    first_level: float
    share: float
    power: float

    def __init__(self, s: State, epsilon_share: float, epsilon_power: float) -> None:
        super().__init__(s)
        self.errors_break_ties, self.share, self.power = True, epsilon_share, epsilon_power
        least = np.sort(s.measures[:, VIOLATION])[: s.size // 5 + 1]
        self.first_level = least[np.isfinite(least)].max(initial=0.0)
        self._state = s
        self.sample(s)

    @kernel
    def sample(self, s: State) -> None:
        left = 1 - s.progress / self.share
        s.level = self.first_level * math.pow(left, self.power) if left > 0 else 0.0
        score_rows(s.measures, s.level, s.values)

    def traced(self) -> dict[str, float]:
        return {"epsilon_level": self._state.level}
