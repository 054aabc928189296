"""The variants that are alike but for some axes."""

import json
from collections.abc import Collection

import pandas as pd

from analysis import axes, labels
from analysis.cells import natural
from analysis.options import SETTINGS, text
from de.output.words import Words, has_users_label, spelled

_NULL_IS_A_CHOICE = (
    *("control", "mutation", "after_generation", "parts", "part_parameters", "part_source"),
    *("target", "accuracy", "final_population"),
)


def without_axes(words: Words, keys: Collection[str]) -> Words:
    return {own: word for own, word in words.items() if not any(axes.covers(k, own) for k in keys)}


def with_derived(keys: Collection[str]) -> set[str]:
    """These axes, and those that change with them."""
    return {*keys, "CR", "pm"} if {"CR", "pm", "mutation_probability"} & set(keys) else set(keys)


def _by_settings(frame: pd.DataFrame, keys: Collection[str]) -> pd.DataFrame:
    """Labels and words that name the parts, and each other setting that varies."""
    words = {
        "algorithm": frame["algorithm"].astype("str"),
        "crossover": frame["crossover"].astype("str").mask(frame["crossover"] == "none"),
    }
    by_algorithm = frame.groupby(["problem", "algorithm"], dropna=False)
    for key in SETTINGS[2:]:
        if key not in frame or key in keys:
            continue
        shown = frame[key].notna() & (frame["pm"].isna() if key == "CR" and "pm" in frame else True)
        if (by_algorithm[key].nunique(dropna=key not in _NULL_IS_A_CHOICE) > 1).any():
            words[key] = (f"{key}=" + frame[key].map(text).astype("str")).where(shown)
    rows = labels.records(pd.DataFrame(words))
    columns = {"variant": list(map(spelled, rows)), "variant_words": list(map(json.dumps, rows))}
    return pd.DataFrame(columns, frame.index, dtype="str")


def _with_labels_joined(by_label: pd.DataFrame, family: pd.Series) -> pd.DataFrame:
    """A family whose variants have several labels gets them all, as in "Small, Large"."""
    by_label = by_label.copy()
    for _, own in by_label["variant"].groupby(family):
        if len(names := sorted(set(own), key=natural)) > 1:
            words = {"algorithm label": ", ".join(names)}
            by_label.loc[own.index] = spelled(words), json.dumps(words)
    return by_label


def families(frame: pd.DataFrame, keys: Collection[str]) -> pd.DataFrame:
    """A summary whose variants are labelled by their families, such as "de/bin F=0.9".

    A variant that the user has labelled, or that has their code, keeps what it can of its label.
    Their code never stands under the bare name of the algorithm that it is a part of.
    """
    if "algorithm" not in frame or "crossover" not in frame:
        return frame
    keys = with_derived(keys)
    by_settings = _by_settings(axes.blanked(frame, keys), keys)
    by_label = labels.reworded(frame, "variant", lambda words: without_axes(words, keys))
    has_code = pd.Series(pd.notna(frame.get("part_source")), frame.index)
    by_label = _with_labels_joined(by_label, by_settings["variant"].where(has_code))
    family, own = by_settings["variant"], by_label["variant"]
    written = [
        k for k, words in labels.by_label(frame, "variant").items() if has_users_label(words)
    ]
    is_users = frame["variant"].isin(written) | has_code
    is_one_family = family.groupby([own, frame["problem"]]).transform("nunique") == 1
    names_it = is_users & is_one_family & (own.groupby(family).transform("nunique") == 1)
    keeps_label = names_it.groupby(family).transform("all") & (own != "")
    return frame.assign(**by_label.where(keeps_label, by_settings, axis=0))
