"""The scorecard: printed figures beside measured ones, judged by one rule."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from analysis.cells import KEYS, ZERO, Cells
from analysis.io import printed_tables
from analysis.io.printed_tables import SELECTORS, comparable
from analysis.options import AnalysisOptions
from analysis.stats.comparison import compare_cells

LEVEL = 0.01
RULE = (
    "A cell agrees unless a two-sided test at 1% tells the printed sample from ours. Means: "
    "Welch's test, after moving the printed mean towards ours by half a unit of its last digit (a "
    "whole unit where the paper truncates; 1e-8 for a printed 0), and with our deviation where "
    "none is printed. Counts: Fisher's exact test. Printed verdicts are set beside ours, unscored."
)
_SAMPLES = {
    "error": "error",
    "evaluations": "length",
    "mutation_probability": "mutation_probability",
}
_COLUMNS = (
    "table variant problem metric printed printed_std measured measured_std runs p_value "
    "status note"
).split()


def _slack(printed: str, truncated: bool) -> float:
    number = Decimal(printed)
    if number == 0:
        return ZERO
    unit = 10.0 ** int(number.as_tuple().exponent)
    return (unit if truncated else unit / 2) * (1 + 1e-9)  # in binary, 0.1 - 0.099 > 0.001


def _mean(cell: Any, sample: Any) -> dict[str, Any]:
    n, mean = len(sample), sample.mean()
    scale = np.abs(sample).max() or 1.0
    deviation = (sample / scale).std(ddof=1) * scale if n > 1 else math.nan
    gap = max(abs(mean - float(cell.mean)) - _slack(cell.mean, cell.digits == "truncated"), 0)
    theirs = float(cell.std) if cell.std else deviation
    if gap == 0 or not math.isfinite(mean) or max(deviation, theirs) == 0:
        p_value = float(gap == 0)
    else:
        unit = max(deviation, theirs)  # in which no square underflows
        samples = (gap / unit, deviation / unit, n, 0, theirs / unit, float(cell.runs or n))
        p_value = stats.ttest_ind_from_stats(*samples, equal_var=False).pvalue
    return {"measured": mean, "measured_std": deviation, "runs": n, "p_value": p_value}


def _count(cell: Any, count: int, of: int) -> dict[str, Any]:
    printed, total = round(float(cell.mean)), round(float(cell.runs or of))
    p_value = stats.fisher_exact([[count, of - count], [printed, max(total - printed, 0)]]).pvalue
    return {"measured": count, "runs": of, "p_value": p_value}


def _measure(cell: Any, cells: Cells, found: pd.DataFrame) -> Iterator[dict[str, Any]]:
    if cell.metric in ("wins", "losses"):
        for variant, rows in found.dropna(subset="verdict").groupby("variant"):
            if len(rows) == float(cell.runs or len(rows)):  # a total needs all of its problems
                count = int((rows["verdict"] == ("+" if cell.metric == "wins" else "-")).sum())
                names = {"variant": variant, "problem": f"{len(rows)} problems"}
                yield names | _count(cell, count, len(rows))
        return
    for index, row in zip(found.index, found.itertuples(), strict=True):
        names = {"variant": row.variant, "problem": row.problem}
        if cell.metric == "successes":
            success = cells.values("success", index)
            yield names | _count(cell, int(success.sum()), len(success))
        elif cell.metric != "verdict":
            yield names | _mean(cell, cells.values(_SAMPLES[cell.metric], index))
        elif isinstance(row.verdict, str):
            status = "same verdict" if row.verdict == cell.mean[:1] else "other verdict"
            yield names | {"measured": row.mark, "runs": len(cells.rows[index]), "status": status}


def score(cells: Cells, table: Any, comparison: pd.DataFrame) -> pd.DataFrame:
    printed = printed_tables.read(table)
    selectors = [key for key in SELECTORS if key in printed]
    frame = cells.frame.merge(comparison[[*KEYS, "verdict", "mark"]], on=KEYS, how="left")
    ours = {key: frame[key].map(comparable).to_numpy() for key in selectors if key in frame}
    nobody = np.full(len(frame), None)
    rows = []
    for cell in printed[printed["mean"] != ""].itertuples():
        wanted = {key: value for key in selectors if (value := getattr(cell, key))}
        matches = np.ones(len(frame), bool)
        for key, value in wanted.items():
            matches &= ours.get(key, nobody) == comparable(value)
        with np.errstate(all="ignore"):
            measured = list(_measure(cell, cells, frame[matches]))
        described = " ".join(f"{key}={value}" for key, value in wanted.items())
        for row in measured or [{"variant": described, "problem": "", "status": "not run"}]:
            if "status" not in row:
                agrees = "agrees" if row["p_value"] >= LEVEL else "differs"
                row["status"] = "too few runs" if math.isnan(row["p_value"]) else agrees
            given = {"printed": cell.mean, "printed_std": cell.std, "note": cell.note}
            rows.append(row | given | {"table": cell.table, "metric": cell.metric})
    return pd.DataFrame(rows).reindex(columns=_COLUMNS)


def scorecard(runs: pd.DataFrame, printed: Any, **options: Any) -> pd.DataFrame:
    """A row per printed cell and matching variant, with a status such as "agrees" or "differs".

    `printed` is a CSV file with the columns function, mean and std, and any others that pick out
    runs, such as algorithm or dim; or the name of one of the five papers' tables. The options are
    those of `compare`, for printed verdicts and totals. `RULE` says how cells are judged.
    """
    cells = Cells.of(runs)
    return score(cells, printed, compare_cells(cells, AnalysisOptions.of(options)))
