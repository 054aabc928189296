"""Published means beside ours: the same zero, no bias, and one column for each rival."""

import numpy as np
import pytest

import analysis
from analysis.options import AnalysisOptions
from analysis.report import contents
from analysis.report.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SPREAD = np.linspace(0.9, 1.1, 20)


@pytest.fixture
def table(tmp_path):
    def write(rows, header="function,mean,std,runs"):
        (tmp_path / "X.csv").write_text(f"{header}\n{rows}")
        return tmp_path / "X.csv"

    return write


def study(runs, path, **options):
    return Study(runs, AnalysisOptions.of({"quoted": path, **options}))


def rivals(runs, path, **options):
    return study(runs, path, **options).summary.query("variant != 'ours'")


@pytest.mark.parametrize(
    ("suite", "target", "ours", "theirs", "winners"),
    [
        ("cec2017", 1e-8, 8e-9, "1.4e-14", "both"),
        ("cec2017", None, 3e-14, "0.0", "both"),
        ("cec2022", None, 3e-14, "5.0e-09", "both"),
        ("cec2017", 1e-8, 8e-9, "2.0e-08", "ours"),
        ("classic", 1e-8, 8e-9, "1.0e-30", "both"),
        ("classic", 1e-20, 8e-21, "1.0e-12", "ours"),
        ("classic", None, 1e-60, "1.0e-30", "ours"),
        ("cec2005", None, 1e-13, "1.0e-30", "theirs"),
    ],
)
def test_one_zero_for_both_sides(frame, table, suite, target, ours, theirs, winners):
    runs = frame({"ours": ours * SPREAD}, suite=suite, target=target)
    path = table(f"1,{theirs},{float(theirs) / 10},51")
    found = study(runs, path)
    [shown] = contents.results(found)
    ranks = found.ranking.ranks.set_index("variant")["mean_rank"]
    assert (
        found.comparison["verdict"].item(),
        ranks["ours"],
        {shown.header[column] for _, column in shown.bold},
        analysis.scorecard(runs, path)["status"].item(),
    ) == {
        "both": ("=", 1.5, {"ours", "X (quoted)"}, "agrees"),
        "ours": ("-", 1, {"ours"}, "differs"),
        "theirs": ("+", 2, {"X (quoted)"}, "differs"),
    }[winners]


def test_a_zero_does_not_tie_the_small_errors_that_its_table_prints(frame, table):
    runs = frame({"ours": 1e-60 * SPREAD}, suite="classic")
    ranks = study(runs, table("1,0.0,1.0e-30", "F,A,B")).ranking.ranks
    assert list(ranks["variant"]) == ["A (quoted)", "ours", "B (quoted)"]


def test_a_mean_below_our_target_is_noted(frame, table):
    runs = frame({"ours": 8e-7 * SPREAD}, suite="classic", target=1e-6, success=True)
    assert "below the target" in " ".join(study(runs, table("1,1e-9")).notes)


@pytest.fixture
def cec(frame):
    return frame({"ours": {1: 0.3 * SPREAD, 5: 3.4 * SPREAD}}, suite="cec2017")


def test_values_are_asked_about_and_keep_their_rounding(cec, table):
    path = table("1,1.00E+02,0,51\n5,5.03E+02,1e-3,51")
    for use in (study, analysis.scorecard):
        with pytest.raises(analysis.AnalysisError, match=r"X\.csv could .* --table-holds values"):
            use(cec, path)
    found = study(cec, path, table_holds="values")
    assert found.summary["mean"].tolist()[2:] == [0, 3]
    assert found.summary["rounding"].tolist()[2:] == pytest.approx([0.5, 0.5])
    assert list(found.comparison["verdict"]) == ["=", "="]
    card = analysis.scorecard(cec, path, table_holds="values")
    assert card[["printed", "status"]].values.tolist() == [["0", "agrees"], ["3", "agrees"]]
    assert list(rivals(cec, path, table_holds="errors")["mean"]) == [100, 503]
    with pytest.raises(analysis.AnalysisError, match=r"3\.1 on F5 is below"):
        study(cec, table("5,3.1"), table_holds="values")


def test_negative_values(frame, table):
    runs, path = frame({"ours": SPREAD}, suite="cec2005"), table("1,-4.49E+02\n6,3.0")
    with pytest.raises(analysis.AnalysisError, match="whose bias is -450"):
        study(runs, path)
    assert list(rivals(runs, path, table_holds="values")["mean"]) == [1]
    runs = frame({"ours": {1: SPREAD, 8: SPREAD}}, suite="classic")
    assert list(rivals(runs, table("1,2.0\n8,-12569.5"))["function"]) == [1]


@pytest.mark.parametrize(
    ("rows", "means"),
    [("1,4.1E+07", [4.1e7]), ("5,2.0E+01", [20]), ("1,1.5E+02\n5,6.2E+02\n6,5.0E+01", [150, 620])],
)
def test_the_errors_of_a_poor_algorithm_are_not_asked_about(cec, table, rows, means):
    assert list(rivals(cec, table(rows))["mean"]) == means


def test_one_column_of_values_among_errors_is_noted(cec, table):
    notes = study(cec, table("1,0.0,100.0\n5,3.1,503.1", "F,A,B")).notes
    assert "those of B look like values" in " ".join(notes)


def test_two_spellings_are_one_rival_unless_they_meet(cec, table):
    path = table("MadDE,1,1.5\nMADDE,5,2.5\njDE,1,3.5\nJDE,1,4.5", "algorithm,function,mean")
    names = [name.removesuffix(" (quoted)") for name in rivals(cec, path)["variant"]]
    assert names == ["MadDE", "MadDE", "jDE", "JDE"]


def test_a_row_with_no_algorithm_is_no_new_rival(cec, table):
    with pytest.raises(analysis.AnalysisError, match=r"2\.5 has no algorithm"):
        study(cec, table("A,1,1.5\n,5,2.5", "algorithm,function,mean"))


def test_a_row_about_a_changed_function_is_not_ours(frame, table):
    runs = frame({"ours": SPREAD}, suite="classic", shift=False)
    path = table("1,yes,1.5,1000*D\n1,no,2.5,1000*D", "function,shift,mean,budget")
    assert rivals(runs, path)[["mean", "budget"]].values.tolist() == [[2.5, 10_000]]
