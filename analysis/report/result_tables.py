"""The tables with a row per problem or setting, laid out as the papers lay them out."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from analysis import problem_kinds
from analysis.cells import KEYS, families, natural, short_name
from analysis.options import METRICS, AnalysisOptions, text
from analysis.report import wording
from analysis.report.table import Table
from analysis.report.wording import method, scientific, whole
from analysis.stats.ranks import first_places

_MOST_VARIANTS = 12  # side by side
_ERT_TARGETS = (1e1, 1e0, 1e-1, 1e-3, 1e-5, 1e-8)


def lowest(shown: list[str | None]) -> list[int]:
    """The places of the lowest number, and of all that are shown the same. One alone is not."""
    numbers = {
        k: float(s.replace(",", "")) for k, s in enumerate(shown) if s and s not in ("nan", "n/a")
    }
    return [k for k, n in numbers.items() if n == min(numbers.values())] if len(shown) > 1 else []


def _means(cells: list[Any], options: AnalysisOptions, are_values: bool) -> list[str | None]:
    """One problem's means, with enough digits that two which a verdict separates look different.

    The first digits of values say little, so of those any two look different unless they are tied.
    """
    means = {cell.variant: getattr(cell, METRICS[options.metric]) for cell in cells if cell}
    separated = [
        (means[cell.variant], means[cell.baseline])
        for cell in cells
        if cell and cell.mark in ("+", "++", "-", "--") and cell.baseline in means
    ]

    def show(value: float, more: int) -> str:
        return (
            scientific(value, options.digits + more)
            if options.metric == "error"
            else whole(value, more)
        )

    distinct = [(a, b) for a, b in separated if a < b or a > b]
    more = next((k for k in range(18) if all(show(a, k) != show(b, k) for a, b in distinct)), 0)
    if are_values and options.metric == "error":
        digits = wording.digits_apart([list(means.values())], options.digits, options.resolution)
        more = max(more, digits - options.digits)
    return [cell and show(means[cell.variant], more) for cell in cells]


def _design_means(cells: list[Any], options: AnalysisOptions) -> list[str | None]:
    """The mean values of one design's feasible runs. A quoted one gains no digits."""
    digits = wording.design_digits([[cell.mean_value for cell in cells if cell]], options)

    def show(cell: Any) -> str:
        if cell.feasible_runs == 0:
            return "infeasible"
        if not (cell.rounding > 0 and cell.mean_value):
            return wording.design_value(cell.mean_value, digits)
        printed = math.floor(math.log10(abs(cell.mean_value) / cell.rounding / 2) + 1e-6) + 1
        return wording.design_value(cell.mean_value, min(max(printed, 1), digits))

    return [cell and show(cell) for cell in cells]


def _with_zeros(cells: list[Any], means: list[str | None]) -> list[str | None]:
    """A 0 that was read from text stands for any error within its rounding, as in the ranks."""
    zero = max((c.rounding for c in cells if c and c.mean == 0 and c.rounding > 0), default=0)
    return ["0" if c and abs(c.mean) <= zero else m for c, m in zip(cells, means, strict=True)]


def _entry(cell: Any, mean: str, options: AnalysisOptions, with_count: bool) -> str:
    if options.metric == "error" and cell.is_design:
        entry = mean + (
            f" ± {scientific(cell.std_value, options.digits)}" if cell.std_value >= 0 else ""
        )
        if 0 < cell.feasible_runs < cell.runs:
            entry += f" ({cell.feasible_runs:.0f}/{cell.runs:.0f})"
        elif with_count and cell.runs > 0:
            entry += f" (n={cell.runs:.0f})"
    elif options.metric == "error":
        entry = mean + (
            f" ± {scientific(cell.std, options.digits)}" if cell.runs > 1 or cell.std >= 0 else ""
        )
        entry += f" (n={cell.runs:.0f})" if with_count and cell.runs > 0 else ""
    else:
        interval = f" [{whole(cell.ert_low)}, {whole(cell.ert_high)}]"
        entry = (
            f"{mean}{interval if options.metric == 'ert' and cell.successes else ''} "
            f"({cell.successes}/{cell.runs})"
        )
    if options.best_of and pd.notna(chosen := getattr(cell, options.best_of, None)):
        entry += f" [{options.best_of} {text(chosen)}]"
    return entry + (f" {cell.mark}" if isinstance(cell.mark, str) else "")


def by_problem(
    which: str,
    summary: pd.DataFrame,
    comparison: pd.DataFrame,
    variants: list[str],
    options: AnalysisOptions,
) -> Iterator[Table]:
    """Qiu's Table I and Takahama's Table II: problems down, variants across, the first repeated.

    The problems are all designs, or none is. `which` tells the table from others of its kind.
    """
    measure = wording.metric_name(summary, options.metric)
    by_design_value = options.metric == "error" and summary["is_design"].all()
    title = wording.titled(measure, which)
    name = title if by_design_value else wording.titled(wording.NAMES[options.metric], which)
    lacking_optimum = set(summary["problem"][problem_kinds.lack_optimum(summary)])
    marked = summary.merge(comparison[[*KEYS, "baseline", "mark"]], on=KEYS, how="left")
    by_key = {(row.problem, row.variant): row for row in marked.itertuples()}
    problems = list(summary.drop_duplicates("problem").itertuples())
    with_counts = (summary.groupby("variant")["runs"].nunique() > 1).any()
    tested, rows, best = bool(marked["mark"].notna().any()), [], []
    for problem in problems:
        cells = [by_key.get((problem.problem, variant)) for variant in variants]
        if by_design_value:
            means = _design_means(cells, options)
            own = summary[summary["problem"] == problem.problem]
            firsts = own["variant"].iloc[first_places(own, options.resolution)]
            best.append([variants.index(variant) for variant in firsts])
        else:
            means = _means(cells, options, problem.problem in lacking_optimum)
            best.append(lowest(_with_zeros(cells, means) if options.metric == "error" else means))
        rows.append(
            [
                _entry(c, mean, options, with_counts) if mean else "not run"
                for c, mean in zip(cells, means, strict=True)
            ]
        )
    names = [problem.problem for problem in problems]
    has_one_dim = summary["dim"][~problem_kinds.have_own_dim(summary)].nunique() <= 1
    short_names = list(map(short_name, problems)) if has_one_dim else names.copy()
    if tested:
        signs = [
            marked["mark"][marked["variant"] == variant].dropna().map(lambda mark: mark[0])
            for variant in variants
        ]
        rows.append(
            [" / ".join(str((s == sign).sum()) for sign in "+-=") if len(s) else "" for s in signs]
        )
        names.append("better / worse / equal")
    if options.metric == "error":
        what = f"Mean ± standard deviation of the {measure}"
    else:
        what = (
            f"{wording.NAMES[options.metric].replace('eval', 'Mean eval')}, with the successes "
            "in brackets,"
        )
    caption = f"{what} on {wording.place(summary)}, over {wording.counts(summary['runs'].dropna())}"
    note = wording.baselines(marked)
    bold = "The lowest mean is bold"
    if by_design_value:
        bold = "Means are over the feasible runs, whose number is in brackets if any is not. "
        bold += wording.BOLD_DESIGN
    note += (
        f"{bold}{'; the marks follow the ranks' * tested}. "
        f"{method(summary, options, tested=tested)}"
    )
    for start in range(1, max(len(variants), 2), _MOST_VARIANTS - 1):
        places = [0, *range(start, min(start + _MOST_VARIANTS - 1, len(variants)))]
        part = (
            f" (part {start // (_MOST_VARIANTS - 1) + 1})" if len(variants) > _MOST_VARIANTS else ""
        )
        yield Table(
            title + part,
            ["problem", *(variants[k] for k in places)],
            [[first, *(row[k] for k in places)] for first, row in zip(names, rows, strict=True)],
            note,
            {
                (i, j + 1)
                for i, found in enumerate(best)
                for j, k in enumerate(places)
                if k in found
            },
            # Errors are of one width up to their marks, and so line up on the left.
            labels=len(places) + 1 if options.metric == "error" else 1,
            caption=caption + part,
            row_names=[*short_names, *["+/\N{EN DASH}/\N{ALMOST EQUAL TO}"] * tested],
            repeated=2 if tested else 1,
            marked=tested,
            name=name + part,
        )


def by_setting(summary: pd.DataFrame, axis: str, options: AnalysisOptions) -> Iterator[Table]:
    """Zaharie's tables: for one problem, a setting down, and two crossovers across."""
    summary = summary.assign(family=families(summary, [axis])).dropna(subset=axis)
    for problem, of_problem in summary.groupby("problem", sort=False):
        # Crossovers that were run at the same values belong side by side.
        values = {name: sorted(set(rows[axis])) for name, rows in of_problem.groupby("family")}
        names = sorted(values, key=lambda name: (values[name], natural(name)))
        cells = {(getattr(row, axis), row.family): row for row in of_problem.itertuples()}
        for pair in (names[k : k + 2] for k in range(0, len(names), 2)):
            header = [
                axis,
                *(
                    f"{name}: {word}"
                    for name in pair
                    for word in (
                        problem_kinds.error_name(of_problem),
                        "evaluations",
                        "successes",
                        "p_m",
                    )
                ),
            ]
            rows, bold = [], set()
            for i, value in enumerate(sorted({v for name in pair for v in values[name]})):
                found = [cells.get((value, name)) for name in pair]
                rows.append(
                    [text(value), *(entry for cell in found for entry in _effort(cell, options))]
                )
                if all(found):  # the fewer evaluations if any run succeeded, else the lower error
                    first = 2 if any(getattr(cell, "successes", 0) for cell in found) else 1
                    bold |= {(i, first + 4 * k) for k in lowest([*rows[-1][first::4]])}
            note = "Means; a failed run counts with all its evaluations; p_m is measured. "
            title = f"{problem}: {' and '.join(pair)} by {axis}"
            caption = f"{title}, over {wording.counts(of_problem['runs'])}"
            yield Table(
                title,
                header,
                rows,
                note + method(of_problem, options, tested=False),
                bold,
                caption=caption,
            )


def _effort(cell: Any, options: AnalysisOptions) -> list[str]:
    if cell is None:
        return [""] * 4
    shown = [scientific(cell.mean, options.digits), whole(cell.mean_evaluations)]
    return [*shown, f"{cell.successes}/{cell.runs}", f"{cell.mutation_probability:.3f}"]


def adaptive(summary: pd.DataFrame, options: AnalysisOptions) -> Iterator[Table]:
    """Zaharie's Tables 8-10: for one problem, each variant's error, evaluations and final p_m."""
    for problem, of_problem in summary.groupby("problem", sort=False):
        header = [
            "variant",
            problem_kinds.error_name(of_problem),
            "evaluations",
            "successes",
            "last p_m",
        ]
        rows = [
            [
                cell.variant,
                f"{scientific(cell.mean, options.digits)} ± {scientific(cell.std, options.digits)}",
                f"{whole(cell.mean_evaluations)} ± {whole(cell.std_evaluations)}",
                f"{cell.successes}/{cell.runs}",
                whole(cell.last_mutation_probability, 3),
            ]
            for cell in of_problem.itertuples()
        ]
        note = (
            "Mean ± standard deviation; a failed run counts with all its evaluations; p_m is "
            "measured in each run's last generation. "
        )
        title = f"Adaptive DE on {problem}"
        caption = f"{title}, over {wording.counts(of_problem['runs'])}"
        yield Table(
            title, header, rows, note + method(of_problem, options, tested=False), caption=caption
        )


def statistics_table(summary: pd.DataFrame, title: str, options: AnalysisOptions) -> Table:
    """The competitions' table, for one variant on one suite and D."""
    columns = ("best", "worst", "median", "mean", "std")
    rows = [
        [
            row.problem,
            *(scientific(getattr(row, column), options.digits) for column in columns),
            "n/a" if has_no_goal else f"{row.successes}/{row.runs}",
            whole(row.fe_sr),
            f"{whole(row.ert)} [{whole(row.ert_low)}, {whole(row.ert_high)}]"
            if row.ert >= 0
            else "n/a",
            whole(row.mutation_probability, 3),
        ]
        for row, has_no_goal in zip(
            summary.itertuples(), problem_kinds.lack_goal(summary), strict=True
        )
    ]
    return Table(
        title,
        ["problem", *columns, "successes", "FE/SR", "ERT [95%]", "p_m"],
        rows,
        method(summary, options, tested=False),
        caption=(
            f"Final {problem_kinds.error_name(summary)} of {summary['variant'].iloc[0]} on "
            f"{wording.place(summary)}, over {wording.counts(summary['runs'])}"
        ),
        row_names=[short_name(row) for row in summary.itertuples()],
    )


def ert_table(ert: pd.DataFrame, title: str) -> Table:
    """For one variant and D: BBOB's functions down, and some of the targets across."""
    shown = ert[
        ert["target"].map(lambda target: any(math.isclose(target, t) for t in _ERT_TARGETS))
    ]
    rows, names = [], []
    for problem, cells in shown.groupby("problem", sort=False):
        rows.append(
            [problem, *(f"{whole(c.ert)} ({c.successes}/{c.runs})" for c in cells.itertuples())]
        )
        names.append(short_name(next(cells.itertuples())))
    where = f"{ert['variant'].iloc[0]} on {wording.place(ert)}, over {wording.counts(ert['runs'])}"
    note = (
        "The evaluations of all runs until they reached the target or ended, over the number "
        "that reached it, which is in brackets."
    )
    header = ["problem", *(f"{target:.0e}" for target in _ERT_TARGETS)]
    return Table(
        title,
        header,
        rows,
        note,
        caption=f"Expected running time to each target of {where}",
        row_names=names,
    )
