"""Whether the rows that share a label mean one thing."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from de.output.words import Words, with_parameters, word_for
from de.recipes.catalog import PARAMETERS
from de.settings.protocol import PROTOCOL

Thing = TypeVar("Thing")

IDS = {"config_id", "problem_id"}
#: The columns in which two versions of the same settings differ.
VERSION = IDS | {"engine_revision", "problem_revision"}
VERSION |= {"part_source", "part_data", "objective_source", "objective_data"}

_IMPLIED = {key: parameter.implied for key, parameter in (PARAMETERS | PROTOCOL).items()}
#: The columns of a variant that may follow its problem, or its problem's D.
_FOLLOWS = dict.fromkeys(
    ["budget", "target", "accuracy", "config_id", "part_data", "engine_revision"], "problem"
)
_FOLLOWS |= {key: "dim" for key, p in PARAMETERS.items() if p.follows_dimension or key == "CR"}


def grouped(things: Iterable[Thing], name: Callable[[Thing], str]) -> dict[str, list[Thing]]:
    groups = defaultdict(list)
    for thing in things:
        groups[name(thing)].append(thing)
    return groups


def comparable(columns: Mapping[str, Any]) -> dict[str, Any]:
    """A column that is newer than a row has its implied value."""
    return _IMPLIED | {key: v for key, v in with_parameters(columns).items() if v is not None}


def words_apart(rows: Sequence[Mapping[str, Any]]) -> list[Words]:
    """For rows with one label: what sets each apart. Settings if any do, else a version or an id.

    Each has the columns of a problem; or those of a configuration, with `problem` and `dim`.
    """
    rows, found = list(map(comparable, rows)), []
    ignored = ("problem", "dim", "part_inputs")
    for key in dict.fromkeys(key for row in rows for key in row if key not in ignored):
        if _disagree((row.get(_FOLLOWS.get(key, "")), row.get(key)) for row in rows):
            found.append(key)
    read = (json.loads(row.get("part_inputs", "{}")).values() for row in rows)
    if _disagree(pair for by_code in read for hashes in by_code for pair in hashes.items()):
        found.append("part_data")
    keys = [k for k in found if k not in VERSION] or [k for k in found if k not in IDS] or found
    return [{key: word_for(key, row.get(key)) for key in keys} for row in rows]


def _disagree(pairs: Iterable[tuple[Any, Any]]) -> bool:
    seen: dict[Any, Any] = {}
    return any(seen.setdefault(place, value) != value for place, value in pairs)
