"""Figures over the course of the runs, with a panel per problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from analysis import problem_kinds
from analysis.cells import Cells, Floats, current_only, short_name
from analysis.figures.looks import Look, Order, legend_of, lineup_for, looks_of
from analysis.figures.scales import Scale, floor_of
from analysis.figures.style import Width, sheet, styled
from analysis.options import PROBLEM, AnalysisError, AnalysisOptions, choose

_CROSSES = "\N{MULTIPLICATION SIGN}: a run of that colour was not yet feasible."
_NOT_YET_FEASIBLE = {
    "median": f"{_CROSSES} A curve starts once over half of its runs are.",
    "mean": f"{_CROSSES} A curve starts once all of its runs are.",
}


def panel_titles(frame: pd.DataFrame) -> list[str]:
    """For the frame's problems in order: just "F9" where suite and D are the same in all."""
    problems = frame.filter(["problem", "problem_words", *PROBLEM]).drop_duplicates("problem")
    if len(problems) > 1 and len(problems.drop_duplicates(["suite", "dim"])) == 1:
        return [short_name(row) for row in problems.itertuples()]
    return list(problems["problem"])


def quantiles(samples: Floats, shares: Sequence[float], counts: Any = None) -> Floats:
    """Along the first axis, of the `counts` lowest. NaN is highest, and infinity stays infinite."""
    ordered = np.sort(samples, axis=0)
    counts = np.full(samples.shape[1:], len(samples)) if counts is None else counts
    last = np.maximum(counts - 1, 0)
    at = np.multiply.outer(shares, last)
    lower, upper = (np.take_along_axis(ordered, f(at).astype(int), 0) for f in (np.floor, np.ceil))
    return np.where(lower == upper, lower, lower * (1 - at % 1) + upper * (at % 1))


def _estimated_generations(evaluations: Floats, sizes: Floats, first_size: float) -> Floats:
    """For runs by checkpoints, from the population's size at each."""
    before = np.column_stack([np.full(len(sizes), first_size), sizes[:, :-1]])
    counts = np.cumsum(np.diff(evaluations, prepend=0) / ((before + sizes) / 2), axis=1)
    return np.maximum(counts - 1, 0)


def _generations(cells: Cells, cell: int, traces: pd.DataFrame, at: Any) -> tuple[Floats, bool]:
    """At each checkpoint, the median over the runs that are still going; and whether it is exact.

    `at` has the rows of `traces` for runs by checkpoints.
    """
    evaluations, begun, sizes = (
        traces[name].to_numpy(float)[at] if name in traces else np.full(at.shape, np.nan)
        for name in ("evaluations", "generations_begun", "population")
    )
    settings, last = cells.frame.iloc[cell], cells.values("generations", cell).max()
    size, budget = settings["population"], evaluations[0, -1]
    final_size = np.fmin(settings.get("final_population", size), size)
    shrinks = final_size < size or (sizes < size).any()
    # Releases 1 and 2 did not store the count, and the caller may not have loaded it.
    is_recorded = "generations_begun" in traces and not np.isnan(begun[sizes > 0]).any()
    if not is_recorded:
        if "population" not in traces:
            sizes = size + (final_size - size) * evaluations / budget
        begun = np.minimum(
            _estimated_generations(evaluations, sizes, size), last if shrinks else np.inf
        )
        if shrinks or cells.values("evaluations", cell).max() == budget:
            begun[:, -1] = last
    going = (~np.isnan(begun)).sum(axis=0)
    # Once all runs have stopped, only a fixed size says how the count would have gone on.
    beyond = last if shrinks else evaluations[0] / size - 1
    counts = np.where(going > 0, quantiles(begun, [0.5], going)[0], beyond)
    return np.maximum.accumulate(counts), is_recorded or not shrinks


def _band(traced: Floats, curve: str, *, nan_has_stopped: bool) -> Floats:
    """From runs by checkpoints: the lower edge, the curve and the upper edge.

    NaN is the worst error. In any other trace it belongs to a run that has stopped.
    """
    going = (~np.isnan(traced)).sum(axis=0) if nan_has_stopped else None
    if curve == "median":
        return quantiles(traced, (0.25, 0.5, 0.75), going)
    mean = traced.mean(axis=0) if going is None else np.nansum(traced, axis=0) / going
    return np.tile(mean, (3, 1))


def _shade(panel: Axes, x: Floats, low: Floats, high: Floats, **look: Any) -> None:
    """As `fill_between`, whose shapes every page of a PDF would carry, and which is slower."""
    is_known = ~(np.isnan(low) | np.isnan(high))
    stretches = np.flatnonzero(np.diff(is_known, prepend=False, append=False)).reshape(-1, 2)
    for start, end in stretches:
        lower, upper = (np.column_stack([x, edge])[start:end] for edge in (low, high))
        panel.add_artist(Polygon(np.vstack([lower, upper[::-1]]), linewidth=0, **look))


def _infeasible_checkpoints(traces: pd.DataFrame, constrained_ids: Any) -> Any:
    is_constrained = traces["run_id"].isin(constrained_ids)
    if is_constrained.any() and "violation" not in traces:
        raise AnalysisError("the traces of runs with constraints need their column `violation`")
    return (is_constrained & (traces.get("violation", 0.0) > 0)).to_numpy()


def _mark_waits(panel: Axes, waiting: dict[str, Floats], looks: dict[str, Look]) -> None:
    """A row of crosses for each variant, in room that is added above the curves."""
    if not waiting:
        return
    height = min(0.06, 0.3 / len(waiting))  # of a row, as a share of the panel
    scaled = panel.yaxis.get_transform()
    bottom, top = scaled.transform(np.array(panel.get_ylim()))
    top = bottom + (top - bottom) / (1 - height * (len(waiting) + 0.5))
    panel.set_ylim(top=scaled.inverted().transform(np.array([top]))[0])
    for row, (variant, x) in enumerate(waiting.items()):
        y = np.full(len(x), 1 - height * (row + 0.6))
        look = {"color": looks[variant]["color"], "marker": "x", "markersize": 3}
        panel.plot(x, y, linestyle="none", transform=panel.get_xaxis_transform(), **look)


def _curves(
    runs: pd.DataFrame,
    traces: pd.DataFrame,
    column: str,
    order: Order,
    baseline: str | None,
    options: AnalysisOptions,
) -> Figure:
    runs = current_only(runs)
    cells, notes = Cells.of(runs), []
    lineup = lineup_for(cells.frame, order, baseline)
    looks, variants = looks_of(lineup), cells.frame["variant"].tolist()
    choose("traced quantity", column, list(traces.columns[1:]))
    ids = runs["run_id"].to_numpy()
    traces = traces[traces["run_id"].isin(ids)]
    places = traces.groupby("run_id").indices
    counts = traces["evaluations"].to_numpy(float)
    traced = traces[column].to_numpy(float)
    is_infeasible = np.zeros(len(traces), dtype=bool)
    if column == "error" and (constrained := problem_kinds.are_constrained(runs).to_numpy()).any():
        is_infeasible = _infeasible_checkpoints(traces, ids[constrained])
        traced = np.where(is_infeasible, np.inf, traced)
    contents, waits = [], []
    for members in cells.frame.groupby("problem", sort=False).indices.values():
        drawn, waiting = {}, {}
        by_variant = {variants[cell]: cell for cell in members}
        for variant in lineup.among(by_variant):
            cell, name = by_variant[variant], lineup.names[variant]
            at = np.array([places[run] for run in ids[cells.rows[cell]] if run in places])
            if len(at) < len(cells.rows[cell]):
                notes.append(f"Runs of {name} that have no traces are left out.")
            if not len(at) or (column != "error" and np.isnan(traced[at]).all()):
                continue
            x = counts[at[0]]
            if options.x_axis == "generations":
                if not cells.frame.iloc[cell].get("population", np.nan) > 0:
                    notes.append(f"{name} has no generations, and is left out.")
                    continue
                x, is_exact = _generations(cells, cell, traces, at)
                if not is_exact:
                    notes.append("Generations are estimated where the traces lack them.")
            lines = _band(traced[at], options.curve, nan_has_stopped=column != "error")
            drawn[variant] = x, lines
            if is_infeasible[at].any():
                waiting[variant] = x[is_infeasible[at].any(axis=0)]
        waits.append(waiting)
        everything = np.concatenate([lines.ravel() for _, lines in drawn.values()] or [np.empty(0)])
        targets = np.concatenate([cells.values("target", cell) for cell in members])
        floor, note = -np.inf, ""
        if column == "error":
            floor, note = floor_of(everything, targets, cells.values("best_known", members[0])[0])
        if waiting:
            notes.append(_NOT_YET_FEASIBLE[options.curve])
        elif np.isinf(everything).any() or (column == "error" and np.isnan(everything).any()):
            notes.append("Stretches that are infinite or NaN are not drawn.")
        notes.append(note)
        scale_of = Scale.of_errors if column == "error" else Scale.of
        contents.append((drawn, floor, scale_of(np.maximum(everything, floor))))

    titles = [
        scale.title(title)
        for title, (*_, scale) in zip(panel_titles(cells.frame), contents, strict=True)
    ]
    name = problem_kinds.error_name(cells.frame) if column == "error" else column
    label = f"{name}: {'mean' if options.curve == 'mean' else 'median, quartiles'}"
    legend = legend_of(lineup, (variant for drawn, *_ in contents for variant in drawn))
    figure, panels = sheet(
        titles, options.x_axis, label, legend, width=options.figure_width, notes=notes
    )
    for panel, (drawn, floor, scale), waiting in zip(panels, contents, waits, strict=True):
        scale.apply(panel, "y")
        _mark_waits(panel, waiting, looks)
        Scale.of([0, *(x[-1] for x, _ in drawn.values())], 3).apply(panel, "x")
        for k, (variant, (x, lines)) in enumerate(drawn.items()):
            low, middle, high = np.where(np.isfinite(lines), np.maximum(lines, floor), np.nan)
            if options.curve != "mean":
                shade = {"color": looks[variant]["color"], "alpha": min(0.13, 0.6 / len(drawn))}
                _shade(panel, x, low, high, **shade)
            step = max(len(x) // 5, 1)
            marked = np.arange(len(x)) % step == k % step
            if variant in waiting:  # its curve may be no more than its first point
                marked[np.isfinite(middle).argmax()] = True
            panel.plot(x, middle, markevery=marked, **looks[variant])
    return figure


@styled
def convergence(
    runs: pd.DataFrame,
    traces: pd.DataFrame,
    order: Order = None,
    *,
    baseline: str | None = None,
    curve: str = "median",
    x_axis: str = "evaluations",
    width: Width = None,
) -> Figure:
    """The best error so far: its median between its quartiles, or with `curve` its "mean".

    Crosses mark where a run was not yet feasible; until then its error counts as infinite.
    A stopped run keeps its last value. `x_axis` may be "generations". Variants get their styles in
    the given `order`, so that one order gives matching figures.
    """
    options = AnalysisOptions.of({"curve": curve, "x_axis": x_axis, "figure_width": width})
    return _curves(runs, traces, "error", order, baseline, options)


@styled
def parameter_traces(
    runs: pd.DataFrame,
    traces: pd.DataFrame,
    parameter: str,
    order: Order = None,
    *,
    baseline: str | None = None,
    curve: str = "median",
    x_axis: str = "evaluations",
    width: Width = None,
) -> Figure:
    """A column of the traces, such as mu_CR or variance, over the runs that are still going."""
    options = AnalysisOptions.of({"curve": curve, "x_axis": x_axis, "figure_width": width})
    return _curves(runs, traces, parameter, order, baseline, options)
