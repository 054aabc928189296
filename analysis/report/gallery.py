"""Which figures a study's report has, and how they are cut into sheets."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis import figures, problem_kinds
from analysis.cells import are_final_only, on_bbob
from analysis.figures import style
from analysis.options import PROBLEM, SETTINGS
from analysis.report import wording
from analysis.report.study import Study, TraceLoader, blocks
from analysis.report.wording import titled
from analysis.stats.metrics import infeasibility
from de.recipes.algorithms import RECIPES
from de.recipes.catalog import PARAMETERS, PARTS, TRACES

_LINES = 7  # variants in a panel, past which a group is split
_BOXES = 12
_SHEET_INCHES = 6.0  # of panels, which leaves a page of LNCS room for legend and caption
_TRACED_RUNS = 51  # per cell
#: The most panels of a kind, so that a report stays quick to make and to scroll.
_PANELS = {"Convergence": 360, "Final errors": 120, "Parameter traces": 120, "Sweeps": 120}
_AXES = ("dim", "swaps", "population", *(key for key, p in PARAMETERS.items() if p.type is float))
_NOT_ADAPTED = ("run_id", "evaluations", "checkpoint", "error")


@dataclass(frozen=True)
class Picture:
    title: str
    draw: Callable[[], Figure]
    panels: int = 1
    traced: Sequence[int] = ()  # the cells whose traces it needs
    caption: str = ""
    name: str = ""  # of its files, if not its title


def _pages(title: str, keys: pd.Series, most: int) -> Iterator[tuple[str, list[str]]]:
    names = list(dict.fromkeys(keys))
    count = math.ceil(len(names) / most)
    for page in range(count):
        size = math.ceil(len(names) / count)
        yield (
            f"{title} ({page + 1})".strip() if count > 1 else title,
            names[page * size : (page + 1) * size],
        )


class Gallery:
    def __init__(self, study: Study, load_traces: TraceLoader, *, everything: bool) -> None:
        self._study, self._load_traces, self._everything = study, load_traces, everything
        self._options, self._width = study.options, study.options.figure_width
        drawn = study.measured["function"].isin(self._options.panels) | (not self._options.panels)
        self._summary = study.measured[drawn]
        if self._summary.empty:
            study.notes.append(
                "None of the functions under `panels` has been run, so there are no panels."
            )
        self._traced: list[int] = []  # the cells whose traces some picture needs
        self._parameters: set[str] = set()

    def _room(self, panel_inches: float = 1.45, left: float = 0.0) -> int:
        """How many panels a sheet holds."""
        columns = style.columns_for(style.inches_wide(self._width, 3) - left)
        return columns * max(1, int(_SHEET_INCHES // panel_inches))

    def _groups(self, most: int) -> dict[str, list[str]]:
        measured = self._study.cells.variants
        groups = self._study.groups if len(measured) > most else {"": measured}
        groups = {
            title: [name for name in names if name in measured] for title, names in groups.items()
        }
        return {
            f"{title} part {k // most + 1}".strip() if len(names) > most else title: names[
                k : k + most
            ]
            for title, names in groups.items()
            for k in range(0, len(names), most)
        }

    def _sheets(
        self, most: int, room: Callable[[list[str]], int]
    ) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
        for group, variants in self._groups(most).items():
            of_group = self._summary[self._summary["variant"].isin(variants)]
            for where, rows in blocks(of_group, most=room(variants)):
                for page, problems in _pages(
                    ", ".join(filter(None, [group, where])), rows["problem"], room(variants)
                ):
                    yield page, variants, rows[rows["problem"].isin(problems)]

    def _runs(self, cells: Sequence[int], most: int | None = None) -> pd.DataFrame:
        rows = [self._study.cells.rows[cell][:most] for cell in cells]
        return self._study.runs.iloc[np.concatenate(rows)]

    @cached_property
    def _traces(self) -> pd.DataFrame:
        needed = self._runs(sorted(set(self._traced)), None if self._everything else _TRACED_RUNS)
        counts = (
            ["generations_begun", "population"] if self._options.x_axis == "generations" else []
        )
        return self._load_traces(needed, ["error", *self._parameters, *counts])

    def _curves(self, cells: list[int], parameter: str, order: list[str]) -> Figure:
        runs = self._runs(cells, None if self._everything else _TRACED_RUNS)
        traces = self._traces
        traces = traces if parameter in traces else traces.assign(**{parameter: np.nan})
        choices = {
            "curve": self._options.curve,
            "x_axis": self._options.x_axis,
            "width": self._width,
        }
        return figures.parameter_traces(runs, traces, parameter, order, **choices)  # type: ignore[arg-type]

    def _adapting(self) -> dict[str, pd.Series]:
        """By traced quantity: the cells for which it is worth a figure."""
        summary, found = self._summary, {}
        nobody = pd.Series(False, summary.index)
        users = summary["part_source"].notna() if "part_source" in summary else nobody
        controlled = summary["control"].notna() if "control" in summary else nobody
        if users.any():  # what the user's parts trace is known only from the traces
            first_runs = self._runs(summary.index[users], 1)
            sample = self._load_traces(first_runs, None).drop(
                columns=[*_NOT_ADAPTED[1:], "F", "CR", "variance", "population"], errors="ignore"
            )
            for name in sorted(sample.columns[1:], key=lambda name: name in TRACES):
                having = (
                    first_runs["run_id"].isin(sample["run_id"][sample[name].notna()]).to_numpy()
                )
                found[name] = pd.Series(
                    summary.index.isin(summary.index[users][having]), summary.index
                )
        for kind, parts in PARTS.items():
            named = summary[kind] if kind in summary and kind != "control" else None
            if named is None:
                recipes = {name: getattr(recipe, kind, None) for name, recipe in RECIPES.items()}
                named = summary["algorithm"].map(recipes).where(~controlled | (kind != "control"))
            for part in parts.values():
                for trace in part.traces:
                    found[trace.name] = found.get(trace.name, nobody) | (named == part.name)
        found |= {name: found[name] | controlled for name in ("F", "CR")}
        # Where runs ended infeasible, their errors do not show how near they came.
        ended_outside = summary["problem"][infeasibility(summary)["infeasible_rate"] > 0]
        traced_by_user = found.get("violation", nobody) & ~summary["is_design"]
        found["violation"] = traced_by_user | summary["problem"].isin(ended_outside)
        found["variance"] = (summary["runs"] > 1) & summary["mutation_probability"].notna()
        return {
            name: cells
            for name, cells in found.items()
            if cells.any() and (name not in TRACES or TRACES[name].plotted)
        }

    def _over_time(self, chosen: Callable[[], dict[str, pd.Series]]) -> Iterator[Picture]:
        for parameter, cells in chosen().items():
            self._parameters.add(parameter)
            for title, variants, rows in self._sheets(_LINES, lambda _: self._room()):
                if (rows := rows[cells[rows.index]]).empty:
                    continue
                name = "Convergence" if parameter == "error" else f"Trace of {parameter}"
                draw = partial(self._curves, list(rows.index), parameter, variants)
                yield Picture(
                    titled(name, title),
                    draw,
                    rows["problem"].nunique(),
                    list(rows.index),
                    _caption(name, rows),
                )

    def _boxes(self) -> Iterator[Picture]:
        def room(variants: list[str]) -> int:
            names = [
                style.fitted(name, min(1.7, 0.38 * style.inches_wide(self._width, 3)))
                for name in variants
            ]
            inches = len(names) * (style.height_of(names) + 0.02) + 0.5
            return self._room(inches, max(map(style.inches_of, names)) - 0.3)

        for title, _, rows in self._sheets(_BOXES, room):
            if rows["runs"].max() > 1:
                draw = partial(
                    lambda cells: figures.box_plots(self._runs(cells), width=self._width),
                    rows.index,
                )
                what = f"Final {problem_kinds.error_name(rows).replace(' or', 's or')}s"
                yield Picture(
                    titled(what, title),
                    draw,
                    rows["problem"].nunique(),
                    caption=_caption(what, rows),
                    name=titled("Final errors", title),
                )

    def _run_lengths(self) -> Iterator[Picture]:
        for title, group in self._groups(_LINES).items():
            measured = self._study.measured  # `panels` does not apply: these are over all functions
            measured = measured[~are_final_only(measured)]
            variants = [name for name in group if name in set(measured["variant"])]
            rows = measured[measured["variant"].isin(variants) & ~problem_kinds.lack_goal(measured)]
            # Only problems that all have been run on, so that the curves count the same runs.
            rows = rows[rows.groupby("problem")["variant"].transform("size") == len(variants)]
            if rows.empty or rows["dim"].nunique() > self._room():
                continue
            runs, panels = self._runs(rows.index), rows["dim"].nunique()
            for name, figure, is_possible in (
                ("Targets hit", figures.target_ecdf, not on_bbob(runs).empty),
                ("Run lengths", figures.ecdf, rows["successes"].sum() > 1),
            ):
                if is_possible:
                    draw = partial(figure, runs, variants, width=self._width)
                    yield Picture(titled(name, title), draw, panels, caption=_caption(name, rows))

    def _sweeps(self) -> Iterator[Picture]:
        summary, options = self._summary, self._options
        for axis in options.against or [axis for axis in _AXES if _is_swept(summary, axis)]:
            if axis not in summary or summary[axis].nunique() < 2:
                continue
            groups = self._study.groups if axis in PROBLEM else {"": self._study.cells.variants}
            for metric in dict.fromkeys(
                [options.metric, *(["error"] if axis not in PROBLEM else [])]
            ):
                for title, variants in groups.items():
                    rows = summary[summary["variant"].isin(variants) & summary[axis].notna()]
                    panel = rows["function"].map(str) if axis in PROBLEM else rows["problem"]
                    name = f"{metric} against {axis}"
                    for page, names in _pages(title, panel, self._room()):
                        draw = partial(
                            figures.against,
                            rows[panel.isin(names)],
                            axis,
                            metric,
                            width=self._width,
                        )
                        shown = problem_kinds.error_name(rows) if metric == "error" else metric
                        what = f"{shown} against {axis}"
                        caption = _caption(what, rows)
                        yield Picture(
                            titled(what, page),
                            draw,
                            len(names),
                            caption=caption,
                            name=titled(name, page),
                        )

    def overview(self) -> list[Picture]:
        study, options, found = self._study, self._options, []
        for where, ranking in [
            ("", study.ranking),
            *((f"D {d}", r) for d, r in study.rankings_by_dim.items()),
        ]:
            if ranking and ranking.post_hoc:
                measure = (ranking.summary, options.metric, options.resolution, options.level)
                draw = partial(figures.critical_difference, *measure, width=self._width)
                caption = _caption("Mean ranks and Nemenyi's critical difference", ranking.summary)
                found.append(Picture(titled("Critical difference", where), draw, caption=caption))
        if study.adjacency is not None:
            for title, problems in _pages(
                "Adjacency", study.adjacency["problem"], self._room(2.0, 1.0)
            ):
                rows = study.adjacency[study.adjacency["problem"].isin(problems)]
                found.append(Picture(title, partial(figures.adjacency, rows, width=self._width)))
        return found

    def sections(self) -> dict[str, list[Picture]]:
        traced = (self._summary["runs"] > 0) & ~are_final_only(self._summary)
        candidates = {
            "Sweeps": self._sweeps(),
            "Convergence": self._over_time(lambda: {"error": traced}),
            "Run lengths": self._run_lengths(),
            "Final errors": self._boxes(),
            "Parameter traces": self._over_time(self._adapting),
        }
        found: dict[str, list[Picture]] = {}
        for section, pictures in candidates.items() if len(self._summary) else ():
            room = np.inf if self._everything else _PANELS.get(section, 120)
            for picture in pictures:
                room -= max(picture.panels, 8)  # a sheet has its own cost
                if room < 0:
                    self._study.notes.append(
                        f"{section}: more figures are drawn with --all-figures."
                    )
                    break
                found.setdefault(section, []).append(picture)
                self._traced += picture.traced
        if not self._everything and self._study.measured["runs"].max() > _TRACED_RUNS:
            self._study.notes.append(
                f"Curves over time use each cell's first {_TRACED_RUNS} seeds."
            )
        return found


def _caption(what: str, summary: pd.DataFrame) -> str:
    runs = wording.counts(summary["runs"].dropna())
    caveats = wording.unequal_terms(summary) + wording.noise(summary)
    caption = f"{what[0].upper()}{what[1:]} on {wording.place(summary)}, over {runs}.{caveats}"
    return caption.removesuffix(".")


def _is_swept(summary: pd.DataFrame, axis: str) -> bool:
    if axis not in summary or (axis == "CR" and "pm" in summary and summary["pm"].notna().any()):
        return False
    if axis in SETTINGS:
        return bool(summary.groupby(["problem", "algorithm"])[axis].nunique().max() >= 3)
    return bool(summary[axis][~problem_kinds.have_own_dim(summary)].nunique() >= 4)
