"""`--list`: what an output holds."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from analysis import selection
from analysis.cells import is_current, natural, text
from analysis.io.loading import dates, load
from analysis.options import SETTINGS, AnalysisOptions
from analysis.report.study import noting
from analysis.report.table import Table
from de.recipes.catalog import PARAMETERS
from de.recipes.identity import FIRST_REVISION

_WIDTH = 56  # of the column of settings
_PLAIN = {key: parameter.implied for key, parameter in PARAMETERS.items()}
_PLAIN |= {"engine_revision": FIRST_REVISION, "checkpoints": 0, "crossover": "none"}


def _settings(configs: pd.DataFrame) -> str:
    words = []
    for key in SETTINGS:
        values = sorted(configs[key].dropna().unique()) if key in configs else []
        if key == "part_parameters" and values:
            words += [
                f"{name}={text(value)}"
                for part in json.loads(values[0]).values()
                for name, value in part.items()
            ]
        elif len(values) > 3:
            words.append(f"{key}={text(values[0])}..{text(values[-1])}")
        elif values and values != [_PLAIN.get(key)]:
            words.append(f"{key}={','.join(map(text, values))}")
    return " ".join(words)


def listing(outputs: Sequence[str], options: AnalysisOptions) -> Table:
    notes: list[str] = []
    with noting(notes):
        runs = load(*outputs, lean=True, suite=options.suite, budget=options.budget)
        days = dates(*outputs)
    runs = selection.renamed(selection.select(runs, replace(options, earlier=True)), options.rename)
    entries: dict[tuple[str, str], list[list[str]]] = {}
    for (variant, current), stored in runs.groupby([runs["variant"], is_current(runs)]):
        configs = stored.drop_duplicates("config_id")
        day = max(days.get(config_id, "") for config_id in configs["config_id"])
        state = "yes" if current else "no" if "[earlier " in variant else "no: earlier objective"
        counts = [f"{len(stored):,}", str(stored["problem"].nunique())]
        first, *more = textwrap.wrap(_settings(configs), _WIDTH, break_on_hyphens=False) or [""]
        entries[variant, state] = [[variant, state, day, *counts, first]]
        entries[variant, state] += [[""] * 5 + [line] for line in more]
    rows = [row for key in sorted(entries, key=lambda key: natural(key[0])) for row in entries[key]]
    header = ["variant", "current", "date", "runs", "problems", "settings"]
    note = " ".join(["The date is that of a variant's newest file.", *notes])
    return Table(f"Variants in {', '.join(outputs)}", header, rows, note, labels=6)
