"""The workbook of all tables, and CSV files as Excel would open them."""

import codecs
import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

import analysis
from analysis.report import csv_files, workbook

AWKWARD = ["=1+1", "@SUM(A1)", "1e5", "3/11", "差分进化", "_x0041_", "#N/A", "TRUE"]


def book_of(runs, **options):
    tables = {f"table {k}": table for k, table in enumerate(analysis.tables(runs, **options))}
    sheets = {table.title: name for name, table in tables.items()}
    return io.BytesIO(workbook.of(tables)), sheets


def test_pandas_reads_the_numbers_at_full_precision_and_the_best_is_bold(frame):
    rng = np.random.default_rng(0)
    sizes = {"a": (1e-30, 5e7, 3), "b": (1e-20, 1e3, 3)}
    runs = frame(
        {
            name: {k: size * rng.uniform(1, 2, 8) for k, size in enumerate(own, 1)}
            for name, own in sizes.items()
        }
    )
    book, sheets = book_of(runs, baseline="a")
    found = pd.read_excel(book, sheets["Final error"], index_col=0)
    assert list(found) == ["a", "a std", "b", "b std", "b test"]
    errors = runs.groupby(["function", "variant"])["error"]
    means, deviations = errors.mean().unstack(), errors.std().unstack()
    problems = found.loc[["F1", "F2", "F3"]]
    np.testing.assert_allclose(problems[["a", "b"]], means, rtol=1e-14)
    np.testing.assert_allclose(problems[["a std", "b std"]], deviations, rtol=1e-14)
    assert found["b test"].tolist() == ["--", "++", "=", "1 / 1 / 1"]

    sheet = openpyxl.load_workbook(book)[sheets["Final error"]]
    bold = [cell for row in sheet.iter_rows(min_row=2) for cell in row if cell.font.bold]
    assert [cell.value for cell in bold] == pytest.approx(means.min(axis=1).tolist(), 1e-14, 0)
    assert {cell.number_format for cell in bold} == {"0.00E+00"}


def test_the_contents_list_every_table_with_its_caption(frame):
    runs = frame({name: {1: range(4), 2: range(4)} for name in "abc"}, budget=500)
    tables = analysis.tables(runs)
    stems = [f"a-name-that-is-too-long-for-a-sheet-{k}-and-ends-alike" for k in range(len(tables))]
    book = io.BytesIO(workbook.of(dict(zip(stems, tables, strict=True))))
    sheets = pd.read_excel(book, None)
    contents = sheets.pop("Contents")
    assert contents["sheet"].tolist() == list(sheets)
    assert max(map(len, sheets)) <= 31
    assert contents["caption"].tolist() == [table.caption for table in tables]
    assert [len(sheet) for sheet in sheets.values()] == [len(table.rows) for table in tables]


def test_a_label_stays_text_in_the_workbook(frame):
    book, sheets = book_of(frame({name: range(4) for name in AWKWARD}), order=AWKWARD)
    opened = openpyxl.load_workbook(book)
    cells = [cell for sheet in opened for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    headings = [unescape(cell.value) for cell in opened[sheets["Final error"]][1]]  # as Excel does
    assert [heading for heading in headings if heading in AWKWARD] == AWKWARD


@pytest.mark.parametrize("text", ["3/11", "1 / 2 / 3", "10-12"])
def test_a_count_is_kept_from_becoming_a_date(text):
    [[cell], _] = csv.reader(csv_files.of_rows([[text]], "").splitlines())
    assert cell == f" {text}"


def test_csv_has_the_mark_of_utf_8_where_it_needs_one():
    assert csv_files.encoded("a,1\n") == b"a,1\n"
    encoded = csv_files.encoded("é,b\n1 ± 2,3\n")
    assert encoded.startswith(codecs.BOM_UTF8)
    assert pd.read_csv(io.BytesIO(encoded)).to_dict("records") == [{"é": "1 ± 2", "b": 3}]


def test_a_label_in_a_frame_is_no_formula():
    written = csv_files.of_frame(pd.DataFrame({"variant": ["=1+1", "a"], "mean": [-1.5, 2]}))
    assert written == "variant,mean\n'=1+1,-1.5\na,2.0\n"
