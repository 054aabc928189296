"""The tables that sum a study up: wins and losses, ranks and adjacency."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis import problem_kinds
from analysis.cells import function_class
from analysis.options import AnalysisOptions
from analysis.report import wording
from analysis.report.result_tables import lowest
from analysis.report.table import Table
from analysis.report.wording import NAMES, method, probability
from analysis.stats.comparison import totals


def _triples(comparison: pd.DataFrame, by: str) -> dict[tuple[Any, ...], str]:
    counted = totals(comparison, by=by).rename(columns={by: "group"})
    return {
        (r.variant, r.baseline, r.group): f"{r.better} / {r.worse} / {r.equal}"
        for r in counted.itertuples()
    }


def problem_count(ranked: pd.DataFrame) -> str:
    count = int(ranked["problems"].iloc[0])
    return f"{count} problem{'s' * (count > 1)}"


def caption_of(what: str, summary: pd.DataFrame) -> str:
    return f"{what} on {wording.place(summary)}, over {wording.counts(summary['runs'].dropna())}"


def totals_table(
    comparison: pd.DataFrame, summary: pd.DataFrame, options: AnalysisOptions
) -> Table:
    """Tanabe and Fukunaga's Table 3."""
    scalable = comparison[~problem_kinds.have_own_dim(comparison)]
    dims = sorted(set(scalable["dim"]))
    dims = dims if 1 < len(dims) <= 8 else []
    by_dim = _triples(scalable, "dim")
    effect = comparison.groupby(["variant", "baseline"])["a12"].mean()
    rows = [
        [
            *(row.variant, row.baseline, str(row.better), str(row.worse), str(row.equal)),
            wording.whole(effect[row.variant, row.baseline], 2),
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
    note = f"{method(summary, options)} A12: the chance that a run beats the baseline's, averaged."
    title = "Problems on which each variant is better, worse or equal"
    return Table(
        title, header, rows, note, labels=2, caption=caption_of(title, summary), repeated=2
    )


def class_table(
    comparison: pd.DataFrame, summary: pd.DataFrame, options: AnalysisOptions
) -> Table | None:
    """None unless the problems fall into several classes."""
    by_class = _triples(comparison, "class")
    problems = comparison.drop_duplicates(["suite", "function"]).sort_values(["suite", "function"])
    classes = list(
        dict.fromkeys(filter(None, map(function_class, problems["suite"], problems["function"])))
    )
    if len(classes) < 2:
        return None
    rows = [
        [
            row.variant,
            row.baseline,
            *(by_class.get((row.variant, row.baseline, name), "") for name in classes),
        ]
        for row in totals(comparison).itertuples()
    ]
    title = "Better / worse / equal by class of function"
    header = ["variant", "baseline", *classes]
    note = method(summary, options)
    return Table(
        title, header, rows, note, labels=2, caption=caption_of(title, summary), repeated=2
    )


def ranks_table(
    ranks: pd.DataFrame,
    test: Any,
    post_hoc: Mapping[str, pd.DataFrame],
    summary: pd.DataFrame,
    options: AnalysisOptions,
    where: str = "",
) -> Table:
    """`post_hoc` may have the tests of all "pairs", and those against the "baseline"."""
    header = ["variant", "mean rank"]
    rows = [[row.variant, f"{row.mean_rank:.2f}"] for row in ranks.itertuples()]
    said = "No test"
    if test is not None:
        said = (
            f"Friedman test: p {probability(test.p_value)}; Nemenyi's critical difference at "
            f"{100 * options.level:g}% is {test.critical_difference:.2f}"
        )

    def add(heading: str, p_values: pd.Series) -> None:
        header.append(heading)
        for row in rows:
            row.append(probability(p_values[row[0]]) if row[0] in p_values else "")

    if (pairs := post_hoc.get("pairs")) is not None:
        against_first = pairs[pairs["variant"] == rows[0][0]].set_index("other")
        add("p (Nemenyi)", against_first["p_nemenyi"])
        add("p (Holm)", against_first["p_holm"])
        said += "; the first two p-values are against the best ranked, corrected over all pairs"
    if (pairs := post_hoc.get("baseline")) is not None:
        add("p (baseline)", pairs.set_index("variant")["p_holm"])
        baseline = (
            pairs["other"].iloc[0] if pairs["other"].nunique() == 1 else "each one's baseline"
        )
        said += f"; the last is against {baseline}, by Holm's correction over those tests"
    note = method(summary, options, tested=False).replace("No test", said, 1)
    bold = {(i, 1) for i in lowest([row[1] for row in rows])}
    title, name = (
        f"Mean rank by {measure} over {problem_count(ranks)}"
        for measure in (wording.metric_name(summary, options.metric), NAMES[options.metric])
    )
    caption = caption_of(title, summary)
    return Table(title + where, header, rows, note, bold, caption=caption, name=name + where)


def adjacency_table(found: pd.DataFrame, options: AnalysisOptions) -> Table:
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
    what = NAMES["error" if options.metric == "error" else "evaluations"]
    note = (
        f"Gain: how many decades lower the {what} is than with bin, averaged over the seeds; 1 is "
        f"ten times lower. 95% bootstrap intervals from {wording.counts(found['runs'])} paired by "
        "seed, with no correction. A share is given only where the gain's interval is above 0."
    )
    header = ["problem", "variant", "gain over bin", "gain when permuted", "share that survives"]
    return Table(
        "Adjacency: what survives permuting the variables", header, rows, note, labels=2, repeated=2
    )
