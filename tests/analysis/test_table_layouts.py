"""Published tables: headings that are understood or asked about, and spreadsheets."""

import re
import shlex
import zipfile

import openpyxl
import pytest

import analysis
from analysis.io import printed_tables
from analysis.options import AnalysisOptions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def cells(path, **options):
    table = printed_tables.read(path, **options)
    table = table.reindex(columns=["algorithm", "function", "dim", "mean", "std"], fill_value="")
    return sorted(" ".join(filter(None, row)) for row in table.itertuples(index=False))


@pytest.fixture
def read(tmp_path):
    def of(content, **options):
        (tmp_path / "t.csv").write_text(content, encoding="utf-8")
        return cells(tmp_path / "t.csv", **options)

    return of


@pytest.mark.parametrize(
    "content",
    [
        "algorithm,function,Mean_D10,Std_D10,Mean_D30,Std_D30\nA,F1,1.5,0.1,2.5,0.2",
        "algorithm,func_id,Dimensionality,mean,std\nA,F1,10,1.5,0.1\nA,F1,30D,2.5,0.2",
        "algorithm,F,Mean-D10,Std-D10,Mean-D30,Std-D30\nA,F1,1.5,0.1,2.5,0.2",
        "F,D,A-mean,A.std\nF1,10,1.5,0.1\nF1,30,2.5,0.2",
        "algorithm,F,D,Mean fitness,Std,Mean time\nA,F1,10,1.5,0.1,9.5\nA,F1,30,2.5,0.2,9.5",
        ",A (10D),A (30D)\nF1,1.5 ± 0.1,2.5 ± 0.2",
        "Problem,Mean_A_D10,Std_A_D10,Mean_A_D30,Std_A_D30\nF1,1.5,0.1,2.5,0.2",
        "F,A D10,Std,A D30,Std\n,[3],,[4],\nF1,1.5,0.1,2.5,0.2",
        'F,"\uff21\nD10",**A** D30\nF1,**1.5** (0.1),2.5 (0.2)',
        "No.,Function,D,A\n1,F1,10,1.5 (0.1)\n2,F1,30,2.5 (0.2)",
        "No.,Function,D,A\nF1,Sphere,10,1.5 (0.1)\nF1,Sphere,30,2.5 (0.2)",
        "F,A,,,\n,D=10,,D=30,\n,Mean,Std,Mean,Std\nF1,1.5,0.1,2.5,0.2",
        ",A D10,,A D30,\nFunction,Mean,Std,Mean,Std\nF1,1.5,0.1,2.5,0.2",
        "F,D,,A\n,,Mean,1.5\nF1,10,Std,0.1\n,,Rank,1\n,,Mean,2.5\nF1,30,Std,0.2\n,,Rank,1",
        "F,D,,A\n,,Mean,1.5\n,,Std,0.1\nF1,10,Best,1\n,,Mean,2.5\n,,Std,0.2\nF1,30,Best,1",
        "F,D,,A\nF1,10,Best,1\n,,Mean,1.5\n,,Std,0.1\n,,Average,9\nF1,30,Best,1\n,,Mean,2.5\n,,Std,0.2",
        "F,D,A\nF1,10,\nMean,,1.5\nStd,,0.1\nF1,30,\nMean,,2.5\nStd,,0.2",
        "F,D,A\nF1,10,1.5\nStd,,0.1\nF1,30,2.5\nStd,,0.2\nAverage,,2",
        "On 10-dimensional problems\nF,A\nF1,1.5 (0.1)\n30 dimensions\nF1,2.5 (0.2)",
        "F,A\nD = 10\nF1,1.5 (0.1)\nD = 30\nF1,2.5 (0.2)",
        "Table 1: 10D\nF,A\nF1,1.5 (0.1)\n\nTable 2: 30D\nF,F*,A\nF1,100,2.5 (0.2)",
        "D,F,Index,A\n10,F1,Mean,1.5\n,,SR,9\n,,Std,0.1\n30,F1,Mean,2.5\n,,Std,0.2\n,Average,,2",
    ],
)
def test_layouts_with_two_dims(read, content):
    assert read(content) == ["A F1 10 1.5 0.1", "A F1 30 2.5 0.2"]


def test_a_rival_may_be_named_by_one_letter(read):
    assert read("F,B,C,D\n1,1.5,2.5,3.5") == ["B 1 1.5", "C 1 2.5", "D 1 3.5"]


def test_a_rivals_name_may_end_in_best(read):
    assert read("F,DE-best,jDE100\n1,1.5,2.5") == ["DE-best 1 1.5", "jDE100 1 2.5"]


def test_values_on_bbob_are_asked_about(frame, tmp_path):
    (tmp_path / "t.csv").write_text("F,A\n1,79.48\n2,-209.88")
    runs = frame({"ours": {1: [1, 2], 2: [1, 2]}}, suite="bbob")
    with pytest.raises(analysis.AnalysisError, match=r"errors, or values.*-209\.88 on F2"):
        analysis.tables(runs, quoted=tmp_path / "t.csv")


def test_files_of_values_that_end_on_their_bias_are_asked_about(tmp_path):
    (tmp_path / "A_1_10.txt").write_text("1.0000e+02 1.0000e+02\n" * 14)
    with pytest.raises(analysis.AnalysisError, match="could be an error, or a value"):
        analysis.load(tmp_path)


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("function,Size,mean\n1,30,1.5", ["1 30 1.5"]),
        ("F,Size,A\n1,30,1.5\n2,30,2.5", ["A 1 30 1.5", "A 2 30 2.5"]),
        (",F,A\n30,1,1.5", ["A 1 30 1.5"]),
        ("function,Case,mean\n1,2,1.5\n1,3,2.5", ["1 2 1.5", "1 3 2.5"]),
        ("function,Set,mean\n1,CEC 2017,1.5", ["1 1.5"]),
        ("Results\nTask id,A,B\n1,1.5,2.5", ["A 1 1.5", "B 1 2.5"]),
        (",A,B\n1,1.5,2.5", ["A 1 1.5", "B 1 2.5"]),
        ("algorithm,function,Result\nA,1,1.5", ["A 1 1.5"]),
        ("F,Name,A\n1,Sphere,1.5", ["A 1 1.5"]),
        ("F,A mean,A SR\n1,1.5,0.5", ["A 1 1.5", "A SR 1 0.5"]),
        ("F,A,A\n1,1.5,2.5", ["A 1 1.5"]),
        ("F,MeanD10\n1,1.5", ["MeanD10 1 1.5"]),
        ("F,JADED30\n1,1.5", ["JADED30 1 1.5"]),
        ("F,SD_DE\n1,1.5", ["SD_DE 1 1.5"]),
        ("F,FEs\n1,5000\n2,5000\n3,5000", ["FEs 1 5000", "FEs 2 5000", "FEs 3 5000"]),
    ],
)
def test_a_refusal_gives_the_option_that_helps(read, content, wanted):
    with pytest.raises(analysis.AnalysisError, match=r"t\.csv") as refusal:
        read(content)
    option = re.search(r"--columns ('.*?'|[\w=]+)", str(refusal.value))[1]
    columns = AnalysisOptions.of({"columns": shlex.split(option)}).columns
    assert read(content, columns=columns) == wanted


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("D,function,mean\n10,1,1.5\n,2,2.5", "line 3 has no D"),
        ("F,A,,B,\n,10,30,10,30\n1,1.5,2.5,3.5,4.5", "line 2 could give each column's D"),
        ("F,A\nn = 30\n1,1.5", "line 2 could give D, or the number of runs"),
        ("F,D,A\nF1,10,1.5\n,30,2.5", "line 3 has no function"),
        ("F,D,,A\n,10,Mean,1.5\nF1,30,Mean,2.5\n,50,Mean,3.5", "line 2 has no function"),
        ("F,A,B\nF1,1.5,2.5\n,HSES,jSO\nF2,1.5,2.5", "line 3 could name other rivals"),
    ],
)
def test_a_doubtful_line_is_refused(read, content, message):
    with pytest.raises(analysis.AnalysisError, match=message):
        read(content)


@pytest.mark.parametrize("cell", ["n/a", "NaN", "nan ± nan", "N/A (N/A)", "\u2014", "#DIV/0!"])
@pytest.mark.parametrize("table", ["F,A,B\n1,{},2.5", "algorithm,F,mean\nA,1,{}\nB,1,2.5"])
def test_a_cell_with_no_number_is_named_and_left_out(read, table, cell):
    with pytest.warns(UserWarning, match="line 2: '.*' as the mean of A"):
        assert read(table.format(cell)) == ["B 1 2.5"]


def test_ranks_in_brackets_are_no_deviations(read):
    with pytest.warns(UserWarning, match="could be ranks"):
        assert read("F,A,B\n1,5.5E+01 (1),5.6E+01 (2)") == ["A 1 5.5e+01", "B 1 5.6e+01"]
    assert read("F,A,B\n1,55 (1),56 (2)") == ["A 1 55 1", "B 1 56 2"]


def test_a_raised_power_of_ten(read):
    assert read("F,A\n1,1.2\xd710\u207b\xb3 ± 3\xd710\u2074") == ["A 1 1.2e-3 3e4"]


@pytest.mark.parametrize(
    ("name", "title"), [("t.csv", "CEC 2014, D = 30\n"), ("cec14_D30.csv", "")]
)
def test_a_table_for_another_suite_or_dim_does_not_stand_beside_the_runs(
    frame, tmp_path, name, title
):
    (tmp_path / name).write_text(f"{title.replace(',', '')}F,A\n1,1.5")
    runs = frame({"ours": [1, 2]}, suite="cec2014", dim=30)
    assert "A (quoted)" in str(
        [table.header for table in analysis.tables(runs, quoted=tmp_path / name)]
    )
    for other in (runs.assign(suite="cec2017"), runs.assign(dim=10)):
        with pytest.raises(analysis.AnalysisError, match="it is for suite cec2014; dim 30"):
            analysis.tables(other, quoted=tmp_path / name)


def test_a_table_of_cec_2017_that_may_be_renumbered_is_named(frame, tmp_path):
    (tmp_path / "t.csv").write_text("function,mean\n" + "".join(f"{k},1.5\n" for k in range(1, 30)))
    with pytest.warns(UserWarning, match="has F2 and no F30"):
        analysis.scorecard(frame({"ours": [1, 2]}, suite="cec2017"), tmp_path / "t.csv")


def test_a_mean_stays_if_only_its_deviation_is_no_number(read):
    with pytest.warns(UserWarning, match="'nan' as the std of A"):
        assert read("F,A,B\n1,1.5 ± nan,2.5 (-)") == ["A 1 1.5", "B 1 2.5"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def saved(tmp_path):
    """Saves a workbook, with a change to its first sheet's XML."""

    def save(book, old=b"", new=b""):
        book.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
            zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out,
        ):
            for name in plain.namelist():
                content = plain.read(name)
                if old and name.endswith("sheet1.xml"):
                    content, count = re.subn(old, lambda _: new, content)
                    assert count == 1
                out.writestr(name, content)
        return tmp_path / "t.xlsx"

    return save


TWO_ROWS = [["F", "A"], [1, 1.5], [2, 2.5]]


def test_cells_that_are_merged_downwards(saved):
    book = workbook(S=[["algorithm", "D", "F", "mean"], ["A", 10, 1, 1.5], [None, None, 2, 2.5]])
    book["S"].merge_cells("A2:A3")
    book["S"].merge_cells("B2:B3")
    assert cells(saved(book)) == ["A 1 10 1.5", "A 2 10 2.5"]


def test_a_merged_header(saved):
    book = workbook(S=[["F", "D", "A"], [None, None, "Mean", "Std"], [1, 10, 1.5, 0.1]])
    for merged in ("A1:A2", "B1:B2", "C1:D1"):
        book["S"].merge_cells(merged)
    assert cells(saved(book)) == ["A 1 10 1.5 0.1"]


@pytest.mark.parametrize("stored", [b"<v/>", b"<v>0</v>"])
def test_a_formula_with_no_stored_value_is_named(saved, stored):
    book = workbook(S=[*TWO_ROWS, [3, "=B2+B3"]])
    with pytest.warns(UserWarning, match="no value is stored for the formula in B4"):
        assert cells(saved(book, rb"<v ?/>|<v></v>", stored)) == ["A 1 1.5", "A 2 2.5"]
    assert cells(saved(book, rb"<v ?/>|<v></v>", b"<v>4</v>"))[2] == "A 3 4"


def test_a_stale_dimension_tag(saved):
    path = saved(workbook(S=TWO_ROWS), b'ref="A1:B3"', b'ref="A1:B2"')
    assert cells(path) == ["A 1 1.5", "A 2 2.5"]


def test_a_sheet_for_each_dim(saved):
    sheets = {"Notes": [["From the paper"]], "D10": TWO_ROWS[:2], "30D": [["F", "A"], [1, 2.5]]}
    book = workbook(**sheets, Last=[["F", "D", "A"], [1, 50, 3.5]])
    with pytest.warns(UserWarning, match="sheet Notes is left out"):
        assert cells(saved(book)) == ["A 1 10 1.5", "A 1 30 2.5", "A 1 50 3.5"]
    with pytest.raises(analysis.AnalysisError, match=r"sheet T, line 2 .* sheet S, line 2"):
        cells(saved(workbook(S=TWO_ROWS, T=[["F", "A"], [1, 2.5]])))


def test_a_sheet_may_be_titled_by_a_bare_dim_but_not_as_deviations(saved):
    assert cells(saved(workbook(**{"30": TWO_ROWS[:2]}))) == ["A 1 30 1.5"]
    with pytest.raises(analysis.AnalysisError, match="could hold deviations"):
        cells(saved(workbook(Std=TWO_ROWS)))


def test_what_is_hidden_is_named_and_left_out(saved):
    rows = [["F", "D", "A", "B"], [1, 10, 1.5, 7.5], [2, 10, 2.5, 8.5]]
    book = workbook(Old=[["F", "A"], [1, 9.5]], S=rows)
    book.active, book["Old"].sheet_state = 1, "hidden"
    for hidden in (
        book["S"].row_dimensions[3],
        *map(book["S"].column_dimensions.__getitem__, "BD"),
    ):
        hidden.hidden = True
    with pytest.warns(UserWarning) as said:
        assert cells(saved(book)) == ["A 1 10 1.5"]
    for fact in ("Old is hidden", "hidden rows 3 ", "hidden columns B "):
        assert any(fact in str(warning.message) for warning in said)


def test_number_formats(saved):
    shown = [
        (1234567, "0.00E+00_ ", "1.23e+06"),
        (1234567, "0.00e+00", "1.23e+06"),
        (1234567, "0.00E+00;[Red]\\-0.0E+00", "1.23e+06"),
        (-1234567, "0.00E+00;[Red]\\-0.0E+00", "-1.2e+06"),
        (1234567, '[Blue]0.00E+00" ; 0.0"', "1.23e+06"),
        (9999, "0.00E+00_)", "1.00e+04"),
        (12345, "##0.0E+0", "1.23e+04"),
        (1234567, "#,##0,", "1.235e+06"),
        (1234.5, "#,##0.00_ ", "1234.50"),
        (0.12345, "0.0%", "0.123"),
        (0.125, "0.00", "0.13"),
        (0.003, "0.00", "0.003"),
        (0.00012345, "[<0.001]0.0E+00;0.00", "1.2e-04"),
        (5.12345, "[<0.001]0.0E+00;0.00", "5.12"),
        (0, '0.00E+00;-0.00E+00;"-"', "0.00e+00"),
    ]
    book = workbook(S=[["F", "mean"], *([k, row[0]] for k, row in enumerate(shown, start=1))])
    for line, (_, number_format, _) in enumerate(shown, start=2):
        book["S"].cell(line, 2).number_format = number_format
    assert list(printed_tables.read(saved(book))["mean"]) == [row[2] for row in shown]


def test_a_small_file_that_stands_for_a_huge_one(saved):
    book = workbook(S=TWO_ROWS)
    with pytest.raises(analysis.AnalysisError, match="bytes once unpacked"):
        cells(saved(book, b"<sheetData>", b"<sheetData>" + b" " * 51_000_000))
    merged = b'</sheetData><mergeCells><mergeCell ref="C1:XFD1048576"/></mergeCells>'
    assert cells(saved(book, b"</sheetData>", merged)) == ["A 1 1.5", "A 2 2.5"]
