"""A sheet's printed cells, whether it is long or wide, and however its lines are grouped."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

from analysis.io import cec_names, headings, table_columns, table_headers, text_files
from analysis.io.headings import FIGURES, SELECTORS, STATISTICS, comparable, meaning_of
from analysis.io.sheets import Row, Sheet
from analysis.io.table_headers import Column, Header, StatedMeanings
from analysis.options import AnalysisError
from de.problems.catalog import SUITES


@dataclass(frozen=True)
class Entry:
    """One printed cell, as text."""

    sheet: str
    line: int
    keys: dict[str, str]  # by meaning: what it is about, and its number of runs
    figures: dict[str, str] = field(default_factory=dict)  # mean and std
    column: Column | None = None  # of a wide table

    @property
    def place(self) -> str:
        return f"{self.sheet}, line {self.line}"

    @property
    def subject(self) -> frozenset[tuple[str, object]]:
        """Equal for two entries about the same runs."""
        about = self.keys.items()
        return frozenset((k, comparable(v)) for k, v in about if k not in ("runs", "note"))


def _title_dim(row: Row) -> str:
    """The D in a row that holds nothing but a title, such as "D = 30"."""
    texts = list(filter(None, row.cells))
    return headings.without_dim(texts[0])[1] if len(texts) == 1 else ""


def _titled_keys(sheet: Sheet) -> dict[int, dict[str, str]]:
    """By line: the suite in the sheet's title, and the D in the nearest title above."""
    suites = [suite for suite in cec_names.suites_in(sheet.title) if suite in SUITES]
    keys = {"suite": suites[0]} if len(suites) == 1 else {}
    dim, found = headings.without_dim(sheet.title)[1], {}
    for row in sheet.rows:
        dim = _title_dim(row) or dim
        found[row.line] = keys | ({"dim": dim} if dim else {})
    return found


def _keys(sheet: Sheet, row: Row, columns: list[Column]) -> dict[str, str]:
    found: dict[str, tuple[Column, str]] = {}
    for column in columns:
        cell = row.cell(column.index)
        is_label = column.meaning == "function" and meaning_of(cell) in STATISTICS
        if column.meaning not in (*SELECTORS, *FIGURES) or not cell or is_label:
            continue
        first, earlier = found.setdefault(column.meaning, (column, cell))
        if comparable(earlier) != comparable(cell):
            raise AnalysisError(
                f"{sheet.name}, line {row.line}: two columns mean {column.meaning}, and hold "
                f"{earlier} and {cell}. Give {first.option('ignore')} or {column.option('ignore')}"
            )
    keys = {meaning: cell for meaning, (_, cell) in found.items()}
    if "function" not in keys and headings.is_function(keys.get("problem", "")):
        keys["function"] = keys.pop("problem")
    return keys


def _statistic(row: Row, columns: list[Column]) -> str | None:
    """What a line holds, if it says: one of `STATISTICS`."""
    for column in columns:
        cell = row.cell(column.index)
        if column.meaning == "statistic" and cell:
            return meaning_of(cell) if meaning_of(cell) in STATISTICS else "unknown"
        if column.meaning == "function" and meaning_of(cell) in STATISTICS:
            return meaning_of(cell)
    return None


def _check_unknown_columns(
    sheet: Sheet, entries: list[Entry], body: list[Row], columns: list[Column]
) -> None:
    """None may be all that tells two rows apart."""
    rows, firsts = {row.line: row for row in body}, dict[object, Entry]()
    for entry in entries:
        first = firsts.setdefault(entry.subject, entry)
        for column in columns if first is not entry else ():
            differs = rows[first.line].cell(column.index) != rows[entry.line].cell(column.index)
            if column.meaning == "unknown" and differs:
                raise AnalysisError(
                    f"{sheet.name}: only {column.name} tells lines {first.line} and {entry.line} "
                    f"apart, so they may or may not be about the same runs. Give it a meaning, as "
                    f"in {column.option('dim')}, or give {column.option('ignore')}"
                )


def _with_column(keys: dict[str, str], column: Column, place: str) -> dict[str, str]:
    """A row's keys, and those in a column's heading."""
    algorithm, dim = column.figures.algorithm, column.figures.dim
    if dim and headings.as_dim(keys.get("dim", dim)) != dim:
        raise AnalysisError(
            f"{place} is for D {keys['dim']}, but the heading {column.name} says {dim}. If that is "
            f"an algorithm's name, give {column.option('rival')}"
        )
    return keys | {key: cell for key, cell in (("algorithm", algorithm), ("dim", dim)) if cell}


def _check_for_bare_dims(sheet: Sheet, row: Row, figures: list[Column]) -> None:
    """For a line that names no function, directly under the header."""
    cells = list(filter(None, (row.cell(column.index) for column in figures)))
    if cells and {comparable(cell) for cell in cells} <= headings.USUAL_DIMS:
        raise AnalysisError(
            f"{sheet.name}, line {row.line} could give each column's D, or something else. Write "
            f"D{cells[0]} and so on, or delete the line"
        )


def _lines(
    sheet: Sheet, columns: list[Column], body: list[Row], is_wide: bool
) -> Iterator[tuple[Row, dict[str, str], str | None]]:
    """Those that hold figures, each with its keys, and its statistic if it names one."""
    keys: dict[str, str] = {}
    has_mean, skipped = False, []
    for row in body:
        own, statistic = _keys(sheet, row, columns), _statistic(row, columns)
        is_total = statistic == "mean" and has_mean and not own  # such as a last line "Average"
        if statistic and not is_total:  # a line of deviations need not repeat the keys
            has_mean = statistic == "mean" or (has_mean and keys == keys | own)
            keys = keys | own
        else:
            has_mean = any(row.cell(c.index) for c in columns if c.meaning == "figures")
            keys = own
        has_problem = "problem" in keys or headings.is_function(keys.get("function", ""))
        if is_total or statistic == "unknown" or (is_wide and not has_problem):
            if row is body[0]:
                _check_for_bare_dims(sheet, row, [c for c in columns if c.meaning == "figures"])
            skipped.append(row.line)
        elif statistic != "ignore":
            yield row, keys, statistic
    if skipped:
        warnings.warn(
            f"{sheet.name}: left out, since they hold no function's mean or deviation: lines "
            f"{text_files.some_of(skipped)}",
            stacklevel=2,
        )


def _block(
    sheet: Sheet, columns: list[Column], body: list[Row], titled: dict[int, dict[str, str]]
) -> list[Entry]:
    """The entries under one header. Mean and deviation may have their own columns or lines."""
    figures = [column for column in columns if column.meaning == "figures"]
    rivals = list(dict.fromkeys(filter(None, (column.figures.algorithm for column in figures))))
    entries: dict[object, Entry] = {}
    for row, keys, statistic in _lines(sheet, columns, body, is_wide=bool(rivals)):
        place = f"{sheet.name}, line {row.line}"
        for column in (column for column in figures if row.cell(column.index)):
            holds = "std" if "std" in (statistic, column.figures.statistic) else "mean"
            about = titled[row.line] | _with_column(keys, column, place)
            # A long table may print a cell twice, as two tables of one paper do.
            identity = (*sorted(about.items()), None if rivals or statistic else row.line)
            new = Entry(sheet.name, row.line, about, column=column if rivals else None)
            entry = entries.setdefault(identity, new)
            if holds in entry.figures:
                _check_unknown_columns(sheet, [entry, new], body, columns)
                raise AnalysisError(
                    f"{place}: a second {holds} in {column.name}, after line {entry.line}. If a "
                    "column tells them apart, --columns gives it a meaning, as in Size=dim"
                )
            entry.figures[holds] = row.cell(column.index)
    _check_unknown_columns(sheet, list(entries.values()), body, columns)
    if rivals:
        message = f"{sheet.name} is read as having a column for each of {', '.join(rivals)}"
        warnings.warn(message, stacklevel=2)
    return list(entries.values())


def _blocks(
    sheet: Sheet, first: Header, stated: StatedMeanings
) -> Iterator[tuple[list[Column], list[Row]]]:
    """Each header's columns, with the rows under it. A long table often repeats its header."""
    rows, column = sheet.rows, first.function_column
    heading = rows[first.row].cell(column)
    headers = [table_headers.read(rows, first, stated)]
    for place, row in enumerate(rows):
        if place >= headers[-1][1].stop and heading and row.cell(column) == heading:
            headers.append(table_headers.read(rows, Header(place, column), stated))
    ends = [*(places.start for _, places in headers[1:]), len(rows)]
    for (columns, places), end in zip(headers, ends, strict=True):
        yield columns, [row for row in rows[places.stop : end] if not _title_dim(row)]


def read(sheet: Sheet, header: Header, stated: StatedMeanings) -> list[Entry]:
    titled, entries = _titled_keys(sheet), []
    for columns, body in _blocks(sheet, header, stated):
        for row in body:
            if any(row.cells[len(columns) :]):
                raise AnalysisError(
                    f"{sheet.name}, line {row.line}: more cells than the header has"
                )
        has_dim = all("dim" in titled[row.line] for row in body)
        entries += _block(sheet, table_columns.settled(sheet, columns, body, has_dim), body, titled)
    return entries
