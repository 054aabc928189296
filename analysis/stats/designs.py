"""The best design that each variant found."""

import numpy as np
import pandas as pd

from analysis.cells import KEYS, Cells

#: The columns of `runs` that hold a list of numbers for a design.
LISTS = ("x", "constraint_values", "equality_values")


def best_designs(runs: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """A row for each cell on a design: its run of least violation, and then of least value."""
    designs, errors = cells.frame[cells.frame["is_design"]], runs["error"].to_numpy(float)
    violations = cells.columns["violation"]
    rows = [cells.rows[cell] for cell in designs.index]
    best = [own[np.lexsort((errors[own], violations[own]))[0]] for own in rows]
    found = runs.iloc[best].reindex(columns=["seed", *LISTS]).set_axis(designs.index)
    found.insert(1, "value", errors[best] + cells.columns["best_known"][best])
    found.insert(2, "violation", violations[best])
    found.insert(3, "feasible", violations[best] == 0)
    for name in LISTS:
        found[name] = [list(map(float, own)) if np.ndim(own) else [] for own in found[name]]
    return pd.concat([designs[KEYS], found], axis=1)
