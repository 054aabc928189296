"""Other people's raw runs: sheets with a row for each, and files of final errors."""

import json
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import analysis
from analysis.command import main
from analysis.io import text_files, workbooks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEADER = "algorithm,function,D,run,error\n"
TWO_RUNS = "A,5,10,1,1.5\nA,5,10,2,2.25\n"
ERRORS = np.random.default_rng(0).uniform(1, 90, (2, 14)) * [[1], [0.6]]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def put(tmp_path):
    def write(content, name="t.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
        return name

    return write


def sheet(functions, errors=(1.5, 2.25), dim=10, algorithm="A"):
    rows = (f"{algorithm},{f},{dim},{k},{e}\n" for f in functions for k, e in enumerate(errors))
    return "".join(rows)


def listed(numbers, between="\n"):
    return between.join(map(str, numbers)) + "\n"


def loaded(*outputs, **options):
    """The errors by variant and problem, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        runs = analysis.load(*outputs, **options)
    errors = runs.groupby(["variant", "problem"])["error"].agg(list).to_dict()
    return errors, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "column", "line"])
def test_the_rank_sum_test_is_scipys(put, kind):
    rows = [
        (name, 5, 10, k, e)
        for name, own in zip("AB", ERRORS, strict=True)
        for k, e in enumerate(own)
    ]
    table = pd.DataFrame(rows, columns=HEADER.strip().split(",")).sample(frac=1, random_state=0)
    if kind in ("csv", "xlsx"):
        (table.to_csv if kind == "csv" else table.to_excel)(output := f"t.{kind}", index=False)
    else:
        for name, own in zip("AB", ERRORS, strict=True):
            put(
                listed(own, "\n" if kind == "column" else " "), f"{(output := 'f')}/{name}_5_10.txt"
            )
    (row,) = analysis.compare(analysis.load(output), baseline="A").itertuples()
    expected = stats.mannwhitneyu(*ERRORS, method="asymptotic")
    assert (row.runs, row.baseline_runs) == (14, 14)
    assert (row.p_value, row.a12) == pytest.approx((expected.pvalue, expected.statistic / 14**2))


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("t.csv", "Runs at D = 10\nMethod;Func.;Trial;Final error\nA;F5;1;1,5\nA;f5;2;2,25", ""),
        ("A_D10.tsv", "No.\tF\tSeed\tBest\n1\t5\t7\t1.5\n2\t5\t8\t2.25", "columns No. are not"),
        ("t.csv", HEADER + "A,5,10,1,1.5\n" + HEADER + "A,5.0,D10,run 2,2.25", ""),
        ("t.csv", "algorithm,function,run,error\nD = 10\nA,5,1,1.5\nA,5,2,2.25", ""),
        ("t.csv", HEADER + TWO_RUNS + "A,5,10,Mean,1.9\nstd,,,,0.5", "no run: lines 4, 5"),
        ("t.csv", HEADER[:-1] + ",kind\n" + TWO_RUNS + "A,5,10,,1.9,mean", "no run: lines 4"),
    ],
)
def test_layouts_of_a_sheet(put, name, content, said):
    errors, notes = loaded(put(content, name))
    assert errors == {("A", "cec2014 F5 D10"): [1.5, 2.25]}
    assert said in notes


def test_a_workbook_with_titles_merged_cells_and_hidden_digits():
    book = openpyxl.Workbook()
    book.active.append(["Sent in May"])
    for title in ("JADE D10", "jSO 30D"):
        own = book.create_sheet(title)
        for row in (["function", "run", "error"], ["F5", 1, 1.23456789], [None, 2, 1.23456]):
            own.append(row)
        own.merge_cells("A2:A3")
        own["C2"].number_format = own["C3"].number_format = "0.00E+00"
    book.save("CEC2017.xlsx")
    errors, notes = loaded("CEC2017.xlsx")
    cells = [("JADE", "cec2017 F5 D10"), ("jSO", "cec2017 F5 D30")]
    assert errors == {cell: [1.23456789, 1.23456] for cell in cells}
    assert "A sheet is left out: CEC2017.xlsx, sheet Sheet" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("algorithm,function,D,mean,std\nA,5,10,1,2", "line 1 has no run and no error.*--quoted"),
        ("algorithm,function,D,error\nA,5,10,1", "line 1 has no run.*--quoted"),
        ("function,D,Run,Best,Mean\n5,10,51,1,2", "line 2 is the only one.*--quoted"),
        ("function,D,run,A,B\n5,10,1,1,2", "line 1 has no error.*each algorithm"),
        ("function,run,error D10,error D30\n5,1,1,2", "line 1: both error D10 and error D30"),
        (HEADER + TWO_RUNS + "A,F5,10,01,3", "line 4 is for the same run as line 2"),
        ("function,D,run,error,Size\n5,10,1,1,50\n5,10,1,2,99", "line 3.*Size=algorithm"),
        ("function,D,run,error,CR\n5,10,1,1,0.1\n5,10,2,2,0.9", "line 3 has another CR"),
        ("function,D,run,error,shift\n5,10,1,1,true", "shift=ignore"),
        ("function,run,error\n5,1,1", "line 2 has no D"),
        (HEADER + TWO_RUNS + "A,5,10,3,", "line 4: the error is empty"),
        (HEADER + TWO_RUNS + ",5,10,3,1", "line 4: the algorithm is empty"),
        (HEADER + TWO_RUNS + ",,,,1.9", "line 4: the algorithm is empty"),
        (HEADER + TWO_RUNS + "A,5,10,3,#DIV/0!", "line 4: the error '#DIV/0!' is no number"),
        (HEADER + TWO_RUNS + "A,5,10,3,NaN", "line 4: nan is no error"),
        (HEADER + TWO_RUNS + "A,5,10,3,-1", "line 4: an error cannot be -1"),
        (HEADER + TWO_RUNS + "A,5,10,Mittel,1.9", "line 4: the run 'Mittel'"),
        (HEADER + TWO_RUNS + "A,5,10,3,1,5", "line 4: '5' has no heading"),
        (HEADER + "A,31,10,1,1", "line 2: cec2014 has no function 31"),
        ("suite,function,D,run,error\nengineering,1,4,1,1", "whether its point is feasible"),
        ("suite,function,D,run,error\nCEC 2019,1,10,1,1", "cec2019, which is not one known"),
        (HEADER, "holds no runs"),
    ],
)
def test_sheets_that_are_refused(put, content, message):
    with pytest.raises(analysis.AnalysisError, match=message):
        analysis.load(put(content))


def test_columns_gives_meanings_and_keeps_settings_apart(put):
    put("alg,Aufgabe,D,Lauf,Fehler,Size,MaxFEs\nA,5,10,1,1.5,50,1e5\nA,5,10,1,2.5,99,500*D")
    columns = {"Aufgabe": "function", "Lauf": "run", "Fehler": "error", "Size": "algorithm"}
    runs = analysis.load("t.csv", columns=columns)
    expected = [["A/50", 1.5, 100_000], ["A/99", 2.5, 5000]]
    assert runs[["variant", "error", "budget"]].to_numpy().tolist() == expected


def test_the_limits_of_size(put, monkeypatch):
    put(HEADER + TWO_RUNS)
    put(listed(ERRORS[0]), "f/A_5_10.txt")
    monkeypatch.setattr(workbooks, "MAX_CELLS", 14)
    with pytest.raises(analysis.AnalysisError, match="over 14 cells"):
        analysis.load("t.csv")
    monkeypatch.setattr(text_files, "MAX_BYTES", 50)
    for output in ("t.csv", "f"):
        with pytest.raises(analysis.AnalysisError, match="MB; the limit is"):
            analysis.load(output)


def test_values_are_asked_about_and_lose_their_bias(put):
    put(HEADER + sheet([5], [503.1, 500.0]) + sheet([5], algorithm="B"))
    with pytest.raises(analysis.AnalysisError, match=r"mean of A .* --table-holds"):
        analysis.load("t.csv")
    assert analysis.load("t.csv", table_holds="errors")["error"][0] == 503.1
    with pytest.raises(analysis.AnalysisError, match=r"line 4 .* below the least value"):
        analysis.load("t.csv", table_holds="values")
    put(HEADER + sheet([5], [503.1, 500.0]))
    assert analysis.load("t.csv", table_holds="values")["error"].tolist() == [3.1, 0.0]
    with pytest.raises(analysis.AnalysisError, match="no one bias"):
        analysis.load("t.csv", table_holds="values", suite="bbob")
    put(listed([503.5, 501.0, 509.0]), "f/A_5_10.txt")
    with pytest.raises(analysis.AnalysisError, match='"holds": "values"'):
        analysis.load("f")
    put('{"holds": "values"}', "f/about.json")
    assert analysis.load("f")["error"].tolist() == [3.5, 1.0, 9.0]


@pytest.mark.parametrize(
    ("name", "suite", "written", "meant"),
    [
        ("cec2024.csv", None, [1, 2, 29], [1, 3, 30]),
        ("cec2024.csv", None, [1, 3, 30], [1, 3, 30]),
        ("cec2024.csv", "cec2017", [1, 3], [1, 3]),
        ("cec2017.csv", None, [1, 3, 29], [1, 3, 29]),
        ("cec2017.csv", None, [1, 2, 29], None),
        ("cec2017.csv", "cec2024", [1, 2, 29], [1, 3, 30]),
        ("cec2017.csv", "cec2017", [1, 2, 29], [1, 2, 29]),
        ("t.csv", "classic", ["Sphere", "Schwefel 2.22"], [1, 2]),
    ],
)
def test_how_functions_are_numbered(put, name, suite, written, meant):
    put(HEADER + sheet(written, dim=30), name)
    if meant:
        assert analysis.load(name, suite=suite)["function"].unique().tolist() == meant
    else:
        with pytest.raises(analysis.AnalysisError, match="--suite cec2024"):
            analysis.load(name, suite=suite)


def test_the_suite_is_that_of_the_runs_beside_in_either_order(put):
    stated = put(HEADER + sheet([5], algorithm="B"), "CEC2022.csv")
    put(listed([1, 3, 2]), "f/C_5_10.txt")
    for outputs in ([put(HEADER + TWO_RUNS), "f", stated], [stated, "f", "t.csv"]):
        errors, notes = loaded(*outputs)
        assert set(errors) == {(name, "cec2022 F5 D10") for name in "ABC"}
        assert notes.count("of cec2022, as the runs beside them are") == 2
    with pytest.raises(analysis.AnalysisError, match="of bbob and cec2022; --suite"):
        analysis.load("t.csv", stated, put(HEADER + TWO_RUNS, "bbob.csv"))


def test_two_files_of_one_name_stay_apart_and_a_copy_counts_once(put):
    put(HEADER + TWO_RUNS, "copy.csv")
    assert len(analysis.load(put(HEADER + TWO_RUNS), "copy.csv")) == 2
    runs = analysis.load("t.csv", put(HEADER + TWO_RUNS.replace("1.5", "7"), "u.csv"))
    assert set(runs["variant"]) == {"A [t.csv]", "A [u.csv]"}


def test_spellings_of_one_name(put):
    errors, notes = loaded(put(HEADER + "\xe9,5,10,1,1\ne\u0301,5,10,2,2\n\xc9.,5,10,1,3"))
    assert list(errors.values()) == [[3], [1, 2]]
    assert "\xe9 and \xc9. are taken for different algorithms" in notes


def test_small_errors_are_0_only_where_a_competition_says(put):
    put(HEADER + sheet([1], [1e-30, 3e-30]))
    means = [
        analysis.summary(analysis.load("t.csv", suite=s))["mean"][0] for s in ("cec2014", "classic")
    ]
    assert means == pytest.approx([0, 2e-30], abs=0)


FALLING = np.sort(ERRORS[0])[::-1].round(3).tolist()


@pytest.mark.parametrize(
    ("files", "lists", "runs", "said"),
    [
        ([FALLING], None, [1], "taken to list checkpoints"),
        ([FALLING * 2], None, [2], "taken to list checkpoints"),
        ([[*FALLING[:5], 99, *FALLING[6:]]], None, [1], "the error rises"),
        ([[5.0] + [0.0] * 15 + [300]], None, [1], "taken to be of cec2022"),
        ([FALLING], "final errors", [14], ""),
        ([[0] * 14, ERRORS[0]], None, [14, 14], "taken to list the final error of each run"),
        ([[0] * 51, [0] * 25 + [4] + [0] * 25], None, [51, 51], "the final error of each run"),
        ([[1, 7, 2, 6, 4]], None, [5], "looks like the mean"),
        ([["n/a", 1, 7, 2]], None, [3], "'n/a' is taken for a heading"),
        ([[0] * 51], None, None, '51 equal numbers.*"lists": "final errors"'),
        ([FALLING, FALLING[:13]], None, None, '13 lines .*"lists": "final errors"'),
        ([ERRORS[0, :9]], "checkpoints", None, "9 lines of 1 numbers"),
        ([["1 2", "3 4"]], "final errors", None, "one line or one column"),
        ([["run1 1", "run2 7", "run3 2", "mean 3.3"]], None, None, "labelled 'mean'"),
    ],
)
def test_final_errors_or_checkpoints(put, files, lists, runs, said):
    for function, numbers in enumerate(files, start=5):
        put(listed(numbers), f"f/A_{function}_10.txt")
    put(json.dumps({"lists": lists}), "f/about.json")
    if runs:
        errors, notes = loaded("f")
        assert list(map(len, errors.values())) == runs
        assert said in notes
    else:
        with pytest.raises(analysis.AnalysisError, match=said):
            analysis.load("f")


def test_final_errors_beside_checkpoints_and_times(put):
    put(listed(f"{error} {error}" for error in FALLING), "f/A_5_10.txt")
    put(listed(ERRORS[0]), "f/B_5_10.txt")
    put(listed(ERRORS[1, :9]), "f/time_D10_F5.txt")
    runs = analysis.load("f")
    assert runs["variant"].value_counts().to_dict() == {"A": 2, "B": 14}
    assert set(analysis.load_traces("f")["run_id"]) == set(runs["run_id"][runs["variant"] == "A"])


def test_nothing_is_made_up_for_what_needs_evaluations(put):
    put(HEADER + sheet([1], [0, 0, 2]) + sheet([1], [0, 1, 3], algorithm="B"))
    runs, traces = analysis.load("t.csv", suite="cec2022"), analysis.load_traces("t.csv")
    summary = analysis.summary(runs)
    assert runs[["evaluations", "evaluations_to_target"]].isna().all(axis=None)
    assert summary["successes"].tolist() == [2, 1]
    assert summary[["mean_evaluations", "fe_sr", "ert", "budget"]].isna().all(axis=None)
    for attempt, message in [
        (lambda: analysis.compare(runs, metric="evaluations"), "of A, B only the final errors"),
        (lambda: analysis.mean_ranks(summary, "ert"), "only the final errors"),
        (lambda: analysis.official_score(runs, "cec2022"), "only the final errors"),
        (lambda: analysis.figures.ecdf(runs), "only the final errors"),
        (lambda: analysis.u_score(runs, traces), "every run's trace"),
        (lambda: analysis.write_ioh(runs, traces, "out"), "its final error"),
        (lambda: analysis.write_cec(runs, traces, "out"), "no traced runs"),
    ]:
        with pytest.raises(analysis.AnalysisError, match=message):
            attempt()
    scores = analysis.official_score(analysis.load("t.csv", suite="cec2017"), "cec2017")
    assert "an unknown budget" in scores["departures"][0]


def test_imported_instances_and_seeds_pair_nothing(put, capsys):
    rows = (f"{name},1,2,{k},{k},{k + 0.5}\n" for name in "AB" for k in (1, 2, 3))
    put("algorithm,function,D,instance,seed,error\n" + "".join(rows), "bbob.csv")
    assert analysis.compare(analysis.load("bbob.csv"), test="signedrank").empty
    assert main(["bbob.csv", "--test", "signedrank", "--no-report"]) == 0
    assert "Imported runs have no seeds" in capsys.readouterr().out


def test_a_sheet_is_asked_about_its_numbers_beside_runs_of_2024(put):
    put(listed(f"{k} {k}" for k in range(1000, 0, -1)), "cec2024/B_2_30.txt")
    with pytest.raises(analysis.AnalysisError, match="--suite cec2017 if"):
        analysis.load("cec2024", put(HEADER + sheet([1, 5], dim=30)))
    runs = analysis.load("cec2024", put(HEADER + sheet([2, 29], dim=30)))
    assert set(runs["function"]) == {3, 30}


def test_the_whole_report_beside_a_sweep(put, sweep, tmp_path, capsys):
    grid = ("algorithms=lshade", "dims=2", "functions=1", "instances=1,2,3", "budget=2000")
    assert sweep("+sweep=bbob", *grid, "output=mine") == 0
    put(HEADER.replace("error", "Fehler") + sheet([1], [1e-9, 2e-9, 3e-9], dim=2))
    given = ["t.csv", "mine", "--columns", "Fehler=error"]
    assert main([*given, "--list"]) == 0
    assert main([*given, "--metric", "ert"]) == 2
    capsys.readouterr()
    assert main(given) == 0
    assert "Of A only the final errors are known" in capsys.readouterr().out
    report = tmp_path / "t-report"
    assert pd.read_csv(report / "summary.csv")["mean"].tolist() == [0, 0]  # both reached the target
    comparison = pd.read_csv(report / "comparisons.csv")
    assert comparison[["p_value", "unequal_instances"]].to_numpy().tolist() == [[1, False]]
    figures = {path.stem for path in report.glob("figures/*.png")}
    assert {"final-errors", "convergence", "run-lengths"} <= figures
    assert [path.name for path in report.glob("ioh/*")] == ["lshade-bin-restarts-true"]
    analysis.write_coco(analysis.load("mine"), "alone")
    name = "lshade-bin-restarts-true/bbobexp_f1.info"
    assert (report / "coco" / name).read_text() == (tmp_path / "alone" / name).read_text()


@pytest.mark.parametrize("titles", [("JADE D=10", "SHADE D=10"), ("D=10", "SHADE")])
def test_blocks_that_may_be_algorithms_are_not_merged(put, titles):
    blocks = "function,run,error\n{}\n1,1,1.5\n1,2,2.5\n{}\n1,3,7.5\n1,4,8.5\n"
    with pytest.raises(analysis.AnalysisError, match=r"several titles.*SHADE \(from line 6\)"):
        analysis.load(put(blocks.format(*titles)))
    errors, _ = loaded(put(blocks.format("JADE D=10", "D=30"), "JADE D50.csv"))
    assert list(errors) == [("JADE", "cec2014 F1 D10"), ("JADE", "cec2014 F1 D30")]


def test_a_sheets_title_overrules_the_files_name():
    with pd.ExcelWriter("A D10.xlsx") as book:
        rows = pd.DataFrame({"function": 5, "run": [1, 2], "error": [1.5, 2.5]})
        rows.to_excel(book, sheet_name="D30", index=False)
    assert set(analysis.load("A D10.xlsx")["dim"]) == {30}


def test_a_numbered_run_with_the_word_mean_is_not_dropped(put):
    rows = "".join(
        f"{n},5,10,{k},1.5{k},{c}\n" for n, c in [("A", "mean"), ("B", "x")] for k in "12"
    )
    name = put(f"algorithm,function,D,run,error,centre\n{rows}")
    with pytest.raises(analysis.AnalysisError, match="line 2 has a run's number, but 'mean'"):
        analysis.load(name)
    assert len(analysis.load(name, columns={"centre": "ignore"})) == 4


@pytest.mark.parametrize(
    ("cell", "budget"),
    [("1,500,000", 1_500_000), ("2.500", 2500), ("10,000*D", 100_000), ("1.500e5", 150_000)],
)
def test_a_budget_may_have_marks_for_its_thousands(put, cell, budget):
    rows = "".join(f'A,5,10,{k},1.5{k},"{cell}"\n' for k in (1, 2))
    assert set(analysis.load(put(f"{HEADER.strip()},budget\n{rows}"))["budget"]) == {budget}
