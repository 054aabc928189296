"""Which tables a study has."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from analysis.cells import are_under_cec2026
from analysis.options import SETTINGS, AnalysisOptions
from analysis.report import (
    competition_tables,
    design_tables,
    overview_tables,
    result_tables,
    scorecard_tables,
)
from analysis.report.study import Study, blocks
from analysis.report.table import Table, Tables
from analysis.report.wording import titled


def headlines(study: Study) -> list[Table]:
    found = []
    if not study.comparison.empty:
        found.append(overview_tables.totals_table(study.comparison, study.summary, study.options))
    if study.scorecard is not None:
        found.append(scorecard_tables.totals(study.scorecard))
    if study.adjacency is not None:
        found.append(overview_tables.adjacency_table(study.adjacency, study.options))
    entered = study.measured[are_under_cec2026(study.measured)]
    for rule, scores in study.u_scores.items():
        found.append(competition_tables.u_score_table(scores, rule, entered))
    for name, times in () if study.complexity is None else study.complexity.groupby("rule"):
        found.append(competition_tables.complexity_table(times, name))
    return found


def ranks(study: Study) -> list[Table]:
    """Over all problems, then by D, by class of function, and by the competitions' rules."""
    rankings = {"": study.ranking} | {
        f" at D {dim}": found for dim, found in study.rankings_by_dim.items()
    }
    found = [
        overview_tables.ranks_table(
            r.ranks, r.friedman, r.post_hoc, r.summary, study.options, where
        )
        for where, r in rankings.items()
        if r
    ]
    if not study.comparison.empty:
        found += filter(
            None, [overview_tables.class_table(study.comparison, study.summary, study.options)]
        )
    for suite, scores in study.official_scores.items():
        summary = study.measured[study.measured["suite"] == suite]
        found.append(competition_tables.score_table(scores, summary, study.options))
    return found


def results(study: Study) -> list[Table]:
    options, measured = study.options, study.measured
    found: list[Table] = []
    for axis in options.against:
        if axis in SETTINGS and axis in measured and axis in options.within:
            found += result_tables.by_setting(measured, axis, options)
    if "CR_distribution" in measured and measured["CR_distribution"].notna().all():
        found += result_tables.adaptive(measured, options)
    for group, variants in study.groups.items():
        of_group = study.summary[study.summary["variant"].isin(variants)]
        for where, summary in _result_blocks(of_group):
            which = ", ".join(filter(None, [group, where]))
            found += result_tables.by_problem(which, summary, study.comparison, variants, options)
    return found + _by_design(study)


def _result_blocks(summary: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The designs stay together, whatever their D."""
    others, designs = summary[~summary["is_design"]], summary[summary["is_design"]]
    if len(others):
        yield from blocks(others)
    if len(designs):
        yield "designs" if len(others) else "", designs


def _by_design(study: Study) -> list[Table]:
    variants = [variant for group in study.groups.values() for variant in group]
    designs = study.measured[study.measured["is_design"]]
    statistics, points = [], []
    for problem, cells in designs.groupby("problem", sort=False):
        best = study.best_designs[study.best_designs["problem"] == problem]
        statistics.append(
            design_tables.values_table(cells, study.comparison, variants, study.options)
        )
        points.append(design_tables.best_design_table(best, cells, variants, study.options))
    return statistics + points


def scorecards(study: Study) -> list[Table]:
    return [] if study.scorecard is None else list(scorecard_tables.cells(study.scorecard))


def details(study: Study) -> list[Table]:
    found, by_variant = [], dict(list(study.measured.groupby("variant")))
    for variant in study.cells.variants:
        for where, summary in blocks(by_variant[variant]):
            found.append(
                result_tables.statistics_table(
                    summary, titled(f"Statistics of {variant}", where), study.options
                )
            )
    for variant, of_variant in () if study.ert is None else study.ert.groupby("variant"):
        for where, ert in blocks(of_variant):
            found.append(result_tables.ert_table(ert, titled(f"ERT by target of {variant}", where)))
    return found


def tables(runs: pd.DataFrame, **options: Any) -> Tables:
    """The report's tables. The options are those of a sweep's `analysis` section.

    Each has a `title`, a `note` and a `frame`, and the methods show, to_markdown, to_csv, to_latex.
    In a notebook they show themselves. Earlier versions of a variant need `earlier=True`.
    Runs alone do not give the U-score, for which there is `u_score`, nor the complexity table.
    """
    study = Study(runs, AnalysisOptions.of(options))
    return Tables(
        table for kind in (headlines, ranks, results, scorecards, details) for table in kind(study)
    )
