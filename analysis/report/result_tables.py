"""The main table of results: problems down, and variants across."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from analysis import axes, problem_kinds
from analysis.cells import KEYS, short_name
from analysis.options import METRICS, AnalysisOptions, name_of_axis
from analysis.report import wording
from analysis.report.entries import (
    compact,
    count,
    design_value,
    entry,
    scientific,
    setting,
    share,
    whole,
)
from analysis.report.table import Table
from analysis.report.wording import method
from analysis.stats.ranks import first_places

_MOST_VARIANTS = 12  # side by side


def lowest(shown: Sequence[str | None]) -> list[int]:
    """The places of the lowest number, and of all that are shown the same. One alone is not."""
    numbers = {
        k: float(s.replace(",", "")) for k, s in enumerate(shown) if s and s not in ("nan", "n/a")
    }
    return [k for k, n in numbers.items() if n == min(numbers.values())] if len(shown) > 1 else []


def _separated(cells: list[Any]) -> list[tuple[str, str]]:
    """Each variant that is better or worse on this problem, with its baseline."""
    present = {cell.variant for cell in cells if cell}
    return [
        (cell.variant, cell.baseline)
        for cell in cells
        if cell and cell.mark in ("+", "++", "-", "--") and cell.baseline in present
    ]


def _means(cells: list[Any], options: AnalysisOptions, are_values: bool) -> list[str | None]:
    """One problem's means, with enough digits that two which a verdict separates look different.

    The first digits of values say little, so of those any two look different unless they are tied.
    """
    means = {cell.variant: getattr(cell, METRICS[options.metric]) for cell in cells if cell}
    separated = [(means[variant], means[baseline]) for variant, baseline in _separated(cells)]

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


def _shortened(cells: list[Any], means: list[str | None], digits: int) -> list[str | None]:
    """For a stacked table, where one long row would widen every column.

    Each mean keeps the digits that tell it from the lowest, and across a verdict.
    """
    shown = {cell.variant: mean for cell, mean in zip(cells, means, strict=True) if cell}
    values = {cell.variant: cell.mean for cell in cells if cell}
    bests = [cells[k].variant for k in lowest(means)]
    pairs = [
        pair
        for pair in (*_separated(cells), *itertools.product(bests, values))
        if shown[pair[0]] != shown[pair[1]]
    ]

    def show(variant: str) -> str:
        samples = [[values[one] for one in pair] for pair in pairs if variant in pair]
        return scientific(values[variant], wording.digits_apart(samples, digits, resolution=0))

    return [cell and show(cell.variant) for cell in cells]


def _design_means(cells: list[Any], options: AnalysisOptions) -> list[str | None]:
    """The mean values of one design's feasible runs. A quoted one gains no digits."""
    digits = wording.design_digits([[cell.mean_value for cell in cells if cell]], options)

    def show(cell: Any) -> str:
        if cell.feasible_runs == 0:
            return "infeasible"
        if not (cell.rounding > 0 and cell.mean_value):
            return design_value(cell.mean_value, digits)
        printed = math.floor(math.log10(abs(cell.mean_value) / cell.rounding / 2) + 1e-6) + 1
        return design_value(cell.mean_value, min(max(printed, 1), digits))

    return [cell and show(cell) for cell in cells]


def _with_zeros(cells: list[Any], means: list[str | None]) -> list[str | None]:
    """A 0 that was read from text stands for any error within its rounding, as in the ranks."""
    zero = max((c.rounding for c in cells if c and c.mean == 0 and c.rounding > 0), default=0)
    return ["0" if c and abs(c.mean) <= zero else m for c, m in zip(cells, means, strict=True)]


def _remarks(cell: Any, options: AnalysisOptions, with_count: bool) -> dict[str, dict[str, str]]:
    """What follows a mean: each piece of text, with its figures by their headings."""
    if options.metric != "error":
        low, high, solved = (
            whole(cell.ert_low),
            whole(cell.ert_high),
            share(cell.successes, cell.runs),
        )
        has_interval = options.metric == "ert" and cell.successes
        interval = {f"[{low}, {high}]": {"low": low, "high": high}} if has_interval else {}
        return interval | {
            f"({solved})": {"successes": count(cell.successes), "runs": count(cell.runs)}
        }
    found: dict[str, dict[str, str]] = {}
    deviation = cell.std_value if cell.is_design else cell.std
    if deviation >= 0 or (cell.runs > 1 and not cell.is_design):
        shown = scientific(deviation, options.digits)
        found[f"± {shown}"] = {"std": shown}
    if cell.is_design and 0 < cell.feasible_runs < cell.runs:
        figures = {"feasible": count(cell.feasible_runs), "runs": count(cell.runs)}
        found[f"({share(cell.feasible_runs, cell.runs)})"] = dict(figures)
    elif with_count and cell.runs > 0:
        found[f"(n={cell.runs:.0f})"] = {"runs": count(cell.runs)}
    return found


def _entry(
    cell: Any, mean: str, stacked_mean: str, options: AnalysisOptions, with_count: bool
) -> str:
    remarks = _remarks(cell, options, with_count)
    if options.best_of and pd.notna(cell.chosen):
        axis, chosen = name_of_axis(options.best_of), setting(cell.chosen)
        remarks[f"[{axis} {chosen}]"] = {axis: chosen}
    mark = [cell.mark] if isinstance(cell.mark, str) else []
    figures = {word: figure for own in remarks.values() for word, figure in own.items()}
    lower = ("±" + compact(own["std"]) if "std" in own else piece for piece, own in remarks.items())
    return entry(
        " ".join([mean, *remarks, *mark]),
        {"": mean, **figures, "test": "".join(mark)},
        (" ".join([compact(stacked_mean), *mark]), " ".join(lower)),
    )


def _parts(variants: list[str], baseline: int) -> Iterator[tuple[str, list[int]]]:
    """Each table's number if there are several, and the places of its variants."""
    others = [k for k in range(len(variants)) if k != baseline]
    starts = range(0, max(len(others), 1), _MOST_VARIANTS - 1)
    for part, start in enumerate(starts, 1):
        places = sorted([baseline, *others[start : start + _MOST_VARIANTS - 1]])
        yield f" (part {part})" if starts[1:] else "", places


def by_problem(
    which: str,
    summary: pd.DataFrame,
    comparison: pd.DataFrame,
    variants: list[str],
    options: AnalysisOptions,
) -> Iterator[Table]:
    """Qiu's Table I and Takahama's Table II: problems down, variants across.

    The problems are all designs, or none is. `which` tells the table from others of its kind.
    """
    measure = wording.metric_name(summary, options.metric)
    by_design_value = options.metric == "error" and summary["is_design"].all()
    kind = measure if by_design_value else wording.NAMES[options.metric]
    title, name = wording.titled(measure, which), wording.titled(kind, which)
    lacking_optimum = set(summary["problem"][problem_kinds.lack_optimum(summary)])
    marked = summary.merge(comparison[[*KEYS, "baseline", "mark"]], on=KEYS, how="left")
    if options.best_of:
        marked["chosen"] = axes.values(marked, options.best_of)
    by_key = {(row.problem, row.variant): row for row in marked.itertuples()}
    problems = list(summary.drop_duplicates("problem").itertuples())
    with_counts = (summary.groupby("variant")["runs"].nunique() > 1).any()
    tested, rows, best = bool(marked["mark"].notna().any()), [], []
    for problem in problems:
        cells = [by_key.get((problem.problem, variant)) for variant in variants]
        if by_design_value:
            means = stacked = _design_means(cells, options)
            own = summary[summary["problem"] == problem.problem]
            firsts = own["variant"].iloc[first_places(own, options.resolution)]
            best.append([variants.index(variant) for variant in firsts])
        else:
            are_values = problem.problem in lacking_optimum
            means = stacked = _means(cells, options, are_values)
            if options.metric == "error" and not are_values:
                stacked = _shortened(cells, means, options.digits)
            best.append(lowest(_with_zeros(cells, means) if options.metric == "error" else means))
        rows.append(
            [
                _entry(c, mean, short, options, with_counts) if mean and short else "not run"
                for c, mean, short in zip(cells, means, stacked, strict=True)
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
        totals = [" / ".join(str((s == sign).sum()) for sign in "+-=") for s in signs]
        rows.append(
            [entry(t, {"test": t}) if len(s) else "" for t, s in zip(totals, signs, strict=True)]
        )
        names.append("better / worse / equal")
    if options.metric == "error":
        what = f"Mean ± standard deviation of the {measure}"
    else:
        what = (
            f"{wording.NAMES[options.metric].replace('eval', 'Mean eval')}, with the successes "
            "in brackets,"
        )
    caption = wording.caption(what, summary)
    note = wording.baselines(marked)
    bold = "The lowest mean is bold"
    if by_design_value:
        bold = "Means are over the feasible runs, whose number is in brackets if any is not. "
        bold += wording.BOLD_DESIGN
    note += (
        f"{bold}{'; the marks follow the ranks' * tested}. "
        f"{method(summary, options, tested=tested)}"
    )
    baselines = set(marked["baseline"])
    baseline = next((k for k, variant in enumerate(variants) if variant in baselines), 0)
    for part, places in _parts(variants, baseline):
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
            repeated=(0, 1 + places.index(baseline)) if tested else (0,),
            marked=tested,
            name=name + part,
            collected_in=(name, wording.titled(kind)),
        )
