"""Metrics and tests, laid out as the papers lay them out."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.cells import KEYS, families, natural, text
from analysis.options import METRICS, TESTS, AnalysisOptions
from analysis.report.table import Table
from analysis.stats import scoring, statistics
from analysis.stats.comparison import totals

NAMES = {
    "error": "final error",
    "evaluations": "evaluations",
    "fe_sr": "FE/SR",
    "ert": "ERT",
}
_WIDEST = 6  # variants side by side


def scientific(value: float) -> str:
    return f"{value:.2e}"


def _whole(value: float) -> str:
    return "n/a" if math.isnan(value) else f"{value:,.0f}"


def probability(value: float) -> str:
    return "n/a" if math.isnan(value) else "<1e-12" if value < 1e-12 else f"{value:.2g}"


def _counts(counts: pd.Series) -> str:
    least, most = counts.min(), counts.max()
    return f"{least} run{'s' * int(least > 1)}" if least == most else f"{least} to {most} runs"


def _caveats(frame: pd.DataFrame, design: AnalysisOptions) -> str:
    found = ""
    if design.best_of:
        found += f" The best {design.best_of} was chosen per problem on these same runs."
    if "official" in frame and frame["official"].eq(False).any():
        found += (
            " CEC 2005 F3, F7, F8, F10, F11 and F14 at D 100 use unofficial, generated matrices."
        )
    return found


def method(summary: pd.DataFrame, design: AnalysisOptions, *, tested: bool = True) -> str:
    """What every table says about itself."""
    counts = f"{_counts(summary['runs'])} per cell"
    ties = f"values within a relative {design.resolution:g} are tied"
    if not tested:
        return f"No test; {counts}; {ties}.{_caveats(summary, design)}"
    on = (
        "final error"
        if design.metric == "error"
        else "evaluations to success, failures last by error"
    )
    correction = (
        "Holm's correction over each variant's problems" if design.correction else "no correction"
    )
    return (
        f"{TESTS[design.test]} on {on}, two-sided at {100 * design.level:g}%, {correction}; "
        f"{counts}; {ties}.{_caveats(summary, design)}"
    )


def _best(values: list[float], resolution: float) -> list[int]:
    """The places of the lowest value, unless that is all of them."""
    tied = statistics.tied(np.array(values, float), resolution)
    best = [k for k, value in enumerate(tied) if value == tied.min() and not math.isnan(values[k])]
    return best if len(best) < len(values) else []


def totals_table(comparison: pd.DataFrame, summary: pd.DataFrame, design: AnalysisOptions) -> Table:
    """Tanabe and Fukunaga's Table 3."""
    dims = sorted(set(comparison["dim"]))
    dims = dims if 1 < len(dims) <= 8 else []
    by_dim = {
        (row.variant, row.baseline, row.dim): f"{row.better} / {row.worse} / {row.equal}"
        for row in totals(comparison, by="dim").itertuples()
    }
    effect = comparison.groupby(["variant", "baseline"])["a12"].mean()
    rows = [
        [
            *(row.variant, row.baseline, str(row.better), str(row.worse), str(row.equal)),
            f"{effect[row.variant, row.baseline]:.2f}",
            *(by_dim.get((row.variant, row.baseline, dim), "") for dim in dims),
        ]
        for row in totals(comparison).itertuples()
    ]
    header = [
        "variant",
        "baseline",
        "better",
        "worse",
        "equal",
        "A12",
        *(f"D {dim}" for dim in dims),
    ]
    note = f"{method(summary, design)} A12: the chance that a run beats the baseline's, averaged."
    return Table(
        "Problems on which each variant is better, worse or equal", header, rows, note, labels=2
    )


def _entry(row: Any, metric: str) -> str:
    if metric == "error":
        return scientific(row.mean) + (f" ± {scientific(row.std)}" if row.runs > 1 else "")
    value = _whole(getattr(row, METRICS[metric]))
    if metric == "ert" and row.successes:
        value += f" [{_whole(row.ert_low)}, {_whole(row.ert_high)}]"
    return f"{value} ({row.successes}/{row.runs})"


def by_problem(
    title: str,
    summary: pd.DataFrame,
    comparison: pd.DataFrame,
    variants: list[str],
    design: AnalysisOptions,
) -> Iterator[Table]:
    """Qiu's Table I and Takahama's Table II: problems down, variants across, the first repeated."""
    marked = summary.merge(comparison[[*KEYS, "mark"]], on=KEYS, how="left")
    cells = {(row.problem, row.variant): row for row in marked.itertuples()}
    problems = list(dict.fromkeys(summary["problem"]))
    column, unequal = METRICS[design.metric], summary["runs"].nunique() > 1
    best = {
        problem: _best(
            [getattr(cells.get((problem, v)), column, math.nan) for v in variants],
            design.resolution,
        )
        for problem in problems
    }
    tested = marked["mark"].notna().any()
    what = "Mean ± standard deviation" if design.metric == "error" else "Successes are in brackets"
    signs = " By ranks, + is better than the baseline, - worse, = neither; doubled at 1%."
    note = f"{what}; the lowest is bold.{signs if tested else ''} "
    note += method(summary, design, tested=tested)
    for start in range(1, max(len(variants), 2), _WIDEST - 1):
        places = [0, *range(start, min(start + _WIDEST - 1, len(variants)))]
        rows, bold = [], set()
        for i, problem in enumerate(problems):
            rows.append([problem])
            for j, place in enumerate(places, start=1):
                row = cells.get((problem, variants[place]))
                entry = _entry(row, design.metric) if row else "not run"
                entry += f" (n={row.runs})" if row and unequal and design.metric == "error" else ""
                entry += (
                    f" [{design.best_of} {text(v)}]"
                    if (v := _chosen(row, design)) is not None
                    else ""
                )
                rows[-1].append(
                    entry + (f" {row.mark}" if row and isinstance(row.mark, str) else "")
                )
                if place in best[problem]:
                    bold.add((i, j))
        if tested:
            marks = [
                marked["mark"][marked["variant"] == variants[k]].dropna().map(lambda m: m[0])
                for k in places
            ]
            sums = [" / ".join(str((m == v).sum()) for v in "+-=") if len(m) else "" for m in marks]
            rows.append(["better / worse / equal", *sums])
        part = f" (part {start // (_WIDEST - 1) + 1})" if len(variants) > _WIDEST else ""
        header = ["problem", *(variants[k] for k in places)]
        left = len(header) if design.metric == "error" else 1  # of one width, up to their marks
        yield Table(title + part, header, rows, note, bold, left)


def _chosen(row: Any, design: AnalysisOptions) -> Any:
    value = getattr(row, design.best_of, None) if design.best_of else None
    return None if pd.isna(value) else value


def by_setting(summary: pd.DataFrame, axis: str, design: AnalysisOptions) -> Iterator[Table]:
    """Zaharie's tables: for one problem, a setting down, and two crossovers across."""
    summary = summary.assign(family=families(summary, [axis])).dropna(subset=axis)
    for problem, own in summary.groupby("problem", sort=False):
        # Crossovers that were run at the same values belong side by side.
        values = {name: sorted(set(rows[axis])) for name, rows in own.groupby("family")}
        names = sorted(values, key=lambda name: (values[name], natural(name)))
        cells = {(getattr(row, axis), row.family): row for row in own.itertuples()}
        for pair in (names[k : k + 2] for k in range(0, len(names), 2)):
            header = [axis]
            header += [
                word
                for name in pair
                for word in (f"{name}: error", "evaluations", "successes", "p_m")
            ]
            rows, bold = [], set()
            for i, value in enumerate(sorted({v for name in pair for v in values[name]})):
                found = [cells.get((value, name)) for name in pair]
                rows.append([text(value)])
                for row in found:
                    rows[-1] += (
                        [""] * 4
                        if row is None
                        else [
                            scientific(row.mean),
                            _whole(row.mean_evaluations),
                            f"{row.successes}/{row.runs}",
                            f"{row.mutation_probability:.3f}",
                        ]
                    )
                if all(found):  # the fewer evaluations if any run succeeded, else the lower error
                    solved = any(getattr(row, "successes", 0) for row in found)
                    scores = [
                        getattr(row, "mean_evaluations" if solved else "mean") for row in found
                    ]
                    bold |= {(i, 1 + solved + 4 * k) for k in _best(scores, design.resolution)}
            note = "Means; a failed run counts with all its evaluations; p_m is measured. "
            note += method(own, design, tested=False)
            yield Table(f"{problem}: {' and '.join(pair)} by {axis}", header, rows, note, bold)


def statistics_table(summary: pd.DataFrame, design: AnalysisOptions) -> Table:
    """The competitions' table, for one variant."""
    columns = ("best", "worst", "median", "mean", "std")
    rows = [
        [
            row.problem,
            *(scientific(getattr(row, column)) for column in columns),
            f"{row.successes}/{row.runs}",
            _whole(row.fe_sr),
            f"{_whole(row.ert)} [{_whole(row.ert_low)}, {_whole(row.ert_high)}]"
            if row.successes
            else "n/a",
            f"{row.mutation_probability:.3f}",
        ]
        for row in summary.itertuples()
    ]
    header = ["problem", *columns, "successes", "FE/SR", "ERT [95%]", "p_m"]
    title = f"Statistics of {summary['variant'].iloc[0]}"
    return Table(title, header, rows, method(summary, design, tested=False))


def ranks_table(
    ranks: pd.DataFrame,
    test: Any,
    pairs: pd.DataFrame | None,
    summary: pd.DataFrame,
    design: AnalysisOptions,
) -> Table:
    header = ["variant", "mean rank"]
    rows = [[row.variant, f"{row.mean_rank:.2f}"] for row in ranks.itertuples()]
    note = method(summary, design, tested=False)
    if test is not None:
        note = note.replace(
            "No test",
            f"Friedman test: p {probability(test.p_value)}; Nemenyi's critical difference at "
            f"{100 * design.level:g}% is {test.critical_difference:.2f}; post-hoc p-values are "
            "against the first, corrected over all pairs",
        )
    if pairs is not None:
        header += ["p (Nemenyi)", "p (Holm)"]
        against = pairs[pairs["variant"] == rows[0][0]].set_index("other")
        for row in rows:
            found = against.loc[row[0]] if row[0] in against.index else None
            row += (
                ["", ""]
                if found is None
                else [probability(found.p_nemenyi), probability(found.p_holm)]
            )
    bold = {(i, 1) for i in _best(list(ranks["mean_rank"]), 0)}
    title = f"Mean rank by {NAMES[design.metric]} over {ranks['problems'].iloc[0]} problems"
    return Table(title, header, rows, note, bold)


def scorecard_totals(card: pd.DataFrame) -> Table:
    rows = []
    for table, cells in card.groupby("table", sort=False):
        count = cells["status"].value_counts().to_dict().get
        scored, verdicts = count("agrees", 0) + count("differs", 0), count("same verdict", 0)
        compared = verdicts + count("other verdict", 0)
        left = len(cells) - scored - compared
        rows.append(
            [
                table or "all",
                str(scored),
                str(count("agrees", 0)),
                f"{verdicts} of {compared}" if compared else "",
                str(left),
            ]
        )
    header = ["printed table", "cells scored", "agree", "same verdict", "not run"]
    return Table("Scorecard: printed against measured", header, rows, scoring.RULE)


def scorecard_tables(card: pd.DataFrame) -> Iterator[Table]:
    def shown(mean: Any, deviation: Any) -> str:
        number = mean if isinstance(mean, str) else f"{mean:.4g}"
        if pd.isna(deviation) or deviation == "":
            return number
        return f"{number} ± {deviation if isinstance(deviation, str) else format(deviation, '.3g')}"

    for table, cells in card[card["status"] != "not run"].groupby("table", sort=False):
        rows = [
            [
                *(row.variant, row.problem, row.metric, shown(row.printed, row.printed_std)),
                *(shown(row.measured, row.measured_std), f"{row.runs:.0f}"),
                *(probability(row.p_value), row.status),
            ]
            for row in cells.itertuples()
        ]
        bold = {(i, 7) for i, row in enumerate(rows) if row[7] in ("differs", "other verdict")}
        header = ["variant", "problem", "metric", "printed", "measured", "of", "p", "status"]
        note = " ".join([scoring.RULE, *dict.fromkeys(filter(None, cells["note"]))])
        yield Table(f"Scorecard: {table or 'all cells'}", header, rows, note, bold, labels=3)


def adjacency_table(found: pd.DataFrame, design: AnalysisOptions) -> Table:
    def estimate(row: Any, name: str, form: str) -> str:
        value, low, high = (getattr(row, name + end) for end in ("", "_low", "_high"))
        return "n/a" if math.isnan(value) else f"{value:{form}} [{low:{form}}, {high:{form}}]"

    rows = [
        [
            *(row.problem, row.variant, estimate(row, "gain", ".2f")),
            *(estimate(row, "gain_permuted", ".2f"), estimate(row, "survives", ".0%")),
        ]
        for row in found.itertuples()
    ]
    what = NAMES["error" if design.metric == "error" else "evaluations"]
    note = (
        f"Gain: how many decades lower the {what} is than with bin, averaged over the seeds; 1 is "
        f"ten times lower. 95% bootstrap intervals from {_counts(found['runs'])} paired by seed, "
        "with no correction. A share is given only where the gain's interval is above 0."
    )
    header = ["problem", "variant", "gain over bin", "gain when permuted", "share that survives"]
    return Table("Adjacency: what survives permuting the variables", header, rows, note, labels=2)
