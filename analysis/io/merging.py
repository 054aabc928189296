"""Making each label mean one thing, however runs came together."""

import json
import warnings
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from analysis import labels
from de.output import meanings, schema
from de.output.words import Words, extended, spelled, word_for


def _words_apart(rows: list[dict[str, Any]], kind: str, output: str | None) -> list[Words]:
    """For a row of each cell. What has two labels takes the first, and is never split."""
    own_ids = ["config_id"] if kind == "variant" else []
    names = {*schema.PARTITIONS, *(f.name for f in schema.CONFIG)} if own_ids else {"problem_id"}
    firsts: dict[Any, dict[str, Any]] = {}
    ids = [(row.get("problem_id", row["problem"]), *map(row.get, own_ids)) for row in rows]
    for key, row in zip(ids, rows, strict=True):
        firsts.setdefault(key, row)
    words = {key: labels.words_of(row, kind) for key, row in firsts.items()}
    holders: dict[str, list[Any]] = defaultdict(list)
    for key, row in firsts.items():
        holders[row[kind]] += [key] if own_ids or "problem_id" in row else []
    for label, keys in holders.items():
        places = [firsts[key] for key in keys]
        settings = [
            meanings.comparable({n: row.get(n) for n in row if n in names}) for row in places
        ]
        if differing := meanings.conflicts(settings, places):
            for key, own in zip(keys, settings, strict=True):
                more = {name: word_for(name, own.get(name)) for name in differing}
                more = more if output else {"output": f"[{firsts[key]['output']}]"}
                words[key] = extended(words[key], more)
            if output:
                news = f"{output} holds runs of {label} that differ in {', '.join(differing)}"
                warnings.warn(f"{news}. They are kept apart", stacklevel=2)
    return [words[key] for key in ids]


def kept_apart(runs: pd.DataFrame, output: str | None = None) -> pd.DataFrame:
    """For one output, into which another's files may have been copied; or else for several, whose
    rows have a column `output`. A label with two meanings gets the settings, or the output's name.
    """
    for kind in ("problem", "variant"):
        keys = ["variant", "problem", "config_id", "problem_id"]
        cell = runs.groupby(keys, dropna=False, observed=True, sort=False).ngroup().to_numpy()
        rows = labels.records(runs.iloc[np.unique(cell, return_index=True)[1]])
        words = _words_apart(rows, kind, output)
        if [spelled(own) for own in words] != [row[kind] for row in rows]:
            for column, form in ((kind, spelled), (f"{kind}_words", json.dumps)):
                runs[column] = pd.array([form(own) for own in words], "str")[cell]
            earlier = labels.are_earlier(runs, "variant") | labels.are_earlier(runs, "problem")
            runs["current"] = ~earlier
    return runs
