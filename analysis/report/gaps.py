"""Notes on where the runs allow no test, or only a weak one."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from analysis.cells import KEYS, Cells, natural
from analysis.options import TESTS, AnalysisOptions, some_of
from analysis.report import wording
from analysis.stats.comparison import baseline_cells


def have_one_run(comparison: pd.DataFrame) -> pd.Series:
    """On either side."""
    return (comparison["runs"] < 2) | (comparison["baseline_runs"] < 2)


def in_tests(
    comparison: pd.DataFrame, cells: Cells, summary: pd.DataFrame, options: AnalysisOptions
) -> Iterator[str]:
    test, level, alone = TESTS[options.test], options.level, have_one_run(comparison)
    if len(cells.variants) == 1:
        yield f"The {test} was skipped: there is only one variant."
    elif alone.any():
        yield f"The {test} was skipped for {alone.sum()} cells with only one run."
    tested, paired = comparison[~alone], options.test == "signedrank"
    if paired and (cells.columns["seed"] < 0).any():
        yield f"Imported runs have no seeds, so the {test} cannot pair them."
    sizes = set(zip(tested["runs"], tested["baseline_runs"], strict=True))
    if any(2 / (2**n if paired else math.comb(n + m, n)) >= level for n, m in sizes):
        yield (
            f"Some cells have too few runs for the exact {test} to reach {100 * level:g}%, "
            "however large the difference."
        )
    made = tested[KEYS].merge(summary[[*KEYS, "runs"]], on=KEYS)["runs"].to_numpy()
    if (fewer := tested["runs"][tested["runs"] < made]).size:
        yield f"In {len(fewer)} cells the {test} had only {wording.counts(fewer)} with a partner."
    baselines = summary["variant"].isin(tested["baseline"])
    if isinstance(named := options.baseline, Mapping):
        fitting = cells.frame["variant"][baseline_cells(cells, named)]
        idle = sorted(set(fitting) - set(tested["baseline"]), key=natural)
        baselines |= summary["variant"].isin(idle)
        if idle and len(tested):
            yield (
                f"The baseline's settings also fit {some_of(idle)}, so there is no test of "
                "that. Name one baseline by its label."
            )
    if untested := (~baselines).sum() - len(comparison) if len(tested) else 0:
        yield (
            f"The {test} was skipped for {untested} cells whose baseline has no "
            f"{'run with the same seed' if paired else 'runs'} on that problem."
        )


def in_runs(summary: pd.DataFrame) -> Iterator[str]:
    pairs = summary["variant"].nunique() * summary["problem"].nunique()
    if absent := pairs - len(summary):
        yield f"{absent} pairs of variant and problem have no runs."
    if spoilt := summary["nan_runs"].sum():
        yield f"{spoilt} runs found no value but NaN. They are counted, and rank last."
