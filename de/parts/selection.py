"""Selection between each trial and its parent. A parent whose value is NaN always loses."""

import math

from de.kernels.jit import Indices, kernel
from de.kernels.ranking import better
from de.parts.state import State
from de.settings.declarations import part


@kernel
def gain_over(parent: float, trial: float) -> float:
    """By how much the trial is better, or 0. Over a parent with no finite value it is infinite."""
    if not better(trial, parent):
        return 0.0
    return math.inf if math.isnan(parent) else parent - trial


@kernel
def swap_survivors(s: State, rows: Indices) -> None:
    """Each trial marked in `survived` changes places with its parent."""
    x, f_x, u, f_u, survived, gain = s.x, s.values, s.trials, s.trial_values, s.survived, s.gain
    m_x, m_u = s.measures, s.trial_measures
    for i in rows:
        gain[i] = 0.0
        if survived[i]:
            gain[i] = gain_over(f_x[i], f_u[i])
            f_x[i], f_u[i] = f_u[i], f_x[i]
            for j in range(x.shape[1]):
                x[i, j], u[i, j] = u[i, j], x[i, j]
            for j in range(m_x.shape[1]):
                m_x[i, j], m_u[i, j] = m_u[i, j], m_x[i, j]


@part("selection", "strict")
@kernel
def strict(s: State, rows: Indices) -> None:
    """On a tie the parent stays."""
    f_x, f_u, survived = s.values, s.trial_values, s.survived
    for i in rows:
        survived[i] = (f_u[i] < f_x[i]) | math.isnan(f_x[i])
    swap_survivors(s, rows)


@part("selection", "weak")
@kernel
def weak(s: State, rows: Indices) -> None:
    """A tie goes to the trial."""
    f_x, f_u, survived = s.values, s.trial_values, s.survived
    for i in rows:
        survived[i] = (f_u[i] <= f_x[i]) | math.isnan(f_x[i])
    swap_survivors(s, rows)
