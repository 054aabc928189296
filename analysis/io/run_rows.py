"""The rows of a sheet of runs, as text: which run each is, and its error."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from analysis.io import cec_names, headings, run_columns, sheets, text_files
from analysis.io.cec_names import FileName
from analysis.io.headings import STATISTICS, USUAL_DIMS, comparable, meaning_of
from analysis.io.run_columns import Header
from analysis.io.sheets import Row, Sheet
from analysis.io.table_headers import StatedMeanings
from analysis.io.workbooks import UNCALCULATED
from analysis.options import AnalysisError, some_of

_RUN = re.compile(r"(?:run|trial|rep|seed|r)?[ _#-]*0*(\d+)(?:[.,]0+)?", re.IGNORECASE | re.ASCII)
#: The suites that a title may name in a word. Those of CEC have their years.
_SUITE = re.compile(r"(?<![a-z])(bbob|classic)(?![a-z])", re.IGNORECASE)
#: Titles that name no algorithm: the defaults of spreadsheets in some languages, and the like.
_PLAIN_TITLE = re.compile(
    r"(sheet|tabelle|feuil|feuille|hoja|foglio|planilha|blad|arkusz|list|sayfa|f|"
    r"\u043b\u0438\u0441\u0442|\u5de5\u4f5c\u8868|\u30b7\u30fc\u30c8|"
    r"(raw|final|all)?[ _]?(data|results?|runs?|errors?)?)[ _]?\d*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class RunRow:
    """One run. `keys` has by meaning what its row says, and `titled` what the titles above do."""

    sheet: str
    row: Row
    header: Header
    keys: dict[str, str]
    titled: dict[str, str]

    @property
    def place(self) -> str:
        return f"{self.sheet}, line {self.row.line}"

    def said(self, meaning: str) -> str:
        return self.keys.get(meaning) or self.titled.get(meaning, "")


def suites_in(text: str) -> list[str]:
    return list(dict.fromkeys([*cec_names.suites_in(text), *_SUITE.findall(text.lower())]))


def _keys_in(title: str) -> dict[str, str]:
    keys = {"suite": " and ".join(suites_in(title)), "dim": headings.without_dim(title)[1]}
    return {meaning: value for meaning, value in keys.items() if value}


def _name_in(title: str) -> str:
    """What a title has beside a suite and a D."""
    return _SUITE.sub("", cec_names.without_year(headings.without_dim(title)[0])).strip(" _-,()")


def _titled_keys(sheet: Sheet) -> dict[str, str]:
    """What the sheet's title says, or else the file's name."""
    keys = _keys_in(sheet.file_stem) | _keys_in(sheet.title)
    if comparable(sheet.title) in USUAL_DIMS:
        keys["dim"] = headings.as_dim(sheet.title)
    name = "" if _PLAIN_TITLE.fullmatch(_name_in(sheet.title)) else _name_in(sheet.title)
    return keys | {"algorithm": name or _name_in(sheet.file_stem) or sheet.file_stem}


def _cells(row: Row, header: Header, meaning: str) -> list[str]:
    return [row.cell(column.index) for column in header.having(meaning)]


def _is_summary(row: Row, header: Header, place: str) -> bool:
    """It has a word such as Mean or Best, and no run's number."""
    if not all(map(_RUN.fullmatch, _cells(row, header, "run") or _cells(row, header, "instance"))):
        return any(meaning_of(cell) in STATISTICS for cell in row.cells)
    for column in header.unused:
        if meaning_of(cell := row.cell(column.index)) in ("mean", "std"):
            raise AnalysisError(
                f"{place} has a run's number, but {cell!r} under {column.name}. If it is no run, "
                "delete it. If it is one, give that column the meaning algorithm or ignore with "
                "--columns"
            )
    return False


def _check_one_name(names: dict[str, int], sheet: str) -> None:
    """`names` are those in the titles over runs that name no algorithm, with a line of each."""
    if len(names) > 1:
        blocks = [f"{name or 'none'} (from line {line})" for name, line in names.items()]
        raise AnalysisError(
            f"{sheet}: its runs stand under several titles, which may be algorithms: "
            f"{some_of(blocks, 3)}. Add a column that names each run's algorithm"
        )


def _is_title(row: Row) -> bool:
    """It holds nothing but one text, which is no number."""
    texts = list(filter(None, row.cells))
    return len(texts) == 1 and not text_files.numeral(texts[0], "," in texts[0])


def _keys(row: Row, header: Header, place: str) -> dict[str, str]:
    for k, cell in enumerate(row.cells):
        if cell and k >= len(header.columns):
            raise AnalysisError(
                f"{place}: {cell!r} has no heading. Give its column one; or if it is part of a "
                "number with a decimal comma, save the file with semicolons"
            )
    keys = {}
    for meaning in ("algorithm", "suite", "function", "dim", "run", "instance", "budget", "error"):
        cells = _cells(row, header, meaning)
        if UNCALCULATED in cells:
            raise AnalysisError(f"{place}: the {meaning} is {UNCALCULATED}")
        if cells and not any(cells) and meaning != "budget":
            raise AnalysisError(f"{place}: the {meaning} is empty. Fill it in, or delete the line")
        if meaning in ("run", "instance"):
            cells = [_run_number(cell, meaning, place) for cell in cells]
        keys[meaning] = unicodedata.normalize("NFC", "/".join(filter(None, cells)))
    return keys


def _run_number(cell: str, meaning: str, place: str) -> str:
    if not (match := _RUN.fullmatch(cell)):
        raise AnalysisError(
            f"{place}: the {meaning} {cell!r} is no whole number. Number it, or delete the line"
        )
    return match[1]


def _entries(sheet: Sheet, first: Row, stated: StatedMeanings) -> Iterator[RunRow]:
    """A header may be repeated further down. A title holds for the rows below it."""
    titled, header, skipped = _titled_keys(sheet), Header([]), []
    unused: dict[str, None] = {}
    name, names = "", dict[str, int]()
    for row in sheet.rows:
        place = f"{sheet.name}, line {row.line}"
        is_numbered = any(text_files.numeral(c, "," in c) for c in _cells(row, header, "error"))
        is_title = _is_title(row)
        if is_title:
            name = _name_in("".join(row.cells)) or name
        if row.line < first.line:
            titled = titled | _keys_in(" ".join(row.cells))
        elif not is_numbered and not (found := run_columns.header_in(row, stated)).lacking:
            run_columns.check(header := found, place)
            titled = titled | _keys_in(header.having("error")[0].heading)
        elif is_title and (keys := _keys_in("".join(row.cells))):
            titled = titled | keys
        elif is_title or _is_summary(row, header, place):
            skipped.append(row.line)
        else:
            unused |= {column.name: None for column in header.unused if row.cell(column.index)}
            if not header.having("algorithm"):
                names.setdefault(name, row.line)
            yield RunRow(sheet.name, row, header, _keys(row, header, place), titled)
    _check_one_name(names, sheet.name)
    if skipped:
        message = f"{sheet.name}: left out, since they hold no run: lines {some_of(skipped)}"
        warnings.warn(message, stacklevel=2)
    if unused:
        warnings.warn(
            f"{sheet.name}: the columns {', '.join(unused)} are not used; --columns gives one a "
            "meaning",
            stacklevel=2,
        )


def read(path: Path, stated: StatedMeanings) -> list[RunRow]:
    """Of every sheet that has a header. In text, the separator is the one that finds it first."""
    entries: list[RunRow] = []
    left_out = []
    for readings in sheets.readings(path, as_stored=True):
        found = [(row, s) for s in readings if (row := run_columns.first_header(s, stated))]
        if found:
            first, sheet = min(found, key=lambda pair: (pair[0].line, -len(pair[0].cells)))
            entries += _entries(sheet, first, stated)
        elif readings[0].rows:
            left_out.append(f"{readings[0].name} {run_columns.why_no_header(readings, stated)}")
    if not entries:
        hint = ". If it is a result file, give its folder" * bool(FileName.parse(path.name))
        raise AnalysisError(left_out[0] + hint if left_out else f"{path} holds no runs")
    for reason in left_out:
        warnings.warn(f"A sheet is left out: {reason}", stacklevel=2)
    return entries
