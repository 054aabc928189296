"""One competition file: its numbers, which way round they lie, and their precision."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from analysis.cells import ZERO, Floats
from analysis.io import text_files
from analysis.options import AnalysisError

_COMMENT = re.compile(f"%|(?!{text_files.SPREADSHEET_ERROR})#")
_FEWEST_CHECKPOINTS = 14

#: A matrix of places in `Numbers.values`.
Places = NDArray[np.int64]


@dataclass(frozen=True)
class Numbers:
    """All that a file holds, line after line."""

    numerals: list[str]
    values: Floats
    labels: list[str]  # by line: the text before its numbers

    @property
    def places(self) -> Places:
        return np.arange(len(self.values)).reshape(len(self.labels) or 1, -1)


def _split_at_tabs(lines: list[str], body: list[str]) -> list[list[str]]:
    """Tabs and spaces may be mixed, and tabs may be doubled to align the columns.

    But if all lines have as many tabs, an empty cell above a filled one is a missing number.
    """
    cells = [line.split("\t") for line in body]
    is_grid = len({len(row) for row in cells}) == 1
    has_gaps = is_grid and len({tuple(not cell.strip() for cell in row) for row in cells}) > 1
    if not has_gaps:
        return [line.split() for line in lines]
    return [[t for cell in line.split("\t") for t in cell.split() or [""]] for line in lines]


def _tokens(lines: list[str]) -> list[list[str]]:
    lines = [line.strip() for line in lines]
    body = [line for line in lines if re.match(r"[\s\"']*[-+]?[.,]?\d", line)]
    ending_in_numbers = [line for line in lines if re.search(r"\d[\s\"',;]*$", line[-20:])]
    is_labelled = 2 * len(body) < len(ending_in_numbers)
    if is_labelled:
        body = ending_in_numbers[-_FEWEST_CHECKPOINTS:]
    if not any(";" in line or '"' in line for line in body) and any("\t" in line for line in body):
        return _split_at_tabs(lines, body)
    delimiter = next((mark for mark in ";\t" if any(mark in line for line in body)), None)
    # Commas separate, unless spaces do: then a comma between digits is a decimal one.
    unlabelled = [line.partition(",")[2] or line for line in body] if is_labelled else body
    spaced = any(re.search(r"[\w\"] +[-+\w\"]", line) for line in unlabelled[-_FEWEST_CHECKPOINTS:])
    delimiter = delimiter or (" " if spaced else ",")
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [[token.strip() for token in row] for row in rows]


def _label_width(rows: list[list[str | None]]) -> int:
    """With how many words most lines of numbers start."""
    widths = Counter(
        next(k for k, numeral in enumerate(row) if numeral) for row in rows if row[-1] is not None
    )
    return min(widths, key=lambda width: (-widths[width], width), default=0)


def _is_heading(numerals: list[str | None], last_line: list[str | None]) -> bool:
    """It is mostly text; or its numbers rise, and stand over all columns but the first."""
    values = np.array([float(numeral) for numeral in numerals if numeral])
    if 2 * len(values) <= len(numerals):
        return True
    lacks_corner = 1 < len(values) == sum(map(bool, last_line)) - 1 and None not in numerals[1:]
    return lacks_corner and bool((values[1:] > values[:-1]).all())


def numbers(raw: bytes, name: str) -> Numbers:
    try:
        tokens = _tokens(text_files.lines(raw, name))
    except csv.Error as error:
        raise AnalysisError(f"{name}: {error}") from None
    for row in tokens:
        while row and not row[-1]:
            row.pop()
    rows = {k: row for k, row in enumerate(tokens, start=1) if row and not _COMMENT.match(row[0])}
    comma = text_files.has_decimal_commas([token for row in rows.values() for token in row], name)
    parsed = {k: [text_files.numeral(token, comma) for token in row] for k, row in rows.items()}
    label_width = _label_width(list(parsed.values()))
    table: list[list[str]] = []
    labels = []
    for line, row in rows.items():
        start = 0 if parsed[line][0] else label_width
        numerals = parsed[line][start:]
        if not table and _is_heading(numerals, parsed[max(parsed)]):
            continue
        if None in numerals:
            raise AnalysisError(
                f"{name}, line {line}: {row[start + numerals.index(None)]!r} is not a number"
            )
        if table and len(numerals) != len(table[0]):
            raise AnalysisError(
                f"{name}, line {line}: {len(numerals)} numbers, after lines of {len(table[0])}"
            )
        table.append(list(filter(None, numerals)))
        labels.append(" ".join(row[:start]))
    written = [numeral for row in table for numeral in row]
    return Numbers(written, np.array(list(map(float, written))), labels)


def rises(errors: Floats) -> np.ndarray:
    """For checkpoints by runs: where an error is above the one before it."""
    with np.errstate(all="ignore"):
        return errors[1:] > errors[:-1] * (1 + 1e-6) + ZERO


@dataclass(frozen=True)
class _Reading:
    suite: str
    errors: Places  # checkpoints by runs
    evaluations: Places | None
    oddities: tuple[str, ...]


def _counts_runs(line: Floats) -> bool:
    """Whether it reads 1, 2, 3, ... or 0, 1, 2, ..."""
    return len(line) > 1 and line[0] in (0, 1) and bool((line[1:] == line[:-1] + 1).all())


def _without_headings(
    values: Floats, places: Places, checkpoints: int
) -> Iterator[tuple[Places, tuple[str, ...]]]:
    """For checkpoints by runs: all of it, and then without the numbers that cannot be errors.

    Those are a first line that counts the runs, and a first column that rises all the way.
    """
    yield places, ()
    counted = ("it numbers its runs",)
    if _counts_runs(values[places[0]]):
        yield places[1:], counted
    is_counted = _counts_runs(values[places[0, 1:]])
    for rest, oddities in [(places, ()), *([(places[1:], counted)] if is_counted else [])]:
        first = values[rest[:checkpoints, 0]]
        if rest.shape[1] > 1 and (first[1:] > first[:-1]).all():
            yield rest[:, 1:], (*oddities, "it names its checkpoints by rising numbers")


def _are_alike(labels: list[str]) -> bool:
    """As "run 1" and "run 2" are. A line labelled "mean" among them is no run."""
    return len({re.sub(r"\d", "", label) for label in labels}) == 1


def _readings(found: Numbers, suite: str, checkpoints: int, lines: int) -> Iterator[_Reading]:
    """Those with this many lines, the official one first."""
    table = found.places
    fitting = list(_without_headings(found.values, table, checkpoints))
    fitting += [
        (places, oddities)
        for places, oddities in _without_headings(found.values, table.T, checkpoints)
        if _are_alike(found.labels[-places.shape[1] :])
    ]
    may_be_in_turn = table.size % lines == 0 and (lines in table.shape or 1 in table.shape)
    if may_be_in_turn and not any(found.labels):
        places = table.reshape(-1, lines).T
        if not rises(found.values[places[:checkpoints]]).any():
            fitting.append((places, ("it holds one run after another",)))
    labelled = (f"it labels its lines, as with {found.labels[-1]!r}",) if found.labels[-1] else ()
    for places, oddities in fitting:
        if len(places) == lines:
            evaluations = places[checkpoints] if lines > checkpoints else None
            yield _Reading(suite, places[:checkpoints], evaluations, (*labelled, *oddities))


def _rounding(found: Numbers, errors: Places, digits: int | None) -> Floats:
    """Half a unit of each final error's last digit. Unless `digits` says which that is, all the
    errors together do, since a format such as %g drops the zeros from 200.000.
    """
    written = [Decimal(numeral).as_tuple() for numeral in {found.numerals[k] for k in errors.flat}]
    nonzero = [w for w in written if isinstance(w.exponent, int) and any(w.digits)]
    finest = 0.0 if digits else float(f"1e{min((w.exponent for w in nonzero), default=-300)}")
    digits = digits or max((len(w.digits) for w in nonzero), default=17)
    final = found.values[errors[-1]]
    with np.errstate(all="ignore"):
        unit = 10.0 ** (np.floor(np.log10(np.abs(final))) - digits + 1)
    half = np.nan_to_num(np.maximum(unit, finest) / 2, posinf=0.0)
    return np.where(final <= ZERO, ZERO, half)


@dataclass(frozen=True)
class Layout:
    suite: str
    errors: Floats  # checkpoints by runs
    rounding: Floats  # by run: how far its final error may be from what is written
    evaluations: Floats | None  # by run, if the file says
    oddities: tuple[str, ...]  # how it departs from the official layout, beyond being transposed


def layout(
    found: Numbers, shapes: dict[str, tuple[int, ...]], name: str, digits: int | None
) -> Layout:
    """Of the readings that fit, the one in which errors rise least; of equals, the official one.

    `shapes` has, by suite, the number of checkpoints, and then that with a line of evaluations.
    """
    readings = [
        reading
        for suite, counts in shapes.items()
        for lines in counts
        if found.numerals
        for reading in _readings(found, suite, counts[0], lines)
    ]
    if not readings:
        needed = " or ".join(f"{lines[-1]} for {suite}" for suite, lines in shapes.items())
        alike = ". If its lines are runs, their labels must be alike" if any(found.labels) else ""
        raise AnalysisError(
            f"{name} has {len(found.labels)} lines of {found.places.shape[1]} numbers; it "
            f"needs {needed}, as lines or as columns{alike}"
        )
    best = min(readings, key=lambda reading: rises(found.values[reading.errors]).mean())
    errors = found.values[best.errors]
    if (errors < -ZERO).any():
        raise AnalysisError(f"{name} holds {np.nanmin(errors)}; errors cannot be negative")
    if rises(errors).mean() > 1 / 3:
        raise AnalysisError(
            f"{name}: the error rises between many checkpoints, so it is no best so far"
        )
    evaluations = None if best.evaluations is None else found.values[best.evaluations]
    rounding = _rounding(found, best.errors, digits)
    return Layout(best.suite, errors, rounding, evaluations, best.oddities)
