"""One competition file: its numbers, which way round they lie, and their precision."""

import csv
import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from analysis.cells import ZERO, Floats
from analysis.io import text_files
from analysis.options import AnalysisError

_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error, such as #DIV/0!


@dataclass(frozen=True)
class Numbers:
    table: Floats  # as the file has them
    digits: int  # the most significant digits of any
    unit: float  # the finest last digit of any

    def rounding(self, values: Floats, digits: int | None) -> Floats:
        """Half a unit of each value's last digit. The whole file says which that is, since a
        format such as %g drops the zeros from 200.000.
        """
        with np.errstate(all="ignore"):
            unit = 10.0 ** (np.floor(np.log10(np.abs(values))) - (digits or self.digits) + 1)
        half = np.nan_to_num(np.maximum(unit, 0.0 if digits else self.unit) / 2, posinf=0.0)
        return np.where(values <= ZERO, ZERO, half)


def _tokens(lines: list[str]) -> list[list[str]]:
    body = [line.strip() for line in lines if re.match(r"[\s\"']*[-+]?[.,]?\d", line)]
    if not any(";" in line or '"' in line for line in body) and any("\t" in line for line in body):
        # Tabs and spaces may be mixed. Two tabs in a row are an empty cell, which is kept.
        return [
            [t for cell in line.strip().split("\t") for t in cell.split() or [""]] for line in lines
        ]
    delimiter = next((mark for mark in ";\t" if any(mark in line for line in body)), None)
    # Commas separate, unless spaces do: then a comma between digits is a decimal one.
    spaced = any(re.search(r"[\w\"] +[-+\w\"]", line) for line in body[-14:])
    delimiter = delimiter or (" " if spaced else ",")
    rows = csv.reader((line.strip() for line in lines), delimiter=delimiter, skipinitialspace=True)
    return [[token.strip() for token in row] for row in rows]


def numbers(raw: bytes, name: str) -> Numbers:
    try:
        rows = _tokens(text_files.lines(raw, name))
    except csv.Error as error:
        raise AnalysisError(f"{name}: {error}") from None
    comma = text_files.has_decimal_commas([token for row in rows for token in row], name)
    table: list[list[str]] = []
    for line, row in enumerate(rows, start=1):
        while row and not row[-1]:
            row.pop()
        numerals = [text_files.numeral(token, comma) for token in row]
        is_heading = not table and 2 * numerals.count(None) >= len(row)
        if not row or is_heading or _COMMENT.match(row[0]):
            continue
        if None in numerals:
            raise AnalysisError(
                f"{name}, line {line}: {row[numerals.index(None)]!r} is not a number"
            )
        if table and len(row) != len(table[0]):
            raise AnalysisError(
                f"{name}, line {line}: {len(row)} numbers, after lines of {len(table[0])}"
            )
        table.append([numeral or "" for numeral in numerals])
    written = [Decimal(numeral).as_tuple() for numeral in {n for row in table for n in row}]
    nonzero = [
        (len(w.digits), w.exponent)
        for w in written
        if isinstance(w.exponent, int) and any(w.digits)
    ]
    return Numbers(
        np.array([list(map(float, row)) for row in table], ndmin=2),
        max((digits for digits, _ in nonzero), default=17),
        float(f"1e{min((exponent for _, exponent in nonzero), default=-300)}"),
    )


def rises(errors: Floats) -> np.ndarray:
    """For checkpoints by runs: where an error is above the one before it."""
    with np.errstate(all="ignore"):
        return errors[1:] > errors[:-1] * (1 + 1e-6) + ZERO


@dataclass(frozen=True)
class Layout:
    suite: str
    errors: Floats  # checkpoints by runs
    evaluations: Floats | None  # by run, if the file says
    oddity: str  # how it departs from the official layout, beyond being transposed


def layout(table: Floats, shapes: dict[str, tuple[int, ...]], name: str) -> Layout:
    """Of the readings that fit, the one in which errors rise least; of equals, the official one.

    `shapes` has, by suite, the number of checkpoints, and then that with a line of evaluations.
    """
    found = []
    for suite, (count, *longer) in shapes.items():
        for lines in (count, *longer):
            readings = [(table, ""), (table.T, "")]
            if (
                table.size
                and table.size % lines == 0
                and (lines in table.shape or 1 in table.shape)
            ):
                readings.append((table.reshape(-1, lines).T, "it holds one run after another"))
            found += [
                Layout(suite, matrix[:count], matrix[count] if lines > count else None, oddity)
                for matrix, oddity in readings
                if len(matrix) == lines and not (oddity and rises(matrix[:count]).any())
            ]
    if not found:
        needed = " or ".join(f"{lines[-1]} for {suite}" for suite, lines in shapes.items())
        raise AnalysisError(
            f"{name} has {len(table) if table.size else 0} lines of {table.shape[1]} numbers; it "
            f"needs {needed}, as lines or as columns"
        )
    best = min(found, key=lambda reading: rises(reading.errors).mean())
    if (best.errors < -ZERO).any():
        raise AnalysisError(f"{name} holds {np.nanmin(best.errors)}; errors cannot be negative")
    if rises(best.errors).mean() > 1 / 3:
        raise AnalysisError(
            f"{name}: the error rises between many checkpoints, so it is no best so far"
        )
    return best
