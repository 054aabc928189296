"""What variants and problems differ along: built-in settings, and the parameters of users' code.

An axis has a *key*. That of a built-in setting is its column. That of a parameter has a dot:
"mutation.share", or "*.share" if code of several kinds has it. Users may write just `share`.
"""

import json
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.options import (
    PROBLEM,
    SETTINGS,
    AnalysisError,
    AnalysisOptions,
    choose,
    name_of_axis,
    text,
)
from de.settings.newer_names import NEWER_KEYS

#: The columns that hold users' parameters, as JSON.
OF_PARTS, OF_OBJECTIVES = "part_parameters", "objective_parameters"
_BOTH = (OF_PARTS, OF_OBJECTIVES)


def _stored(frame: pd.DataFrame, column: str) -> dict[str, dict[str, Any]]:
    """By key: the parameter's value in each of the column's texts that has it."""
    found: dict[str, dict[str, Any]] = {}
    for stored in frame[column].dropna().unique() if column in frame else ():
        for kind, parameters in json.loads(stored).items():
            for name, value in parameters.items():
                found.setdefault(f"{kind}.{name}", {})[stored] = value
    return found


def parameter_keys(frame: pd.DataFrame, columns: Collection[str] = _BOTH) -> list[str]:
    return [key for column in columns for key in _stored(frame, column)]


def covers(key: str, word_key: str) -> bool:
    """Whether the word of a label that is stored under `word_key` is about this axis."""
    return key in (word_key, "*." + word_key.partition(".")[2])


def _typed(by_text: dict[str, Any]) -> dict[str, Any]:
    """As numbers if all are, and else as text."""
    given = {stored: value for stored, value in by_text.items() if value is not None}
    if all(type(value) in (int, float) for value in given.values()):
        return given
    return {stored: text(value) for stored, value in given.items()}


def values(frame: pd.DataFrame, key: str) -> pd.Series:
    """For each row. It is null where the axis is not set."""
    found = pd.Series(None, frame.index, object, key)
    if "." not in key:
        return frame.get(key, found)
    for column in _BOTH:
        parameters = {own: by for own, by in _stored(frame, column).items() if covers(key, own)}
        for by_text in parameters.values():
            more = frame[column].astype(object).map(_typed(by_text)).astype(object)
            if (more.notna() & found.notna() & (more != found)).any():
                raise AnalysisError(
                    f"{name_of_axis(key)} has two values in one run. Say which is meant: "
                    + " or ".join(own for own in parameter_keys(frame) if covers(key, own))
                )
            found = found.where(more.isna(), more)
    is_text = found.map(lambda value: isinstance(value, str)).any()
    return found.map(text, na_action="ignore") if is_text else found.astype(float)


def has(frame: pd.DataFrame, key: str) -> bool:
    return key in frame or any(covers(key, own) for own in parameter_keys(frame))


def is_of_problems(frame: pd.DataFrame, key: str) -> bool:
    """Whether problems differ along it, rather than variants."""
    return key in PROBLEM or any(covers(key, own) for own in _stored(frame, OF_OBJECTIVES))


def on_namesake(frame: pd.DataFrame, key: str) -> str:
    """Advice, if this built-in setting has the name of one of the user's parameters."""
    own = next((own for own in parameter_keys(frame) if name_of_axis(own) == key), None)
    return (
        f"{key} is taken for the built-in setting; for your parameter, write {own}" if own else ""
    )


def key_of(
    frame: pd.DataFrame,
    name: str,
    built_in: Collection[str] = SETTINGS,
    columns: Collection[str] = (OF_PARTS,),
) -> str:
    """The axis that a user means. A built-in setting keeps its name, if any of the rows has it."""
    own = [key for key in parameter_keys(frame, columns) if name_of_axis(key) == name]
    if not own:
        return name
    if name in built_in and name not in NEWER_KEYS and values(frame, name).notna().any():
        warnings.warn(on_namesake(frame, name), stacklevel=2)
        return name
    return own[0] if len(own) == 1 else f"*.{name}"


def any_key_of(frame: pd.DataFrame, name: str) -> str:
    """As `key_of`, but it may be an axis of the problems too."""
    return key_of(frame, name, (*SETTINGS, *PROBLEM), _BOTH)


def plain_name(frame: pd.DataFrame, key: str) -> str:
    """Its name alone, unless another axis of these rows has that too."""
    name = name_of_axis(key)
    others = [
        own for own in parameter_keys(frame) if name_of_axis(own) == name and not covers(key, own)
    ]
    is_built_in = name in (*SETTINGS, *PROBLEM) and values(frame, name).notna().any()
    return key if others or is_built_in else name


def check_names(runs: pd.DataFrame, options: AnalysisOptions, among: Collection[str]) -> None:
    """Refuses an axis that is neither built in nor a parameter, if one of these options has it."""
    for option, name in options.axes():
        if option in among:
            keys = parameter_keys(runs, _BOTH if option == "against" else [OF_PARTS])
            choose(f"analysis {option}", name, options.allowed_axes(option, keys))


def with_keys(options: AnalysisOptions, runs: pd.DataFrame) -> AnalysisOptions:
    """With a key in place of each name of an axis."""
    baseline = options.baseline
    if isinstance(baseline, dict):
        baseline = {key_of(runs, name): wanted for name, wanted in baseline.items()}
    return replace(
        options,
        baseline=baseline,
        within=tuple(key_of(runs, name) for name in options.within),
        best_of=options.best_of and key_of(runs, options.best_of),
        wrong=options.wrong and key_of(runs, options.wrong),
        against=tuple(any_key_of(runs, name) for name in options.against),
    )


def variant_settings(frame: pd.DataFrame) -> pd.DataFrame:
    """A column for each built-in setting that the frame has, and for each parameter of a part."""
    built_in = [key for key in SETTINGS if key in frame and key != OF_PARTS]
    keys = parameter_keys(frame, [OF_PARTS])
    return frame[built_in].assign(**{key: values(frame, key) for key in keys})


def with_parameter_columns(summary: pd.DataFrame) -> pd.DataFrame:
    """Each parameter under its name, or under its key if that name could mean something else."""
    names = {key: plain_name(summary, key) for key in parameter_keys(summary)}
    taken = {*summary, *SETTINGS, *PROBLEM}
    columns = {key if name in taken else name: values(summary, key) for key, name in names.items()}
    return pd.concat([summary, pd.DataFrame(columns)], axis=1) if columns else summary


def blanked(frame: pd.DataFrame, keys: Collection[str]) -> pd.DataFrame:
    """With one and the same value for each of these parameters of parts, wherever it is set."""

    def blank(stored: str) -> str:
        by_kind = json.loads(stored)
        for kind, parameters in by_kind.items():
            for name in parameters:
                if any(covers(key, f"{kind}.{name}") for key in keys):
                    parameters[name] = "any"
        return json.dumps(by_kind, sort_keys=True)

    if OF_PARTS not in frame or not any("." in key for key in keys):
        return frame
    return frame.assign(**{OF_PARTS: frame[OF_PARTS].map(blank, na_action="ignore")})
