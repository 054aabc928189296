"""What each variant achieved on each problem."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.cells import KEYS, Cells, Floats, families
from analysis.options import METRICS, SETTINGS, AnalysisError, choose

RESAMPLES = 2000


@lru_cache(maxsize=8)
def resamples(count: int) -> NDArray[np.int64]:
    """Bootstrap indices, the same every time, so that a report can be made again."""
    return np.random.default_rng(count).integers(count, size=(RESAMPLES, count))


def interval(draws: Floats) -> tuple[float, float]:
    """The central 95% of bootstrap draws, some of which may be infinite."""
    low, high = np.quantile(draws, [0.025, 0.975], method="inverted_cdf")
    return float(low), float(high)


def _metrics(cells: Cells, cell: int) -> dict[str, float]:
    errors = np.sort(cells.values("error", cell))  # NaN last
    success, length = cells.values("success", cell), cells.values("length", cell)
    n, successes = len(errors), int(success.sum())
    scale = np.abs(errors).max() or 1.0  # the squares of errors of 1e-200 would vanish
    row = {
        "runs": n,
        "mean": errors.mean(),
        "std": (errors / scale).std(ddof=1) * scale if n > 1 else np.nan,
        "median": (errors[(n - 1) // 2] + errors[n // 2]) / 2,
        "best": errors[0],
        "worst": errors[-1],
        "successes": successes,
        "success_rate": successes / n,
        "mean_evaluations": length.mean(),
        "std_evaluations": length.std(ddof=1) if n > 1 else np.nan,
        "mutation_probability": cells.values("mutation_probability", cell).mean(),
        "nan_runs": int(np.isnan(errors).sum()),
    } | dict.fromkeys(("fe_sr", "ert", "ert_low", "ert_high"), np.nan)
    if successes:
        row["fe_sr"] = length[success == 1].mean() * n / successes
        row["ert"] = length.sum() / successes
        drawn = resamples(n)
        row["ert_low"], row["ert_high"] = interval(length[drawn].sum(1) / success[drawn].sum(1))
    return row


def summarise(cells: Cells) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        metrics = pd.DataFrame([_metrics(cells, cell) for cell in range(len(cells.rows))])
    return pd.concat([cells.frame[KEYS], metrics, cells.frame.drop(columns=KEYS)], axis=1)


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per variant and problem: its metrics, then its settings.

    mean, std (with n - 1), median, best and worst are of the final error, which is 0 for a run
    that stopped at a target of 1e-8 or less. NaN ranks last, and makes the mean NaN.
    mean_evaluations counts a success when it happened and a failure in full. fe_sr is the mean
    evaluations of the successes over the success rate; ert is all evaluations over the number of
    successes, with a 95% bootstrap interval. Without a success, both are NaN.

    >>> import pandas as pd
    >>> runs = pd.DataFrame({"variant": "a", "function": 1, "dim": 10, "error": [1.0, 2.0, 6.0]})
    >>> summary(runs)[["runs", "mean", "median"]].to_dict("records")
    [{'runs': 3, 'mean': 3.0, 'median': 2.0}]
    """
    return summarise(Cells.of(runs))


def best_of(runs: pd.DataFrame, axis: str = "CR", metric: str = "error") -> pd.DataFrame:
    """The runs of only the best value of an axis, for each problem and otherwise equal variant.

    Those variants are labelled "de/bin (best CR)". The value is chosen on the very runs that are
    then reported, which flatters it.
    """
    choose("axis", axis, SETTINGS)
    column = METRICS[choose("metric", metric, METRICS)]
    cells = Cells.of(runs)
    frame = summarise(cells)
    if axis not in frame or frame[axis].isna().all():
        raise AnalysisError(f"no run has a setting {axis} to choose the best of")
    tuned = frame[axis].notna()
    labels = frame["variant"].where(~tuned, families(frame, [axis]) + f" (best {axis})")
    ordered = frame.assign(variant=labels).sort_values(
        [column, "mean", "mean_evaluations"], kind="stable"
    )
    chosen = ordered.drop_duplicates(KEYS).sort_index()
    rows = [cells.rows[cell] for cell in chosen.index]
    variant = np.repeat(chosen["variant"].to_numpy(), [len(own) for own in rows])
    return runs.iloc[np.concatenate(rows)].assign(variant=variant).reset_index(drop=True)
