"""The official scores of CEC 2017 and CEC 2022."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from analysis.cells import ZERO, Cells, current_only, unmodified
from analysis.options import AnalysisError, AnalysisOptions, choose
from analysis.stats import statistics
from de.problems.catalog import SUITES
from de.settings.checks import size_at

_WEIGHTS = {10: 0.1, 30: 0.2, 50: 0.3, 100: 0.4}


class _Contest(NamedTuple):
    """One problem, with the runs that count on it."""

    dim: int
    rows: NDArray[np.int64]  # variants by runs


def _cec2017(cells: Cells, contests: list[_Contest], resolution: float) -> pd.DataFrame:
    """50 SE_min / SE + 50 SR_min / SR, for the weighted sums of mean errors and of their ranks."""
    SE = SR = np.zeros(len(contests[0].rows))
    for dim, rows in contests:
        errors = cells.columns["error"][rows]
        means = np.where(errors < ZERO, 0.0, errors).mean(axis=1)
        rounding = cells.columns["rounding"][rows].mean(axis=1)
        SE = SE + _WEIGHTS[dim] * means
        SR = SR + _WEIGHTS[dim] * stats.rankdata(statistics.tied(means, resolution, rounding))
    with np.errstate(all="ignore"):
        by_error = np.where(SE == 0, 50.0, 50 * np.nanmin(SE) / SE)
    return pd.DataFrame({"score": by_error + 50 * SR.min() / SR, "SE": SE, "SR": SR})


def _cec2022(cells: Cells, contests: list[_Contest], resolution: float) -> pd.DataFrame:
    """All runs on a problem are ranked together: solved ones by evaluations, the others by error.

    The best has the highest rank. A variant with n runs scores its ranks less n (n + 1) / 2.
    """
    score = np.zeros(len(contests[0].rows))
    for contest in contests:
        rows, n = contest.rows.ravel(), contest.rows.shape[1]
        error, length = cells.columns["error"][rows], cells.evaluations_to_zero(rows)
        unsolved = stats.rankdata(
            statistics.tied(error, resolution, cells.columns["rounding"][rows])
        )
        ranks = stats.rankdata(-np.where(error <= ZERO, length, length.max() + unsolved))
        score += ranks.reshape(-1, n).sum(axis=1) - n * (n + 1) / 2
    return pd.DataFrame({"score": score})


class _Rules(NamedTuple):
    score: Callable[[Cells, list[_Contest], float], pd.DataFrame]
    runs: int  # on each problem


RULES = {"cec2017": _Rules(_cec2017, 51), "cec2022": _Rules(_cec2022, 30)}


def _contest(cells: Cells, members: pd.Index) -> _Contest:
    """Each variant's first runs, as many as all have. Imported ones have the seeds -1, -2, ..."""
    count = min(len(cells.rows[cell]) for cell in members)
    firsts = [
        np.argsort(abs(cells.values("seed", cell)), kind="stable")[:count] for cell in members
    ]
    rows = [cells.rows[cell][own] for cell, own in zip(members, firsts, strict=True)]
    return _Contest(cells.frame["dim"][members[0]], np.array(rows))


def _departures(cells: Cells, scored: pd.DataFrame, contests: list[_Contest], name: str) -> str:
    """How the scored cells depart from the competition's protocol."""
    suite, found = SUITES[name], []
    problems = sum(len(suite.dimensions(function)) for function in suite.usual_functions)
    if len(contests) != problems:
        found.append(f"{len(contests)} of its {problems} problems")
    if counts := {contest.rows.shape[1] for contest in contests} - {RULES[name].runs}:
        found.append(f"{min(counts)} runs in place of {RULES[name].runs}")
    if "budget" not in scored:
        found.append("an unknown budget")
    elif (scored["budget"] != [size_at(suite.budget(dim), dim) for dim in scored["dim"]]).any():
        found.append("another budget")
    if any((cells.columns["target"][contest.rows] > ZERO).any() for contest in contests):
        found.append("runs that stop before 1e-8")
    return ", ".join(found)


def score_cells(cells: Cells, suite: str, resolution: float) -> pd.DataFrame:
    plain = unmodified(cells.frame)
    plain = plain[(plain["suite"] == suite) & plain["function"].isin(SUITES[suite].usual_functions)]
    count = plain["variant"].nunique()
    scored = plain[plain.groupby("problem")["variant"].transform("size") == count]
    if count < 2 or scored.empty:
        raise AnalysisError(f"it needs two variants or more that share a problem of {suite}")
    contests = [_contest(cells, members.index) for _, members in scored.groupby("problem")]
    scores = RULES[suite].score(cells, contests, resolution)
    scores.insert(0, "variant", scored["variant"].unique())
    scores["problems"] = len(contests)
    scores["departures"] = _departures(cells, scored, contests, suite)
    return scores.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def official_score(runs: pd.DataFrame, suite: str) -> pd.DataFrame:
    """Each variant's score under the rules of "cec2017" or "cec2022", the best first.

    It is over the problems that all variants share, and on each over as many runs as all have. It
    depends on who else is among them. It is official only if the column `departures` is empty;
    otherwise that, and a warning, say how the runs depart from the competition's protocol.
    """
    cells = Cells.of(current_only(runs))
    scores = score_cells(cells, choose("scored suite", suite, RULES), AnalysisOptions.resolution)
    if departures := scores["departures"][0]:
        warnings.warn(
            f"this score departs from the protocol of {suite}: {departures}", stacklevel=2
        )
    return scores
