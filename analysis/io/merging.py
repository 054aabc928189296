"""Making each label mean one thing, however runs came together."""

import warnings

import pandas as pd

from analysis.cells import is_current, text
from analysis.options import SETTINGS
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


def _unified(runs: pd.DataFrame) -> pd.DataFrame:
    """One problem or configuration under two labels takes the first. Imported ones have no id."""
    ids = runs["problem_id"].astype("str").fillna(runs["problem"])
    runs["problem"] = runs.groupby(ids)["problem"].transform("first")
    runs["variant"] = runs.groupby([runs["config_id"], ids], observed=True)["variant"].transform(
        "first"
    )
    return runs


def within_one(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """For an output into which another's files may have been copied."""
    cells = _cells(runs)
    conflicts = _conflicts(cells)
    meanings = cells.groupby("problem")["problem_id"].nunique()
    relabelled = cells.duplicated(["config_id", "problem_id"]).any()
    if not (conflicts or relabelled or meanings.max() > 1):
        return runs
    runs = runs.astype({"variant": "str", "problem": "str"})
    unclear = runs["problem"].map(meanings) > 1
    runs.loc[unclear, "problem"] += " #" + runs["problem_id"].astype("str").str[:6]
    for label, keys in _conflicts(_cells(runs)).items():
        rows = runs["variant"] == label
        for key in keys:
            runs.loc[rows, "variant"] += f" {key}=" + runs.loc[rows, key].astype(object).map(text)
        message = (
            f"{name} holds runs of {label} that differ in {', '.join(keys)}. They are kept apart"
        )
        warnings.warn(message, stacklevel=2)
    return _unified(runs)


def together(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Labels are unique only within an output. One with two meanings gets the output's name."""
    runs = pd.concat(
        [frame.assign(output=name) for name, frame in frames.items()], ignore_index=True
    )
    runs = runs.astype({"variant": "str", "problem": "str"})
    suffix = " [" + runs["output"] + "]"
    runs.loc[runs["variant"].isin(_conflicts(_cells(runs))), "variant"] += suffix
    runs.loc[runs.groupby("problem")["problem_id"].transform("nunique") > 1, "problem"] += suffix
    runs["problem_id"] = runs["problem_id"].astype("str").fillna(runs["problem"])
    if "current" in runs:
        runs["current"] = is_current(runs)
    return _unified(runs)
