"""The words of the labels in a DataFrame. `kind` is "variant" or "problem"."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from de.output.old_labels import recovered_words
from de.output.words import Words, is_earlier, spelled


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Its rows, without their nulls and arrays."""
    return [
        {k: v for k, v in row.items() if pd.notna(v) is True} for row in frame.to_dict("records")
    ]


def words_of(row: Mapping[str, Any], kind: str) -> Words:
    """A label that the user has put into the frame has no stored words, like an old one."""
    label, stored = str(row[kind]), row.get(f"{kind}_words")
    if isinstance(stored, str) and spelled(words := json.loads(stored)) == label:
        return words
    return recovered_words(label, kind, row)


def by_label(frame: pd.DataFrame, kind: str) -> dict[Any, Words]:
    return {row[kind]: words_of(row, kind) for row in records(frame.drop_duplicates(kind))}


def are_earlier(frame: pd.DataFrame, kind: str) -> pd.Series:
    return frame[kind].isin([k for k, words in by_label(frame, kind).items() if is_earlier(words)])


def reworded(frame: pd.DataFrame, kind: str, change: Callable[[Words], Words]) -> pd.DataFrame:
    """The columns of a label and its words, for the frame's rows."""
    new = {label: change(words) for label, words in by_label(frame, kind).items()}
    labels = frame[kind].astype(object)
    forms: dict[str, Any] = {kind: spelled, f"{kind}_words": json.dumps}
    columns = {
        name: labels.map({k: form(w) for k, w in new.items()}) for name, form in forms.items()
    }
    return pd.DataFrame(columns, dtype="str")
