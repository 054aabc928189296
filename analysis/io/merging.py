"""Making each label mean one thing, however runs came together."""

import json
import warnings
from typing import Any

import numpy as np
import pandas as pd

from analysis import labels
from de.output import schema
from de.output.meanings import grouped, words_apart
from de.output.words import Words, extended, spelled

_COLUMNS = {
    "problem": ["problem_id"],
    "variant": [
        *schema.PARTITIONS,
        *(f.name for f in schema.CONFIG),
        "problem",
        "dim",
        "part_inputs",
    ],
}


def _words_apart(rows: list[dict[str, Any]], kind: str, output: str | None) -> list[Words]:
    """For a row of each cell. Of two labels it takes the first; between outputs, a current one."""
    ids = [
        (row.get("problem_id", row["problem"]), kind == "variant" and row["config_id"])
        for row in rows
    ]
    firsts: dict[Any, dict[str, Any]] = {}
    for key, row in zip(ids, rows, strict=True):
        if key not in firsts or (
            not output and row.get("current") and not firsts[key].get("current")
        ):
            firsts[key] = row
    words = {key: labels.words_of(row, kind) for key, row in firsts.items()}
    known = (key for key, row in firsts.items() if kind == "variant" or "problem_id" in row)
    for label, keys in grouped(known, lambda key: firsts[key][kind]).items():
        apart = words_apart(
            [{name: firsts[key].get(name) for name in _COLUMNS[kind]} for key in keys]
        )
        for key, more in zip(keys, apart, strict=True) if apart[0] else ():
            words[key] = extended(
                words[key], more if output else {"output": f"[{firsts[key]['output']}]"}
            )
        if apart[0] and output:
            news = f"{output} holds runs of {label} that differ in {', '.join(apart[0])}"
            warnings.warn(f"{news}. They are kept apart", stacklevel=2)
    return [words[key] for key in ids]


def kept_apart(runs: pd.DataFrame, output: str | None = None) -> pd.DataFrame:
    """For one output, into which another's files may have been copied; or else for several, whose
    rows have a column `output`. A label with two meanings gets the settings, or the output's name.
    """
    keys = ["variant", "problem", "config_id", "problem_id"]
    cell = runs.groupby(keys, dropna=False, observed=True, sort=False).ngroup().to_numpy()
    first_rows = np.unique(cell, return_index=True)[1]
    for kind in ("problem", "variant"):
        rows = labels.records(runs.iloc[first_rows])
        words = _words_apart(rows, kind, output)
        if [spelled(own) for own in words] != [row[kind] for row in rows]:
            for column, form in ((kind, spelled), (f"{kind}_words", json.dumps)):
                runs[column] = pd.array([form(own) for own in words], "str")[cell]
            earlier = labels.are_earlier(runs, "variant") | labels.are_earlier(runs, "problem")
            runs["current"] = ~earlier
    return runs
