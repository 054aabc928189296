"""The scorecard's tables."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from analysis.report.table import Table
from analysis.report.wording import probability
from analysis.stats import rule


def _share(agrees: pd.Series) -> str:
    scored = agrees.dropna()
    return f"{int(scored.sum())} of {len(scored)}" if len(scored) else ""


def totals(card: pd.DataFrame) -> Table:
    rows = []
    for table, cells in card.groupby("table", sort=False):
        informative, easy = cells[cells["easy"] == ""], cells[cells["easy"] != ""]
        shares = map(_share, (informative["agrees"], informative["wrong_agrees"], easy["agrees"]))
        rows.append([table or "all", *shares, str(cells["agrees"].isna().sum())])
    header = [
        "printed table",
        "informative cells that agree",
        "with the wrong algorithm",
        "easy cells that agree",
        "not scored",
    ]
    return Table("Scorecard: printed against measured", header, rows, rule.RULE)


def _shown(mean: Any, deviation: Any) -> str:
    number = mean if isinstance(mean, str) else f"{mean:.4g}"
    if pd.isna(deviation) or deviation == "":
        return number
    return f"{number} ± {deviation if isinstance(deviation, str) else format(deviation, '.3g')}"


def cells(card: pd.DataFrame) -> Iterator[Table]:
    for table, scored in card[card["runs"].notna()].groupby("table", sort=False):
        rows = [
            [
                *(row.variant, row.problem, row.metric.replace("mutation_probability", "p_m")),
                *(_shown(row.printed, row.printed_std), _shown(row.measured, row.measured_std)),
                *(f"{row.runs:.0f}", probability(row.p_value), row.status, row.easy),
            ]
            for row in scored.itertuples()
        ]
        bold = {(i, 7) for i, row in enumerate(rows) if row[7] in ("differs", "other verdict")}
        header = [
            "variant",
            "problem",
            "metric",
            "printed",
            "measured",
            "of",
            "p",
            "status",
            "easy, since",
        ]
        note = " ".join([rule.RULE, *dict.fromkeys(filter(None, scored["note"]))])
        yield Table(
            f"Scorecard: {table or 'all cells'}", header, rows, note, bold, labels=3, repeated=3
        )
