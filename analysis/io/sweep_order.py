"""The order in which an output's sweeps list their variants."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from analysis.cells import ORDER


def merged(sweeps: Sequence[dict[str, Any]]) -> list[str]:
    """The labels in the latest sweep's order. Any other follows what it followed in its own sweep.

    >>> merged([{"variants": ["a", "b", "c"]}, {"variants": ["b"]}, {"variants": ["d"]}])
    ['a', 'b', 'c', 'd']
    """
    order: list[str] = []
    for sweep in reversed(sweeps):
        order = _with_others(order, sweep.get("variants", ()))
    return order


def as_listed(runs: pd.DataFrame) -> pd.DataFrame:
    """With each variant's place among the rows."""
    return runs.assign(**{ORDER: pd.factorize(runs["variant"])[0].astype(float)})


def places(runs: pd.DataFrame) -> pd.Series:
    """From each run's place in its own output: one for each variant, output after output."""
    own = runs.reindex(columns=["output", ORDER, "variant"]).dropna(subset=ORDER)
    own["output"] = pd.factorize(own["output"])[0]
    order = own.drop_duplicates().sort_values(["output", ORDER], kind="stable")["variant"].unique()
    return runs["variant"].map({label: float(k) for k, label in enumerate(order)}).astype(float)


def _with_others(order: list[str], older: Iterable[str]) -> list[str]:
    first: list[str] = []
    followers: dict[str, list[str]] = {label: [] for label in order}
    place = first
    for label in older:
        if label in followers:
            place = followers[label]
        else:
            place.append(label)
    return [*first, *(one for label in order for one in (label, *followers[label]))]
