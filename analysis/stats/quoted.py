"""Published rivals, known only by a table of means and deviations."""

import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from analysis.cells import KEYS, unmodified
from analysis.io import printed_tables
from analysis.io.printed_tables import comparable
from analysis.options import AnalysisError, AnalysisOptions
from analysis.stats import rule
from analysis.stats.comparison import with_verdicts


def summary_rows(summary: pd.DataFrame, options: AnalysisOptions) -> pd.DataFrame:
    """The table's cells as rows of a summary, on those of its problems that have been run."""
    name = str(options.quoted)
    table = printed_tables.read(name, options.columns).query("metric == 'error' and mean != ''")
    problems = summary.drop_duplicates("problem")
    if "problem" not in table:  # a number means the function as its suite has it
        problems = unmodified(problems)
    keys = [key for key in ("problem", "suite", "function", "dim") if key in table]
    for key in {"suite", "dim"} - set(keys) if "problem" not in keys else ():
        if len(values := problems[key].unique()) > 1:
            raise AnalysisError(f"{name} needs a column `{key}`, since the runs have several")
        warnings.warn(
            f"{name} is taken to be for {key} {', '.join(map(str, values))}", stacklevel=2
        )
    known = {
        tuple(comparable(row[key]) for key in keys): row for row in problems.to_dict("records")
    }
    rows = []
    for cell in table.to_dict("records"):
        if problem := known.get(tuple(comparable(cell[key]) for key in keys)):
            rival = "/".join(
                filter(None, (cell.get(key) for key in ("variant", "algorithm", "crossover")))
            )
            numbers = {
                key: float(cell.get(key) or "nan") for key in ("mean", "std", "runs", "budget")
            }
            rounding = rule.rounding_of(cell["mean"], truncated=cell["digits"] == "truncated")
            variant = {
                "variant": f"{rival or Path(name).stem} (quoted)",
                "quoted": True,
                "rounding": rounding,
            }
            rows.append({key: problem[key] for key in KEYS} | numbers | variant)
    if not rows:
        raise AnalysisError(f"{name} has no mean on any problem of these runs")
    found = pd.DataFrame(rows)
    if (repeated := found[found.duplicated(KEYS)]).size:
        raise AnalysisError(
            f"{name} has two means of {repeated['variant'].iloc[0]} on "
            f"{repeated['problem'].iloc[0]}"
        )
    if found["budget"].isna().all():
        warnings.warn(
            f"{name} has no column `budget`, so its runs are taken to have had ours", stacklevel=2
        )
    return found


def _welch(theirs: pd.Series, ours: pd.Series) -> tuple[float, float]:
    """The p-value, and the rival's lead beyond what rounding could explain."""
    lead = ours["mean"] - theirs["mean"]
    lead = math.copysign(max(abs(lead) - theirs["rounding"], 0.0), lead)
    if np.isnan([lead, ours["std"], theirs["std"], theirs["runs"]]).any():
        return math.nan, lead
    unit = max(ours["std"], theirs["std"])  # in which no square underflows
    if not lead or not unit:
        return float(not lead), lead
    rival = (lead / unit, theirs["std"] / unit, theirs["runs"])
    baseline = (0, ours["std"] / unit, ours["runs"])
    return float(stats.ttest_ind_from_stats(*rival, *baseline, equal_var=False).pvalue), lead


def compare(quoted: pd.DataFrame, baseline: pd.DataFrame, options: AnalysisOptions) -> pd.DataFrame:
    """Rows like those of `compare`, by Welch's t test: ranks would need the runs themselves."""
    ours, rows = baseline.set_index("problem"), []
    for _, theirs in quoted[quoted["problem"].isin(ours.index)].iterrows():
        mine = ours.loc[theirs["problem"]]
        p_value, lead = _welch(theirs, mine)
        if math.isnan(p_value):
            continue
        counts = {"runs": theirs["runs"], "baseline_runs": mine["runs"]}
        tested = {"baseline": mine["variant"], "p_value": p_value, "lead": lead}
        unequal = {"unequal_budgets": abs(theirs["budget"] - mine.get("budget", math.nan)) > 0}
        rows.append(theirs[KEYS].to_dict() | counts | tested | unequal)
    if not rows:
        return pd.DataFrame()
    frame = pd.DataFrame(rows)
    return with_verdicts(frame, frame.pop("lead").to_numpy(), options)
