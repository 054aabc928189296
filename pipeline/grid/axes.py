"""The ways in which a sweep may write the values of an axis."""

import itertools
import math
import re
from collections.abc import Collection, Iterator
from typing import Any

from pipeline.errors import SettingError

#: The largest grid: ten times as many runs as the driver is measured with.
MAX_RUNS = 5_000_000
MAX_CELLS = 500_000  # pairs of configuration and problem
MAX_VARIANTS = 20_000
MAX_PROBLEMS = 50_000

_RANGED = ("functions", "dims", "swaps", "instance")


def numbers(text: Any) -> list[Any]:
    """The members of "1-5", "F1-F5" or "1,3,7-9"; anything else stands for itself."""
    found: list[Any] = []
    for part in text.split(",") if isinstance(text, str) else [text]:
        if match := re.fullmatch(r"\s*[fF]?(\d{1,9})\s*(?:-|\.\.)\s*[fF]?(\d{1,9})\s*", str(part)):
            first, last = int(match[1]), int(match[2])
            if not 0 <= last - first < MAX_PROBLEMS:
                raise SettingError(f"the range {part} must rise, by less than {MAX_PROBLEMS:,}")
            found += range(first, last + 1)
        else:
            found.append(part)
    return found


def values(key: str, given: Any) -> list[Any]:
    """An axis as a list. One value is an axis of length 1."""
    if key == "bounds":
        return [given]
    listed = given if isinstance(given, list) else [given]
    if isinstance(given, str) and ".py:" not in given and not re.search(r"\d,\d{3}\b", given):
        listed = [part.strip() for part in given.split(",")]
    if not listed:
        raise SettingError(f"{key} is empty, so there would be nothing to run")
    if key in _RANGED:
        members = itertools.chain.from_iterable(map(numbers, listed))
        listed = list(itertools.islice(members, MAX_PROBLEMS + 1))
    return listed


def product(axes: dict[str, list[Any]], limit: int, what: str) -> Iterator[dict[str, Any]]:
    count = math.prod(len(axis) for axis in axes.values())
    if count > limit:
        raise SettingError(f"the grid has {count:,} {what} or more; the limit is {limit:,}")
    return (dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*axes.values()))


def entries(key: str, given: Any, whole: Collection[str] = ()) -> list[dict[str, Any]]:
    """An axis of parts, each as {name, label, its own settings}.

    A list in one is an axis too, except under the keys in `whole`.
    """
    found: list[dict[str, Any]] = []
    for entry in values(key, given):
        if not isinstance(entry, dict):
            entry = {"name": entry}
        elif entry.get("name") is None:
            raise SettingError(f"an entry of {key} needs a name, as in {{name: ..., label: ...}}")
        label = entry.get("label")
        if label is not None and (isinstance(label, dict | list) or not str(label).strip()):
            raise SettingError(f"a label must be some text, not {label!r}")
        inner = {
            setting: values(setting, value)
            if isinstance(value, list) and setting not in whole
            else [value]
            for setting, value in entry.items()
        }
        found += product(inner, MAX_VARIANTS - len(found), "configurations")
    return found
