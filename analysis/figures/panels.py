"""Figures with a panel per problem. Filter the frame to choose what is drawn."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.cells import Cells, Floats, families, natural
from analysis.figures.canvas import fit_scale, is_logarithmic, sheet, styled, styles, width_of
from analysis.options import METRICS, PROBLEM, AnalysisError, AnalysisOptions, choose
from analysis.stats import ranks

_TITLES = {
    "mean": "mean final error",
    "mean_evaluations": "mean evaluations",
    "fe_sr": "evaluations of successes / success rate",
    "ert": "expected running time",
    "dim": "dimension D",
    "mutation_probability": "measured mutation probability",
    "pm": "mutation probability",
}


def _floor(errors: Floats, targets: Floats) -> float:
    """Where an error of 0 is drawn: at the target, or on a log axis at the least other error."""
    if (errors < -1e-8).any():  # values of an objective with no known optimum
        return -np.inf
    if np.fmax.reduce(targets) > 0:
        return float(np.fmax.reduce(targets))
    positive = errors[np.isfinite(errors) & (errors > 0)]
    least = float(positive.min()) if len(positive) else 0.0
    return least if least and is_logarithmic(least, positive.max()) else 0.0


def _looks(runs: pd.DataFrame, order: Sequence[str] | None) -> dict[str, dict[str, Any]]:
    present = sorted(set(runs["variant"]), key=natural)
    looks = styles(dict.fromkeys([*(order or ()), *present]))
    return {variant: look for variant, look in looks.items() if variant in present}


def _curves(
    runs: pd.DataFrame, traces: pd.DataFrame, column: str, label: str, order: Sequence[str] | None
) -> Figure:
    cells = Cells.of(runs)
    choose("traced quantity", column, list(traces.columns[1:]))
    looks = _looks(runs, order)
    problems = cells.frame.groupby("problem", sort=False).indices
    figure, panels = sheet(list(problems), "evaluations", label, looks)
    ids = runs["run_id"].to_numpy()
    traces = traces[traces["run_id"].isin(ids)]
    places = traces.groupby("run_id").indices
    counts, values = traces["evaluations"].to_numpy(), traces[column].to_numpy(float)
    for panel, members in zip(panels, problems.values(), strict=True):
        drawn = {}
        for cell in members:
            own = [places[run] for run in ids[cells.rows[cell]] if run in places]
            if own and not np.isnan(values[own]).all():
                # NaN is worst, or belongs to a run that has stopped and so has no parameters.
                ordered = np.sort(values[own], axis=0)
                n = len(own) if column == "error" else (~np.isnan(ordered)).sum(axis=0)
                at = np.array([[0.25], [0.5], [0.75]]) * np.maximum(n - 1, 0) + np.zeros(
                    len(own[0])
                )
                lower, upper = (
                    np.take_along_axis(ordered, f(at).astype(int), 0) for f in (np.floor, np.ceil)
                )
                drawn[cells.frame["variant"][cell]] = (
                    counts[own[0]],
                    lower + (upper - lower) * (at % 1),
                )
        if not drawn:
            continue
        everything = np.concatenate([quartiles.ravel() for _, quartiles in drawn.values()])
        targets = np.concatenate([cells.values("target", cell) for cell in members])
        floor = _floor(everything, targets if column == "error" else np.zeros(1))
        floor = floor if column in ("error", "variance") else -np.inf
        fit_scale(
            panel, "y", np.maximum(everything, floor) if floor > -np.inf else [*everything, 0]
        )
        for k, (variant, (x, quartiles)) in enumerate(drawn.items()):
            low, median, high = np.maximum(quartiles, floor)
            panel.fill_between(x, low, high, color=looks[variant]["color"], alpha=0.13, linewidth=0)
            step = max(len(x) // 5, 1)
            panel.plot(x, median, markevery=(k % step, step), **looks[variant])
    return figure


@styled
def convergence(
    runs: pd.DataFrame, traces: pd.DataFrame, order: Sequence[str] | None = None
) -> Figure:
    """The median best error so far, between its quartiles. A stopped run keeps its last value.

    Variants get their styles in the given `order`, so that one order gives matching figures.
    """
    return _curves(runs, traces, "error", "error: median and quartiles", order)


@styled
def parameter_traces(
    runs: pd.DataFrame, traces: pd.DataFrame, parameter: str, order: Sequence[str] | None = None
) -> Figure:
    """A column of the traces, such as mu_CR or variance, over the runs that are still going."""
    return _curves(runs, traces, parameter, f"{parameter}: median and quartiles", order)


@styled
def box_plots(runs: pd.DataFrame) -> Figure:
    """The final errors. Whiskers reach 1.5 interquartile ranges; NaN and infinity are not drawn."""
    cells = Cells.of(runs)
    variants = cells.variants
    problems = cells.frame.groupby("problem", sort=False).indices
    room = {"height": 0.14 * len(variants), "left": width_of(variants) + 0.3}
    figure, panels = sheet(list(problems), "final error", "", None, **room)
    for panel, members in zip(panels, problems.values(), strict=True):
        rows = np.concatenate([cells.rows[cell] for cell in members])
        floor = _floor(cells.columns["error"][rows], cells.columns["target"][rows])
        errors = [np.maximum(cells.values("error", cell), floor) for cell in members]
        fit_scale(panel, "x", np.concatenate(errors))
        panel.boxplot(
            [values[np.isfinite(values)] for values in errors],
            positions=[variants.index(cells.frame["variant"][cell]) for cell in members],
            orientation="horizontal",
            widths=0.6,
            showcaps=False,
            manage_ticks=False,
            medianprops={"color": "#D55E00", "linewidth": 2},
            flierprops={"marker": ".", "markersize": 2},
        )
        leftmost = panel.get_position().x0 == panels[0].get_position().x0
        panel.set_yticks(range(len(variants)) if leftmost else [], variants if leftmost else [])
        panel.set_ylim(len(variants) - 0.4, -0.6)
    return figure


@styled
def ecdf(runs: pd.DataFrame, order: Sequence[str] | None = None) -> Figure:
    """The share of runs that have succeeded, by evaluations; a panel per dimension."""
    looks = _looks(runs, order)
    by_dim = runs.groupby("dim")
    figure, panels = sheet(
        [f"D {dim}" for dim in by_dim.groups], "evaluations", "share of runs that succeeded", looks
    )
    for panel, (_, own) in zip(panels, by_dim, strict=True):
        end = own["evaluations"].max()
        for variant, rows in own.groupby("variant"):
            lengths = np.sort(rows["evaluations_to_target"].dropna().to_numpy(float))
            x, solved = [0, *lengths, end], [*range(len(lengths) + 1), len(lengths)]
            panel.step(
                x, np.divide(solved, len(rows)), where="post", markevery=0.2, **looks[variant]
            )
        if own["evaluations_to_target"].isna().all():
            panel.set_ylim(-0.04, 1)
    return figure


@styled
def against(summary: pd.DataFrame, axis: str, metric: str = "error") -> Figure:
    """A metric of `analysis.summary` along a setting of the variants, or of the problems.

    A point with no value, such as FE/SR without a success, is not drawn.
    """
    column = METRICS.get(metric, metric)
    for name in (axis, column):
        choose("column of the summary", name, list(summary.columns))
    frame = summary.dropna(subset=axis)
    if frame.empty:
        raise AnalysisError(f"no variant has a setting {axis}")
    if axis in PROBLEM:  # plain and permuted share a panel, as in Tanabe and Fukunaga's Fig. 1
        pattern = r" permuted| D\d+\b" if axis == "dim" else rf" permuted| {re.escape(axis)}=\S+"
        panel_of = frame["problem"].map(lambda label: re.sub(pattern, "", label))
        line_of = frame["variant"] + np.where(frame.get("permute", False) == 1, ", permuted", "")
    else:
        panel_of, line_of = frame["problem"], families(frame, [axis])
    looks = styles(sorted(set(line_of), key=natural))
    by_panel = dict(list(frame.groupby(panel_of, sort=False)))
    titles = (_TITLES.get(name, name) for name in (axis, column))
    figure, panels = sheet(list(by_panel), next(titles), next(titles), looks)
    for panel, own in zip(panels, by_panel.values(), strict=True):
        targets = own["target"].to_numpy(float) if "target" in own else np.zeros(1)
        floor = _floor(own[column].to_numpy(float), targets) if column == "mean" else -np.inf
        fit_scale(panel, "y", np.maximum(own[column], floor))
        for line, rows in own.sort_values(axis).groupby(line_of):
            panel.plot(rows[axis], np.maximum(rows[column], floor), **looks[line])
        if not pd.api.types.is_numeric_dtype(own[axis]):
            names = sorted(set(own[axis]))
            panel.set_xticks(names, names)
    return figure


@styled
def critical_difference(
    summary: pd.DataFrame,
    metric: str = "error",
    resolution: float = AnalysisOptions.resolution,
    level: float = AnalysisOptions.level,
) -> Figure:
    """Demsar's diagram: bars join the mean ranks that Nemenyi's test cannot tell apart."""
    critical = ranks.friedman(summary, metric, resolution, level)["critical_difference"].item()
    ranking = ranks.mean_ranks(summary, metric, resolution)
    names, means, k = list(ranking["variant"]), ranking["mean_rank"].to_numpy(), len(ranking)
    reach = np.searchsorted(means, means + critical, "right") - 1
    bars = [(i, j) for i, j in enumerate(reach) if j > i and (i == 0 or j > reach[i - 1])]
    half, side = (k + 1) // 2, width_of(names) + 0.7
    depth = 0.5 * len(bars) + half + 0.8
    width, height = 4.5 + 2 * side, 0.2 * depth + 0.85
    figure = Figure((width, height))
    panel = figure.add_axes((side / width, 0.02, 4.5 / width, 0.2 * depth / height))
    panel.set(xlim=(1, k), ylim=(depth, 0), yticks=[], xticks=range(1, k + 1, 1 + k // 16))
    panel.xaxis.tick_top()
    panel.spines[["left", "bottom"]].set_visible(False)
    panel.spines["top"].set_visible(True)
    margin = 0.02 * (k - 1)
    for i, (name, mean) in enumerate(zip(names, means, strict=True)):
        y = 0.5 * len(bars) + 1.1 + (i if i < half else k - 1 - i)
        end, align = (1 - margin, "right") if i < half else (k + margin, "left")
        panel.plot([mean, mean, end], [0, y, y], color="black", linewidth=0.7, clip_on=False)
        panel.text(end, y, f" {name} ({mean:.2f}) ", ha=align, va="center")
    for row, (i, j) in enumerate(bars):
        panel.plot([means[i], means[j]], [0.5 + 0.5 * row] * 2, color="#D55E00", linewidth=3)
    panel.plot([1, min(1 + critical, k)], [-1.9, -1.9], color="black", marker="|", clip_on=False)
    panel.text(
        1, -2.5, f"critical difference {critical:.2f} at {100 * level:g}%; lower ranks are better"
    )
    return figure


@styled
def adjacency(found: pd.DataFrame) -> Figure:
    """From `analysis.adjacency`: each crossover's gain over bin, plain and permuted."""
    variants = sorted(set(found["variant"]), key=natural)
    looks = {
        name: look | {"linestyle": "none"} for name, look in styles(["plain", "permuted"]).items()
    }
    by_problem = dict(list(found.groupby("problem", sort=False)))
    label = "gain over bin in decades, with its 95% interval"
    room = {"height": 0.3 * len(variants), "left": width_of(variants) + 0.3}
    figure, panels = sheet(list(by_problem), label, "", looks, **room)
    for panel, own in zip(panels, by_problem.values(), strict=True):
        panel.axvline(0, color="grey", linewidth=0.7)
        for name, look, shift in zip(
            ("gain", "gain_permuted"), looks.values(), (-0.15, 0.15), strict=True
        ):
            y = own["variant"].map(variants.index) + shift
            panel.hlines(y, own[f"{name}_low"], own[f"{name}_high"], color=look["color"])
            panel.plot(own[name], y, **look)
        leftmost = panel.get_position().x0 == panels[0].get_position().x0
        panel.set_yticks(range(len(variants)), variants if leftmost else [""] * len(variants))
        panel.set_ylim(len(variants) - 0.5, -0.5)
    return figure
