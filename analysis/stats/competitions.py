"""The official scores of CEC 2017 and CEC 2022."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from analysis.cells import ZERO, Cells, current_only, unmodified
from analysis.options import AnalysisError, AnalysisOptions, choose
from analysis.stats import statistics
from de.problems.catalog import SUITES

_WEIGHTS = {10: 0.1, 30: 0.2, 50: 0.3, 100: 0.4}


def _errors(cells: Cells, cell: int) -> np.ndarray:
    errors = cells.values("error", cell)
    return np.where(errors < ZERO, 0.0, errors)


def _cec2017(cells: Cells, problems: list[np.ndarray], resolution: float) -> pd.DataFrame:
    """50 SE_min / SE + 50 SR_min / SR, for the weighted sums of mean errors and of their ranks."""
    SE = SR = np.zeros(len(problems[0]))
    for members in problems:
        means = np.array([_errors(cells, cell).mean() for cell in members])
        rounding = np.array([cells.values("rounding", cell).mean() for cell in members])
        weight = _WEIGHTS[cells.frame["dim"][members[0]]]
        SE = SE + weight * means
        SR = SR + weight * stats.rankdata(statistics.tied(means, resolution, rounding))
    with np.errstate(all="ignore"):
        by_error = np.where(SE == 0, 50.0, 50 * np.nanmin(SE) / SE)
    return pd.DataFrame({"score": by_error + 50 * SR.min() / SR, "SE": SE, "SR": SR})


def _cec2022(cells: Cells, problems: list[np.ndarray], resolution: float) -> pd.DataFrame:
    """All runs on a problem are ranked together: solved ones by evaluations, the others by error.

    The best has the highest rank. A variant with n runs scores its ranks less n (n + 1) / 2.
    """
    score = np.zeros(len(problems[0]))
    for members in problems:
        rows = np.concatenate([cells.rows[cell] for cell in members])
        error, length = cells.columns["error"][rows], cells.columns["length"][rows]
        unsolved = stats.rankdata(
            statistics.tied(error, resolution, cells.columns["rounding"][rows])
        )
        ranks = stats.rankdata(-np.where(error <= ZERO, length, length.max() + unsolved))
        counts = np.array([len(cells.rows[cell]) for cell in members])
        score += np.add.reduceat(ranks, np.cumsum(counts) - counts) - counts * (counts + 1) / 2
    return pd.DataFrame({"score": score})


SCORES: dict[str, Callable[[Cells, list[np.ndarray], float], pd.DataFrame]] = {
    "cec2017": _cec2017,
    "cec2022": _cec2022,
}


def score_cells(cells: Cells, suite: str, resolution: float) -> pd.DataFrame:
    frame = cells.frame
    plain = unmodified(frame)
    plain = plain[(plain["suite"] == suite) & plain["function"].isin(SUITES[suite].usual_functions)]
    count = plain["variant"].nunique()
    problems = [rows.index.to_numpy() for _, rows in plain.groupby("problem") if len(rows) == count]
    if count < 2 or not problems:
        raise AnalysisError(f"it needs two variants or more that share a problem of {suite}")
    scores = SCORES[suite](cells, problems, resolution).assign(problems=len(problems))
    scores.insert(0, "variant", frame["variant"][problems[0]].to_numpy())
    return scores.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def official_score(runs: pd.DataFrame, suite: str) -> pd.DataFrame:
    """Each variant's score under the rules of "cec2017" or "cec2022", the best first.

    It is over the problems that all variants share, and depends on who else is among them.
    """
    return score_cells(
        Cells.of(current_only(runs)),
        choose("scored suite", suite, SCORES),
        AnalysisOptions.resolution,
    )
