"""The text of a table's cell, which remembers the numbers that it was made from.

A workbook needs those, and so does the layout that puts a deviation under its mean.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

from analysis.options import text


class Number(str):
    value: float


class Entry(str):
    """Several figures in one cell, such as "1.50e+00 ± 2.00e-01 +"."""

    figures: Mapping[str, str]  # by the word that heads each in a workbook
    lines: tuple[str, str] | None  # if it can be stacked


def number(value: float, form: str) -> Number:
    """`form` is one for `format`."""
    return number_as(value, format(value, form))


def number_as(value: float, shown: str) -> Number:
    found = Number(shown)
    found.value = float(value)
    return found


def entry(shown: str, figures: Mapping[str, str], lines: tuple[str, str] | None = None) -> Entry:
    found = Entry(shown)
    found.figures, found.lines = figures, lines
    return found


def scientific(value: float, digits: int = 3) -> Number:
    return number(value, f".{digits - 1}e")


def compact(shown: str) -> str:
    """A number without the signs and zeros that say nothing.

    >>> compact("1.20e+01"), compact("-4.56e-09"), compact("0.00e+00"), compact("1,200")
    ('1.20e1', '-4.56e-9', '0', '1,200')
    """
    if not (match := re.fullmatch(r"(?P<digits>-?[\d.]+)e(?P<power>[-+]\d+)", shown)):
        return shown
    return f"{match['digits']}e{int(match['power'])}" if float(match["digits"]) else "0"


def whole(value: float, decimals: int = 0) -> str:
    return "n/a" if math.isnan(value) else number(value, f",.{decimals}f")


def count(value: float) -> Number:
    return number(value, ".0f")


def design_value(value: float, digits: int) -> Number:
    return number_as(value, f"{value:#.{digits}g}".removesuffix("."))


def setting(value: Any) -> str:
    """The value of an axis."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return number_as(value, text(value)) if is_number else text(value)


def probability(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return number_as(value, "<1e-12" if value < 1e-12 else f"{value:.2g}")


def share(part: float, runs: float) -> Entry:
    """Such as "3/51"."""
    return entry(f"{part:.0f}/{runs:.0f}", {"": count(part), "of": count(runs)})


def with_deviation(mean: str, deviation: str) -> Entry:
    return entry(f"{mean} ± {deviation}", {"": mean, "std": deviation})


def with_interval(value: str, low: str, high: str) -> Entry:
    return entry(f"{value} [{low}, {high}]", {"": value, "low": low, "high": high})


def wins(better: int, worse: int, equal: int) -> Entry:
    figures = {"better": count(better), "worse": count(worse), "equal": count(equal)}
    return entry(" / ".join(figures.values()), figures)
