"""What the parts of L-SRTDE and RDEx share besides the population."""

import numpy as np

from de.kernels.jit import Flags, Indices, Matrix, Vector, allocating_kernel, kernel
from de.kernels.sampling import below
from de.kernels.struct import Struct
from de.parts.state import State, copy_row


class SecondPopulation(Struct):
    """T, the best N points so far; and the parent of each trial, which is drawn at random."""

    points: Matrix  # with N spare rows, for a generation's successes
    values: Vector
    measures: Matrix
    rows: Indices  # of `points`: T from best to worst, then the spare ones
    success_rate: float  # of the last generation
    cursor: int  # the row of the population that the next success overwrites

    parent_rows: Indices  # of the population
    parent_values: Vector  # set by selection, which may go on to overwrite the parent
    parent_ids: Indices  # likewise
    ordered: Flags  # True for RDEx's second kind of trial

    def __init__(self, s: State) -> None:
        """Both populations start as the evaluated first one, which this sorts."""
        size, order = s.size, np.argsort(s.values, kind="stable")
        s.x[:], s.values[:], s.measures[:] = s.x[order], s.values[order], s.measures[order]
        s.parents = s.x.copy()
        self.points, self.values = np.vstack([s.x, s.x]), np.tile(s.values, 2)
        self.measures = np.concatenate([s.measures, s.measures])
        self.rows = np.arange(2 * size)
        self.success_rate = 0.5
        self.parent_rows, self.parent_ids = np.arange(size), s.ids.copy()
        self.parent_values = s.values.copy()
        self.ordered = np.zeros(size, dtype=np.bool_)

    def admit(self, points: Matrix, values: Vector, measures: Matrix, size: int) -> None:
        """Make T the best `size` of its own points and of those given that it does not hold."""
        rows = self.rows[:size]
        top, top_values = self.points[rows], self.values[rows]
        held = {point.tobytes() for point in top}
        is_new = [point.tobytes() not in held for point in points]
        all_values = np.concatenate([top_values, values[is_new]])
        best = np.argsort(all_values, kind="stable")[:size]
        self.points[rows] = np.vstack([top, points[is_new]])[best]
        self.measures[rows] = np.vstack([self.measures[rows], measures[is_new]])[best]
        self.values[rows] = all_values[best]


@kernel
def safe_batch_end(second: SecondPopulation, size: int, first: int, donor_rows: Indices) -> int:
    """Where the trials from `first` on end, of which none can overwrite another's parent or donor.

    The m-th of them may not use any of the m rows from the cursor on.
    """
    parent_rows, cursor = second.parent_rows, second.cursor
    if cursor >= size:
        return first + 1
    for k in range(first + 1, size):
        i, r1 = parent_rows[k] - cursor, donor_rows[k] - cursor
        if min(i + size if i < 0 else i, r1 + size if r1 < 0 else r1) < k - first:
            return k
    return size


class RandomParents(Struct):
    """For a user's mutation, which takes row k of the population for the parent of trial k."""

    second: SecondPopulation
    order: Indices  # of the population's rows; see `arrange`

    def __init__(self, s: State) -> None:
        self.second, self.order = s.second_population, np.arange(s.size)

    @kernel
    def sample(self, s: State) -> None:
        for k in range(s.size):
            self.second.parent_rows[k] = below(s.bits, s.size)

    @kernel
    def batch_end(self, s: State, first: int) -> int:
        """No parent may come twice in a batch, since it can stand in only one row."""
        parent_rows = self.second.parent_rows
        end = safe_batch_end(self.second, s.size, first, parent_rows)
        for k in range(first + 1, end):
            for earlier in range(first, k):
                if parent_rows[earlier] == parent_rows[k]:
                    return k
        return end

    @allocating_kernel
    def arrange(self, s: State, rows: Indices) -> None:
        """Make `order` a permutation that has the parent of each of these trials in its row."""
        order, places = self.order, np.arange(s.size)
        for i in range(s.size):
            order[i] = i
        for k in rows:
            parent = self.second.parent_rows[k]
            place, displaced = places[parent], order[k]
            order[k], order[place] = parent, displaced
            places[parent], places[displaced] = k, place
            copy_row(s.x, parent, s.parents, k)
