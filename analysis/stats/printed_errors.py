"""A published table's errors on the footing of ours: without a bias, and with the same zero."""

import math
import warnings
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import pandas as pd

from analysis.cells import ZERO
from analysis.io import biases
from analysis.io.headings import comparable
from analysis.options import AnalysisError
from analysis.stats import rule
from analysis.stats.rule import PrintedMean
from de.problems.catalog import SUITES

Record = Mapping[Any, Any]


def as_printed(cell: Record) -> PrintedMean:
    rounding = rule.rounding_of(cell["mean"], truncated=cell["digits"] == "truncated")
    deviation, runs = (float(cell[key]) if cell[key] else None for key in ("std", "runs"))
    return PrintedMean(float(cell["mean"]), rounding, deviation, runs)


def zero_of(ours: pd.DataFrame) -> float:
    """The largest error that counts as 0 on the problem of these rows of a summary.

    That is 1e-8 where a competition says so. Elsewhere it is the target at which our runs stopped,
    if that is at most 1e-8, since their error is then 0.
    """
    suite = SUITES.get(ours["suite"].iloc[0])
    if suite and suite.files:
        return ZERO
    if ours["is_design"].iloc[0]:
        return 0.0
    targets = ours["target"].dropna() if "target" in ours else ()
    return float(max((target for target in targets if 0 <= target <= ZERO), default=0.0))


@dataclass(frozen=True)
class _Cell:
    record: Record
    printed: PrintedMean
    bias: float | None
    ours: pd.DataFrame | None

    @property
    def described(self) -> str:
        function = self.record.get("function") or ""
        return (
            f"{self.record['mean']} on {self.record.get('problem') or 'F' + function.lstrip('fF_')}"
        )

    @property
    def is_design(self) -> bool:
        return self.ours is not None and bool(self.ours["is_design"].iloc[0])

    @property
    def is_below_bias(self) -> bool:
        return self.bias is not None and self.printed.mean + self.printed.rounding < self.bias

    @property
    def suggests_errors(self) -> bool:
        return bool(self.bias) and (self.is_below_bias or abs(self.printed.mean) <= ZERO)

    @property
    def suggests_values(self) -> bool:
        if self.bias is None:  # as on BBOB. But no error is negative
            return self.ours is not None and self.printed.mean + self.printed.rounding < -ZERO
        return not self.suggests_errors and biases.is_near(self.printed.mean, self.bias)


def _bias(cell: Record, ours: pd.DataFrame | None, suites: set[str]) -> float | None:
    """Also for a problem that has not been run, if its suite is clear."""
    if ours is not None:
        problem = ours.iloc[0]
        if problem["suite"] in SUITES:
            return biases.bias_of(problem["suite"], problem["function"])
        optimum = problem.get("optimum")
        return 0.0 if pd.isna(optimum) else float(optimum)  # without one, our errors are values
    possible = {comparable(cell["suite"])} if cell.get("suite") else suites
    function = comparable(cell.get("function", ""))
    return biases.bias_of(*possible, function) if len(possible) == 1 else None


def _check_for_values(cells: list[_Cell], name: str) -> None:
    near = [cell for cell in cells if cell.suggests_values]
    is_negative = any(cell.printed.mean < 0 for cell in near)  # as no error is
    if is_negative or (near and not any(cell.suggests_errors for cell in cells)):
        example = min(near, key=lambda cell: cell.printed.mean)
        bias = "" if example.bias is None else f", whose bias is {example.bias:g}"
        raise AnalysisError(
            f"{name} could hold errors, or values with their bias: it has {example.described}"
            f"{bias}. Give --table-holds errors or --table-holds values"
        )
    lead: dict[str, int] = defaultdict(int)  # of the evidence for values, by algorithm
    for cell in cells:
        algorithm = cell.record.get("variant") or cell.record.get("algorithm") or "it"
        lead[algorithm] += cell.suggests_values - cell.suggests_errors
    if doubtful := [algorithm for algorithm, count in lead.items() if count > 0]:
        warnings.warn(
            f"{name} is taken to hold errors, since some means are below their bias. But many of "
            f"those of {', '.join(doubtful)} look like values; --table-holds says which they are",
            stacklevel=2,
        )


def _less_bias(cell: _Cell, name: str) -> PrintedMean:
    """With the rounding of what was printed: 5.03E+02 less 500 is 3, give or take 0.5."""
    if cell.bias is None:
        raise AnalysisError(
            f"{name} is said to hold values, but {cell.described} has no one bias to subtract"
        )
    error = float(Decimal(cell.record["mean"]) - Decimal(repr(cell.bias)))
    if cell.is_design:  # its bias is only the best known value
        return replace(cell.printed, mean=error)
    if cell.is_below_bias:
        raise AnalysisError(
            f"{name} is said to hold values, but {cell.described} is below that function's least "
            f"value, {cell.bias:g}"
        )
    return replace(cell.printed, mean=max(error, 0.0))


def _with_zero(printed: PrintedMean, zero: float, is_truncated: bool) -> PrintedMean:
    """CEC 2022 prints 1e-8 for a solved function. A truncated 1e-8 stands for more than that."""
    if not zero or abs(printed.mean) > zero or (is_truncated and printed.mean == zero):
        return printed
    deviation = 0.0 if (printed.deviation or math.inf) <= zero else printed.deviation
    return PrintedMean(0.0, max(printed.rounding, zero), deviation, printed.runs)


def read(
    table: list[Record], ours: list[pd.DataFrame | None], holds: str | None, name: str
) -> list[PrintedMean]:
    """For rows of a printed table whose metric is the error.

    `ours` has for each the rows of our summary on its problem, or None if that has not been run.
    `holds` is what the user says that the table holds. If nothing, and it could be either, it is
    refused; but designs are published by their values.
    """
    suites = {own["suite"].iloc[0] for own in ours if own is not None}
    cells = [
        _Cell(text, as_printed(text), _bias(text, own, suites), own)
        for text, own in zip(table, ours, strict=True)
    ]
    functions = {comparable(cell.get("function", "")) for cell in table}
    if suites == {"cec2017"} and {2, 29} <= functions and 30 not in functions:
        warnings.warn(
            f"{name} has F2 and no F30. If it numbers F3-F30 as 2-29, its rows stand beside the "
            "wrong functions: renumber them",
            stacklevel=2,
        )
    if holds is None:
        _check_for_values([cell for cell in cells if not cell.is_design], name)
    found = []
    for cell in cells:
        is_run = cell.ours is not None
        can_subtract = cell.bias is not None and not cell.is_below_bias
        is_value = holds == "values" and (is_run or can_subtract)
        is_value |= holds is None and cell.is_design
        error = _less_bias(cell, name) if is_value else cell.printed
        zero = 0.0 if cell.ours is None else zero_of(cell.ours)
        found.append(_with_zero(error, zero, cell.record["digits"] == "truncated"))
    return found
