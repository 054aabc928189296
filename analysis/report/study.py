"""Everything that a set of runs has to say, each piece computed once and only on demand."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from analysis.cells import Cells, natural, text
from analysis.options import SETTINGS, TESTS, AnalysisError, AnalysisOptions
from analysis.report import layouts
from analysis.report.table import Table
from analysis.stats import permutation, ranks, scoring
from analysis.stats.comparison import compare_cells, default_baseline, pairings
from analysis.stats.metrics import best_of, summarise

T = TypeVar("T")

_MAX_POST_HOC = 60  # variants
_MAX_ROWS = 40  # problems in one table, before it is split by dimension


class Study:
    """With `strict`, a baseline that fits no variant is an error; otherwise another is chosen."""

    def __init__(self, runs: pd.DataFrame, design: AnalysisOptions, *, strict: bool = True) -> None:
        self.notes: list[str] = []
        self.all_runs = self.runs = runs
        if design.best_of and design.best_of in runs and runs[design.best_of].nunique() > 1:
            self.runs = best_of(runs, design.best_of, design.metric)
        else:
            design = replace(design, best_of=None)
        self.cells = Cells.of(self.runs)
        self.summary = summarise(self.cells)
        self.design = self._workable(design, strict)
        self.comparison = self._compare()

    def _attempt(self, what: str, make: Callable[[], T]) -> T | None:
        try:
            return make()
        except AnalysisError as error:
            self.notes.append(f"{what} was skipped: {error}.")
            return None

    def _workable(self, design: AnalysisOptions, strict: bool) -> AnalysisOptions:
        """A slice of a sweep may lack the baseline that the whole sweep names."""
        try:
            if pairings(self.cells, design) or len(self.cells.variants) == 1:
                return design
            cause = "The baseline shares no group and problem with another variant"
        except AnalysisError:
            if strict:
                raise
            cause = "The sweep's baseline is not among these runs"
        if len(self.cells.variants) == 1:
            return replace(design, baseline=None)
        if design.within and pairings(self.cells, grouped := replace(design, baseline=None)):
            self.notes.append(f"{cause}, so the first variant of each group stands in.")
            return grouped
        baseline = default_baseline(self.cells)
        self.notes.append(f"{cause}, so {baseline} stands in.")
        return replace(design, baseline=baseline, within=())

    def _compare(self) -> pd.DataFrame:
        test, level = TESTS[self.design.test], self.design.level
        found = compare_cells(self.cells, self.design)
        alone = (found["runs"] < 2) | (found["baseline_runs"] < 2)
        if len(self.cells.variants) == 1:
            self.notes.append(f"The {test} was skipped: there is only one variant.")
        elif alone.any():
            self.notes.append(f"The {test} was skipped for {alone.sum()} cells with only one run.")
        found = found[~alone]
        paired = self.design.test == "signedrank"
        sizes = set(zip(found["runs"], found["baseline_runs"], strict=True))
        if any(2 / (2**n if paired else math.comb(n + m, n)) >= level for n, m in sizes):
            self.notes.append(
                f"Some cells have too few runs for the exact {test} to reach {100 * level:g}%, "
                "however large the difference."
            )
        baselines = self.summary["variant"].isin(found["baseline"])
        if untested := (~baselines).sum() - len(found) - alone.sum() if len(found) else 0:
            self.notes.append(
                f"The {test} was skipped for {untested} cells whose baseline has no "
                f"{'run with the same seed' if paired else 'runs'} on that problem."
            )
        if absent := len(self.cells.variants) * self.summary["problem"].nunique() - len(
            self.summary
        ):
            self.notes.append(f"{absent} pairs of variant and problem have no runs.")
        if spoilt := self.summary["nan_runs"].sum():
            self.notes.append(
                f"{spoilt} runs found no value but NaN. They are counted, and rank last."
            )
        return found

    @cached_property
    def ranks(self) -> pd.DataFrame | None:
        if len(self.cells.variants) == 1:
            return None
        options = (self.summary, self.design.metric, self.design.resolution)
        return self._attempt("Ranking", lambda: ranks.mean_ranks(*options))

    @cached_property
    def friedman(self) -> Any:
        options = (self.summary, self.design.metric, self.design.resolution, self.design.level)
        return self._attempt(
            "The Friedman test", lambda: next(ranks.friedman(*options).itertuples())
        )

    @cached_property
    def post_hoc(self) -> pd.DataFrame | None:
        if self.friedman is None or len(self.cells.variants) > _MAX_POST_HOC:
            return None
        return ranks.post_hoc(self.summary, self.design.metric, self.design.resolution)

    @cached_property
    def scorecard(self) -> pd.DataFrame | None:
        printed = self.design.printed
        return scoring.score(self.cells, printed, self.comparison) if printed else None

    @cached_property
    def adjacency(self) -> pd.DataFrame | None:
        if "permute" not in self.summary or self.summary["permute"].nunique() < 2:
            return None
        metric = self.design.metric
        return self._attempt(
            "The adjacency test", lambda: permutation.adjacency_of(self.cells, metric)
        )

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The variants that belong in one table or figure, by title, with the baseline first."""
        baselines = set(self.comparison["baseline"])
        ordered = sorted(self.cells.variants, key=lambda variant: variant not in baselines)
        within = [key for key in self.design.within if key in self.summary]
        if not within or isinstance(self.design.baseline, str):
            return {"": ordered}
        settings = self.summary.drop_duplicates("variant").set_index("variant")
        groups: dict[str, list[str]] = {}
        for variant in ordered:
            values = settings.loc[variant, within].dropna().items()
            title = ", ".join(v if isinstance(v, str) else f"{k} {text(v)}" for k, v in values)
            groups.setdefault(title, []).append(variant)
        return (
            {"": ordered}
            if len(groups) == 1
            else {t: groups[t] for t in sorted(groups, key=natural)}
        )

    def blocks(self, groups: dict[str, list[str]]) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
        """A title, variants and their summary, for each group and, if it is large, dimension."""
        for title, variants in groups.items():
            own = self.summary[self.summary["variant"].isin(variants)]
            split = own["problem"].nunique() > min(_MAX_ROWS, 10 * own["dim"].nunique())
            if not split or own["dim"].nunique() == 1:
                yield title, variants, own
                continue
            for dim, rows in own.groupby("dim"):
                yield ", ".join(filter(None, [title, f"D {dim}"])), variants, rows

    def headline_tables(self) -> list[Table]:
        found = []
        if not self.comparison.empty:
            found.append(layouts.totals_table(self.comparison, self.summary, self.design))
        if self.scorecard is not None:
            found.append(layouts.scorecard_totals(self.scorecard))
        if self.adjacency is not None:
            found.append(layouts.adjacency_table(self.adjacency, self.design))
        return found

    def rank_tables(self) -> list[Table]:
        test, pairs = self.friedman, self.post_hoc
        if self.ranks is None:
            return []
        return [layouts.ranks_table(self.ranks, test, pairs, self.summary, self.design)]

    def result_tables(self) -> list[Table]:
        found: list[Table] = []
        for axis in self.design.against:
            if axis in SETTINGS and axis in self.summary and axis in self.design.within:
                found += layouts.by_setting(self.summary, axis, self.design)
        name = layouts.NAMES[self.design.metric]
        for title, variants, own in self.blocks(self.groups):
            title = f"{name[0].upper()}{name[1:]}{f': {title}' if title else ''}"
            found += layouts.by_problem(title, own, self.comparison, variants, self.design)
        return found

    def detail_tables(self) -> list[Table]:
        by_variant = dict(list(self.summary.groupby("variant")))
        return [
            layouts.statistics_table(by_variant[name], self.design) for name in self.cells.variants
        ]

    def scorecard_tables(self) -> list[Table]:
        return [] if self.scorecard is None else list(layouts.scorecard_tables(self.scorecard))


def tables(runs: pd.DataFrame, **options: Any) -> list[Table]:
    """The report's tables. The options are those of a sweep's `analysis` section.

    Each has a `title`, a `note` and a `frame`, and the methods show, to_markdown, to_csv, to_latex.
    """
    study = Study(runs, AnalysisOptions.of(options))
    first = [*study.headline_tables(), *study.rank_tables(), *study.result_tables()]
    return [*first, *study.scorecard_tables(), *study.detail_tables()]
