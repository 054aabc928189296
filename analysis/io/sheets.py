"""A text table or a spreadsheet, as rows of text with their line numbers."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from analysis.io import text_files
from analysis.options import AnalysisError

Rows = list[tuple[int, list[str]]]
_MAX_CELLS = 1_000_000


def readings(path: Path) -> Iterator[Rows]:
    """A spreadsheet's one reading, or a text file's with each separator in turn."""
    try:
        text_files.check_size(path.stat().st_size, str(path))
        raw = path.read_bytes()
    except OSError as error:
        raise AnalysisError(f"{path}: {error.strerror}") from None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise AnalysisError(f"{path} is an old Excel file. Save it as .xlsx or .csv")
    if raw.startswith(b"PK\x03\x04"):
        yield _without_blanks(_workbook(raw, path))
        return
    lines = text_files.lines(raw, str(path))
    for separator in ",;\t|":
        kept = ["" if line.startswith("#") else line for line in lines]
        reader = csv.reader(kept, delimiter=separator, skipinitialspace=True)
        try:
            yield _without_blanks(
                [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
            )
        except csv.Error as error:
            raise AnalysisError(f"{path}, line {reader.line_num}: {error}") from None


def _without_blanks(rows: Rows) -> Rows:
    """Nor comments, nor the rule under a Markdown table's header."""
    return [
        (line, row)
        for line, row in rows
        if not all(re.fullmatch(r"(:?--+:?)?", cell) for cell in row) and not row[0].startswith("#")
    ]


def _shown(cell: Any) -> str:
    """As the spreadsheet shows it, since the digits matter."""
    form = re.fullmatch(r"[#,]*0(?:\.(0+))?(E[-+]0+)?", str(cell.number_format))
    if form and isinstance(cell.value, int | float):
        return format(cell.value, f".{len(form[1] or '')}{'e' if form[2] else 'f'}")
    return "" if cell.value is None else text_files.plain_signs(str(cell.value)).strip()


def _workbook(raw: bytes, path: Path) -> Rows:
    import openpyxl

    try:
        sheets = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets
        rows, count = [], 0
        for line, row in enumerate(sheets[0].iter_rows(), start=1):
            if (count := count + len(row) + 1) > _MAX_CELLS:
                raise ValueError(f"it has more than {_MAX_CELLS:,} cells")
            rows.append((line, [_shown(cell) for cell in row]))
    except Exception as error:  # a damaged file fails in many ways
        raise AnalysisError(f"{path} cannot be read as an xlsx file: {error}") from None
    if len(sheets) > 1:
        warnings.warn(f"{path}: only the first sheet, {sheets[0].title}, is read", stacklevel=2)
    return rows
