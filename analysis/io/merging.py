"""Making each label mean one thing, however runs came together."""

import warnings
from functools import partial

import pandas as pd

from analysis import labels
from analysis.cells import text
from analysis.options import SETTINGS
from de.output.words import extended
from de.recipes.catalog import PARAMETERS
from de.settings.protocol import PROTOCOL

#: The settings that may differ between the problems of one variant, and those that follow D alone.
_BY_DIMENSION = (
    "CR",
    *(key for key, parameter in PARAMETERS.items() if parameter.follows_dimension),
)
_BY_PROBLEM = (
    *_BY_DIMENSION,
    *(key for key in PROTOCOL if key != "checkpoints"),
    "engine_revision",
)


def _cells(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per configuration and problem. Settings newer than a row get their implied value."""
    kept = [
        name
        for name in ("variant", "problem", "config_id", "problem_id", "dim", *SETTINGS)
        if name in runs
    ]
    first = ~runs.duplicated(["variant", "problem", "config_id", "problem_id"])
    cells = runs.loc[first, kept].astype(object)
    for key, parameter in PARAMETERS.items():
        if key in cells and parameter.implied is not None:
            cells[key] = cells[key].where(cells[key].notna(), parameter.implied)
    return cells


def _conflicts(cells: pd.DataFrame) -> dict[str, list[str]]:
    """By label: the settings in which it has more than one meaning."""
    found: dict[str, list[str]] = {}
    settings = [key for key in SETTINGS if key in cells and cells[key].nunique(dropna=False) > 1]
    scopes = {
        ("variant",): [key for key in settings if key not in _BY_PROBLEM],
        ("variant", "dim"): [key for key in settings if key in _BY_DIMENSION],
        ("variant", "problem"): [*settings, "config_id"],
    }
    for scope, keys in scopes.items():
        differs = (
            (cells.groupby(list(scope))[keys].nunique(dropna=False) > 1).groupby("variant").any()
        )
        for label, row in differs[differs.any(axis=1)].iterrows():
            found[label] = list(dict.fromkeys([*found.get(label, []), *row.index[row]]))
    return {
        label: [key for key in keys if key != "config_id"] or keys for label, keys in found.items()
    }


def _lengthen(runs: pd.DataFrame, kind: str, key: str, words: pd.Series) -> None:
    """Add a word to the labels of the rows that `words` has."""
    for word, rows in words.groupby(words).groups.items():
        new = labels.reworded(runs.loc[rows], kind, partial(extended, more={key: word}))
        runs.loc[rows, list(new)] = new


def _with_words(runs: pd.DataFrame) -> pd.DataFrame:
    kinds = ("variant", "problem")
    return runs.assign(
        **{k: v for kind in kinds for k, v in labels.reworded(runs, kind, dict).items()}
    )


def _unified(runs: pd.DataFrame) -> pd.DataFrame:
    """One problem or configuration under two labels takes the first. Imported ones have no id."""
    ids = runs["problem_id"].astype("str").fillna(runs["problem"])
    for kind, groups in (("problem", ids), ("variant", [runs["config_id"], ids])):
        columns = [kind, f"{kind}_words"]
        runs[columns] = runs.groupby(groups, observed=True)[columns].transform("first")
    if "current" in runs:
        runs["current"] = ~(
            labels.are_earlier(runs, "variant") | labels.are_earlier(runs, "problem")
        )
    return runs


def within_one(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """For an output into which another's files may have been copied."""
    cells = _cells(runs)
    meanings = cells.groupby("problem")["problem_id"].nunique()
    relabelled = cells.duplicated(["config_id", "problem_id"]).any()
    if not (_conflicts(cells) or relabelled or meanings.max() > 1):
        return runs
    runs = _unified(_with_words(runs))
    unclear = runs.groupby("problem")["problem_id"].transform("nunique") > 1
    _lengthen(runs, "problem", "id", "#" + runs["problem_id"][unclear].astype("str").str[:6])
    for label, keys in _conflicts(_cells(runs)).items():
        rows = runs["variant"] == label
        for key in keys:
            _lengthen(runs, "variant", key, f"{key}=" + runs[key][rows].astype(object).map(text))
        message = (
            f"{name} holds runs of {label} that differ in {', '.join(keys)}. They are kept apart"
        )
        warnings.warn(message, stacklevel=2)
    return runs


def together(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Labels are unique only within an output. One with two meanings gets the output's name."""
    named = [_with_words(frame).assign(output=name) for name, frame in frames.items()]
    runs = pd.concat(named, ignore_index=True)
    suffix = "[" + runs["output"] + "]"
    _lengthen(runs, "variant", "output", suffix[runs["variant"].isin(_conflicts(_cells(runs)))])
    unclear = runs.groupby("problem")["problem_id"].transform("nunique") > 1
    _lengthen(runs, "problem", "output", suffix[unclear])
    runs["problem_id"] = runs["problem_id"].astype("str").fillna(runs["problem"])
    return _unified(runs)
