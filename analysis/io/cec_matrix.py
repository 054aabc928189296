"""One competition file: its numbers, which way round they lie, and their precision."""

import csv
import re
import string
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from analysis.cells import ZERO, Floats
from analysis.io import mat_files, text_files
from analysis.io.cec_forms import Form
from analysis.options import AnalysisError, some_of
from de.output.meanings import grouped

_COMMENT = re.compile(f"%|(?!{text_files.SPREADSHEET_ERROR})#")
_FEWEST_CHECKPOINTS = 11
#: In one file. A competition's has at most 25,025.
MAX_NUMBERS = 1_000_000

#: A matrix of places in `Numbers.values`.
Places = NDArray[np.int64]


@dataclass(frozen=True)
class Numbers:
    """All that a file holds, line after line."""

    numerals: list[str]
    values: Floats
    labels: list[str]  # by line: the text before its numbers
    is_cut: bool = False  # it seems to end within its last number
    headings: tuple[str, ...] = ()  # the lines above the numbers

    @property
    def places(self) -> Places:
        return np.arange(len(self.values)).reshape(len(self.labels) or 1, -1)

    @property
    def is_one_list(self) -> bool:
        """Whether it is one line, or one column."""
        return bool(self.numerals) and 1 in self.places.shape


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


def _check_count(count: int, name: str) -> None:
    if count > MAX_NUMBERS:
        raise AnalysisError(f"{name} has over {MAX_NUMBERS:,} numbers or lines, which is the limit")


def _from_matlab(raw: bytes, name: str) -> Numbers:
    """Its largest matrix. Entries differ in what they call it, and in what they save beside it."""
    found = mat_files.matrices(raw, name)
    most = max((matrix.size for matrix in found.values()), default=0)
    largest = [variable for variable, matrix in found.items() if matrix.size == most]
    if not most:
        raise AnalysisError(
            f"{name} holds no matrix of numbers; a struct, or a cell, sparse or 3-D array, is none"
        )
    if len(largest) > 1:
        raise AnalysisError(
            f"{name} holds several matrices of one size: {some_of(largest)}. Save the errors alone"
        )
    _check_count(most, name)
    matrix = found[largest[0]]
    # The fewest digits that give each number, from which its precision is judged.
    numerals = [numeral.removesuffix(".0") for numeral in matrix.ravel().astype(str).tolist()]
    return Numbers(numerals, np.array(numerals, dtype=float), [""] * len(matrix))


def numbers(raw: bytes, name: str) -> Numbers:
    if mat_files.is_matlab(raw):
        return _from_matlab(raw, name)
    if name.lower().endswith(".mat") and not text_files.may_be_text(raw):
        raise AnalysisError(f"{name} is neither text nor a file that MATLAB 5 or later has saved")
    _check_count(max(raw.count(b"\n"), raw.count(b"\r"), sum(map(raw.count, b",;")) // 2), name)
    _check_count(len(raw.split(maxsplit=MAX_NUMBERS)), name)
    try:
        tokens = _tokens(lines := text_files.lines(raw, name))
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
    labels, headings = [], []
    for line, row in rows.items():
        start = 0 if parsed[line][0] else label_width
        numerals = parsed[line][start:]
        if not table and _is_heading(numerals, parsed[max(parsed)]):
            headings.append(" ".join(row))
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
    is_cut = lines[-1][-1:].isdigit() and _lacks_its_end(written)
    return Numbers(written, np.array(list(map(float, written))), labels, is_cut, tuple(headings))


def _lacks_its_end(numerals: list[str]) -> bool:
    """Whether those before the last all end alike, as in .000000e+00, and the last stops short."""
    endings = [len(numeral.lstrip("+-").lstrip(string.digits)) for numeral in numerals[-30:]]
    return len(set(endings[:-1])) == 1 and endings[-1] < endings[0]


def rises(errors: Floats) -> np.ndarray:
    """For checkpoints by runs: where an error is above the one before it."""
    with np.errstate(all="ignore"):
        return errors[1:] > errors[:-1] + 1e-6 * abs(errors[:-1]) + ZERO


def ends_with_mean(errors: Floats) -> bool:
    """For checkpoints by runs: whether the last run is the mean of others that differ."""
    others, last = errors[:, :-1], errors[:, -1]
    with np.errstate(all="ignore"):
        if others.shape[1] < 3 or not (others.std(axis=1) > 0.01 * abs(last)).any():
            return False
        return bool(np.allclose(last, others.mean(axis=1), rtol=1e-4, atol=0))


@dataclass(frozen=True)
class _Reading:
    form: Form
    errors: Places  # checkpoints by runs
    initial_errors: Places | None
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


def are_alike(labels: list[str]) -> bool:
    """As "run 1" and "run 2" are. A line labelled "mean" among them is no run."""
    return len({re.sub(r"\d", "", label) for label in labels}) == 1


def _are_evaluations(last: Floats, before: Floats) -> bool:
    """No entry's last checkpoint takes every run to a new error that is large and whole."""
    return bool(((last >= 1000) & (last == np.floor(last)) & (last != before)).all())


def _readings(found: Numbers, form: Form) -> Iterator[_Reading]:
    """The official way round first."""
    table, checkpoints, lines = found.places, form.checkpoints, form.lines
    fitting = list(_without_headings(found.values, table, checkpoints))
    fitting += [
        (places, oddities)
        for places, oddities in _without_headings(found.values, table.T, checkpoints)
        if are_alike(found.labels[-places.shape[1] :])
    ]
    may_be_in_turn = table.size % lines == 0 and (lines in table.shape or 1 in table.shape)
    if may_be_in_turn and not any(found.labels):
        places = table.reshape(-1, lines).T
        if not rises(found.values[places[:checkpoints]]).any():
            fitting.append((places, ("it holds one run after another",)))
    labelled = (f"it labels its lines, as with {found.labels[-1]!r}",) if found.labels[-1] else ()
    for places, oddities in fitting:
        if len(places) != lines:
            continue
        errors = places[form.first :][:checkpoints]
        evaluations = places[-1] if form.ends_with_evaluations else None
        may_end_with_errors = form.has_1000_checkpoints and form.ends_with_evaluations
        if not may_end_with_errors or _are_evaluations(*found.values[places[[-1, -2]]]):
            initial = places[0] if form.first else None
            yield _Reading(form, errors, initial, evaluations, (*labelled, *oddities))


def half_units(values: Floats, numerals: Iterable[str], digits: int | None) -> Floats:
    """Half a unit of each value's last digit. Unless `digits` says which that is, all the numerals
    together do, since a format such as %g drops the zeros from 200.000.
    """
    written = [Decimal(numeral).as_tuple() for numeral in numerals]
    nonzero = [w for w in written if isinstance(w.exponent, int) and any(w.digits)]
    finest = 0.0 if digits else float(f"1e{min((w.exponent for w in nonzero), default=-300)}")
    digits = digits or max((len(w.digits) for w in nonzero), default=17)
    with np.errstate(all="ignore"):
        unit = 10.0 ** (np.floor(np.log10(np.abs(values))) - digits + 1)
    return np.nan_to_num(np.maximum(unit, finest) / 2, posinf=0.0)


def _rounding(found: Numbers, errors: Places, digits: int | None) -> Floats:
    sample = errors[:: -(1 + len(errors) // 50)]  # of 1000 checkpoints, some tell as much as all
    final = found.values[errors[-1]]
    half = half_units(final, {found.numerals[k] for k in sample.flat}, digits)
    return np.where(abs(final) <= ZERO, ZERO, half)


@dataclass(frozen=True)
class Layout:
    form: Form
    errors: Floats  # checkpoints by runs
    initial_errors: Floats | None  # by run, if the file has a line on the initial population
    rounding: Floats  # by run: how far its final error may be from what is written
    evaluations: Floats | None  # by run, if the file says
    oddities: tuple[str, ...]  # how it departs from the official layout, beyond being transposed
    is_one_list: bool  # the file is one line, or one column


def _lines_needed(forms: list[Form]) -> str:
    by_year = grouped(forms, lambda form: form.year)
    lines = {year: sorted({form.lines for form in own}) for year, own in by_year.items()}
    return ", or ".join(f"{' or '.join(map(str, own))} for {year}" for year, own in lines.items())


def layout(found: Numbers, forms: list[Form], name: str, digits: int | None) -> Layout:
    """Of the readings that fit, the one in which errors rise least; of equals, the first."""
    readings = [reading for form in forms if found.numerals for reading in _readings(found, form)]
    if not readings:
        alike = ". If its lines are runs, their labels must be alike" if any(found.labels) else ""
        raise AnalysisError(
            f"{name} has {len(found.labels)} lines of {found.places.shape[1]} numbers; it needs "
            f"{_lines_needed(forms)}, as lines or as columns{alike}. If it is of another suite, "
            "--suite says which"
        )
    best = min(readings, key=lambda reading: rises(found.values[reading.errors]).mean())
    errors = found.values[best.errors]
    if rises(errors).mean() > 1 / 3:
        raise AnalysisError(
            f"{name}: the error rises between many checkpoints, so it is no best so far"
        )
    initial, evaluations = (
        None if line is None else found.values[line]
        for line in (best.initial_errors, best.evaluations)
    )
    rounding = _rounding(found, best.errors, digits)
    oddities = best.oddities
    if found.is_cut:
        oddities += (f"it seems to be cut off within its last number, {found.numerals[-1]}",)
    return Layout(best.form, errors, initial, rounding, evaluations, oddities, found.is_one_list)
