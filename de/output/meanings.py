"""Whether the rows that share a label mean one thing."""

from collections.abc import Mapping, Sequence
from typing import Any

from de.output.words import with_parameters
from de.recipes.catalog import PARAMETERS

IDS = {"config_id", "problem_id"}
#: The columns in which two versions of the same settings differ.
VERSION = IDS | {"engine_revision", "problem_revision"}
VERSION |= {"part_source", "part_data", "objective_source", "objective_data"}

_IMPLIED = {key: parameter.implied for key, parameter in PARAMETERS.items()}
#: The columns of a variant that may follow its problem, or its problem's D.
_FOLLOWS = dict.fromkeys(
    ["budget", "target", "accuracy", "config_id", "part_data", "engine_revision"], "problem"
)
_FOLLOWS |= {key: "dim" for key, p in PARAMETERS.items() if p.follows_dimension or key == "CR"}


def comparable(columns: Mapping[str, Any]) -> dict[str, Any]:
    """A column that is newer than a row has its implied value."""
    return _IMPLIED | {key: v for key, v in with_parameters(columns).items() if v is not None}


def conflicts(rows: Sequence[Mapping[str, Any]], places: Sequence[Mapping[str, Any]]) -> list[str]:
    """What sets `comparable` rows apart: settings if any do, and else a version or an id.

    `places` has the `dim` and the `problem` of each.
    """
    found = []
    for key in dict.fromkeys(key for row in rows for key in row):
        seen: dict[Any, Any] = {}
        pairs = (
            (p.get(_FOLLOWS.get(key, "")), r.get(key)) for r, p in zip(rows, places, strict=True)
        )
        if any(seen.setdefault(place, value) != value for place, value in pairs):
            found.append(key)
    return [k for k in found if k not in VERSION] or [k for k in found if k not in IDS] or found
