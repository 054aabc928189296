"""Which figures a study's report has, and how they are cut into sheets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis import figures
from analysis.io.loading import load_traces
from analysis.io.location import Where
from analysis.options import PROBLEM, SETTINGS
from analysis.report.study import Study

SHEET = 30  # panels
_LINES = 7  # variants in a panel, past which a group is split
_TRACED_RUNS = 51  # per cell
_PARAMETERS = ("CRm_1", "CRm_2", "CRm_3", "R_CBX", "mu_CR", "mu_F", "CR", "F", "variance")
#: The most panels of a kind, so that a report stays quick to make and to scroll.
_PANELS = {"Convergence": 360, "Final errors": 120, "Parameter traces": 120, "Sweeps": 120}
_JADE_FAMILY = ["jade", "shade", "adecbx", "lshade", "jso"]
_AXES = ("dim", "swaps", "CR", "pm", "F", "population", "T", "S_r", "P")


@dataclass(frozen=True)
class Picture:
    title: str
    draw: Callable[[], Figure]
    panels: int = 1
    traced: Sequence[int] = ()  # the cells whose traces it needs


def _titled(*parts: str) -> str:
    return ": ".join(filter(None, parts))


def _pages(title: str, keys: pd.Series) -> Iterator[tuple[str, list[str]]]:
    names = list(dict.fromkeys(keys))
    for start in range(0, len(names), SHEET):
        page = f" ({start // SHEET + 1})" if len(names) > SHEET else ""
        yield title + page, names[start : start + SHEET]


class Gallery:
    def __init__(self, study: Study, outputs: Sequence[Where], *, everything: bool) -> None:
        self._study, self._outputs, self._everything = study, outputs, everything
        self._traces: pd.DataFrame | None = None
        self._traced: list[int] = []  # the cells whose traces some picture needs

    def _groups(self, most: int) -> dict[str, list[str]]:
        study = self._study
        groups = study.groups if len(study.cells.variants) > most else {"": study.cells.variants}
        return {
            f"{title} part {k // most + 1}".strip() if len(names) > most else title: names[
                k : k + most
            ]
            for title, names in groups.items()
            for k in range(0, len(names), most)
        }

    def _sheets(self, most: int) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
        for title, variants, own in self._study.blocks(self._groups(most)):
            for page, problems in _pages(title, own["problem"]):
                yield page, variants, own[own["problem"].isin(problems)]

    def _runs(self, cells: Sequence[int], most: int | None = None) -> pd.DataFrame:
        rows = [self._study.cells.rows[cell][:most] for cell in cells]
        return self._study.runs.iloc[np.concatenate(rows)]

    def _curves(self, cells: list[int], parameter: str, order: list[str]) -> Figure:
        most = None if self._everything else _TRACED_RUNS
        if self._traces is None:
            needed = self._runs(sorted(set(self._traced)), most)
            self._traces = load_traces(*self._outputs, runs=needed, columns=["error", *_PARAMETERS])
        runs, traces = self._runs(cells, most), self._traces
        if parameter == "error":
            return figures.convergence(runs, traces, order)
        traces = traces if parameter in traces else traces.assign(**{parameter: np.nan})
        return figures.parameter_traces(runs, traces, parameter, order)

    def _over_time(self, parameters: Sequence[str]) -> Iterator[Picture]:
        for parameter in parameters:
            for title, variants, own in self._sheets(_LINES):
                own = own[_adapts(own, parameter)]
                if own.empty:
                    continue
                name = "Convergence" if parameter == "error" else f"Trace of {parameter}"
                draw = partial(self._curves, list(own.index), parameter, variants)
                yield Picture(_titled(name, title), draw, own["problem"].nunique(), list(own.index))

    def _boxes(self) -> Iterator[Picture]:
        for title, _, own in self._sheets(12):
            if own["runs"].max() > 1:
                draw = partial(lambda cells: figures.box_plots(self._runs(cells)), own.index)
                yield Picture(_titled("Final errors", title), draw, own["problem"].nunique())

    def _run_lengths(self) -> Iterator[Picture]:
        for title, variants in self._groups(_LINES).items():
            own = self._study.summary[self._study.summary["variant"].isin(variants)]
            # Only problems that all have been run on, so that the curves count the same runs.
            own = own[own.groupby("problem")["variant"].transform("size") == len(variants)]
            if own["successes"].sum() > 1 and own["dim"].nunique() <= SHEET:
                draw = partial(
                    lambda c, order: figures.ecdf(self._runs(c), order), own.index, variants
                )
                yield Picture(_titled("Run lengths", title), draw, own["dim"].nunique())

    def _sweeps(self) -> Iterator[Picture]:
        summary, design = self._study.summary, self._study.design
        for axis in design.against or [axis for axis in _AXES if _is_swept(summary, axis)]:
            if axis not in summary or summary[axis].nunique() < 2:
                continue
            groups = self._study.groups if axis in PROBLEM else {"": self._study.cells.variants}
            for metric in dict.fromkeys(
                [design.metric, *(["error"] if axis not in PROBLEM else [])]
            ):
                for title, variants in groups.items():
                    own = summary[summary["variant"].isin(variants) & summary[axis].notna()]
                    panel = own["function"].map(str) if axis in PROBLEM else own["problem"]
                    for page, names in _pages(title, panel):
                        draw = partial(figures.against, own[panel.isin(names)], axis, metric)
                        yield Picture(_titled(f"{metric} against {axis}", page), draw, len(names))

    def overview(self) -> list[Picture]:
        study, design, found = self._study, self._study.design, []
        if study.post_hoc is not None:
            options = (study.summary, design.metric, design.resolution, design.level)
            found.append(
                Picture("Critical difference", partial(figures.critical_difference, *options))
            )
        if study.adjacency is not None:
            for title, problems in _pages("Adjacency", study.adjacency["problem"]):
                own = study.adjacency[study.adjacency["problem"].isin(problems)]
                found.append(Picture(title, partial(figures.adjacency, own)))
        return found

    def sections(self) -> dict[str, list[Picture]]:
        candidates = {
            "Sweeps": self._sweeps(),
            "Convergence": self._over_time(["error"]),
            "Run lengths": self._run_lengths(),
            "Final errors": self._boxes(),
            "Parameter traces": self._over_time(_PARAMETERS),
        }
        found: dict[str, list[Picture]] = {}
        for section, pictures in candidates.items():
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
        if not self._everything and self._study.summary["runs"].max() > _TRACED_RUNS:
            self._study.notes.append(
                f"Curves over time use each cell's first {_TRACED_RUNS} seeds."
            )
        return found


def _adapts(summary: pd.DataFrame, parameter: str) -> pd.Series:
    """The rows for which a traced quantity is worth a figure."""
    algorithm = summary["algorithm"]
    own_control = summary["control"].notna() if "control" in summary else False
    if parameter == "error":
        return summary["runs"] > 0
    if parameter == "variance":
        return (summary["runs"] > 1) & summary["mutation_probability"].notna()
    if parameter in ("F", "CR"):
        return algorithm.isin(["jde", "zaharie"]) | own_control
    adapting = {"R_CBX": ["adecbx"]} | dict.fromkeys(("mu_F", "mu_CR"), _JADE_FAMILY)
    return algorithm.isin(adapting.get(parameter, ["sade"])) & ~pd.Series(
        own_control, summary.index
    )


def _is_swept(summary: pd.DataFrame, axis: str) -> bool:
    if axis not in summary or (axis == "CR" and "pm" in summary and summary["pm"].notna().any()):
        return False
    if axis in SETTINGS:
        return bool(summary.groupby(["problem", "algorithm"])[axis].nunique().max() >= 3)
    return bool(summary[axis].nunique() >= 4)
