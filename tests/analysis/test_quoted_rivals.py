"""A quoted rival: which of our problems its rows are about, and its test against our runs."""

import numpy as np
import pytest
from scipy import stats

import analysis
from analysis.options import AnalysisOptions
from analysis.report.study import Study


@pytest.fixture
def study(tmp_path):
    def of(runs, table, **options):
        (tmp_path / "t.csv").write_text(table)
        return Study(runs, AnalysisOptions.of(options | {"quoted": tmp_path / "t.csv"}))

    return of


def quoted(study):
    rows = study.summary[study.summary["quoted"].eq(True)]
    return list(zip(rows["variant"], rows["problem"], rows["mean"], strict=True))


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_the_p_value_is_welchs_on_the_rivals_own_runs(frame, study, scale):
    rng = np.random.default_rng(0)
    ours, theirs = rng.normal(50, 9, 8), rng.normal(42, 3, 30)
    figures = f"{theirs.mean() * scale:.15e},{theirs.std(ddof=1) * scale:.15e}"
    table = f"function,mean,std,runs,budget\n1,1.5,,,9\n2,{figures},30,10\n3,{figures},30,9"
    runs = frame({"ours": dict.fromkeys((1, 2, 3), ours * scale)}, budget=9)
    rows = study(runs, table).comparison
    expected = stats.ttest_ind(ours, theirs, equal_var=False).pvalue
    assert rows["p_value"].tolist() == pytest.approx([expected] * 2)
    shown = ["function", "baseline", "runs", "baseline_runs", "verdict", "unequal_budgets"]
    assert rows[shown].values.tolist() == [
        [2, "ours", 30, 8, "+", True],
        [3, "ours", 30, 8, "+", False],
    ]


@pytest.mark.parametrize(("mean", "verdict"), [("2.0", "="), ("2.1", "-"), ("1.9", "+")])
def test_without_any_spread_only_rounding_can_tie(frame, study, mean, verdict):
    found = study(frame({"ours": [2.04] * 5}), f"function,mean,std,runs\n1,{mean},0,5")
    assert found.comparison["verdict"].tolist() == [verdict]


def test_rows_find_their_problem_by_its_label_or_else_as_the_suite_has_it(frame, study):
    runs = frame({"ours": {1: [1, 2, 3, 4]}}, suite="classic")
    runs["problem"] = ["classic F1 D10"] * 2 + ["classic F1 D10 shifted"] * 2
    runs["shift"] = [False, False, True, True]
    by_label = study(runs, "variant,crossover,problem,mean\nA,exp,classic F1 D10 shifted,1.5")
    assert quoted(by_label) == [("A/exp (quoted)", "classic F1 D10 shifted", 1.5)]
    assert "taken to be for" not in str(by_label.notes)
    by_number = study(runs, "Who,F,shift,mean\nA,1,yes,1.5\nB,1,no,2.5", columns={"Who": "variant"})
    assert quoted(by_number) == [("B (quoted)", "classic F1 D10", 2.5)]
    assert "taken to be for dim 10" in str(by_number.notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("suite,function,mean\nclassic,1,1.5", "needs a column `dim`"),
        ("function,dim,mean\n1,10,1.5\n1,10,2.5", r"two means of t \(quoted\) on classic F1 D10"),
        ("suite,function,dim,mean\nclassic,1,10,1.5\n,1,30,2.5", "has no suite"),
        ("variant,function,dim,mean\nA,1,10,1.5\n,1,30,2.5", "has no algorithm"),
    ],
)
def test_rows_that_fit_no_one_cell_are_refused(frame, study, table, message):
    runs = frame({"ours": [1, 2, 3, 4]}, suite="classic", dim=[10, 10, 30, 30])
    with pytest.raises(analysis.AnalysisError, match=message):
        study(runs, table)


def test_a_negative_error_is_left_out_and_the_rows_after_it_stay(frame, study):
    runs = frame({"ours": {1: [1, 2], 3: [1, 2]}}, suite="cec2017")
    found = study(runs, "F,A\n1,-2.5\n3,1.5")
    assert quoted(found) == [("A (quoted)", "cec2017 F3 D10", 1.5)]
    assert "no error is negative" in str(found.notes)
    assert "has F2" not in str(found.notes)


def test_values_of_your_objective_lose_its_optimum(frame, study):
    runs = frame({"ours": [1, 2]}, suite="user", problem="beam D10", optimum=40.0)
    assert quoted(study(runs, "problem,mean\nbeam D10,41.5", table_holds="values"))[0][2] == 1.5


@pytest.mark.parametrize(("printed", "deviation"), [("2e-14", 0.0), ("3e-07", 3e-7)])
def test_a_mean_that_counts_as_0_loses_only_a_deviation_that_does_too(
    frame, study, printed, deviation
):
    found = study(frame({"ours": [1, 2]}, suite="cec2017"), f"function,mean,std\n1,1e-14,{printed}")
    assert found.summary.iloc[-1][["mean", "std"]].tolist() == [0, deviation]


def test_a_truncated_figure_may_be_a_whole_unit_off(frame, study):
    found = study(frame({"ours": [1, 2]}), "function,mean,digits\n1,1.5,truncated")
    assert found.summary["rounding"].iloc[-1] == pytest.approx(0.1)


def test_a_problems_option_must_be_ours_where_the_table_gives_one(frame, study):
    runs = frame({"ours": [1, 2]}, suite="linkage", alpha=1e6, shift=True)
    table = "algorithm,F,alpha,shift,mean\nA,1,1e12,,1.5\nB,1,1e6,yes,2.5\nC,1,,1,3.5"
    assert [rival for rival, *_ in quoted(study(runs, table))] == ["B (quoted)", "C (quoted)"]


def test_each_of_several_rivals_may_be_spelled_in_two_ways(frame, study):
    runs = frame({"ours": {1: [1, 2], 2: [1, 2]}})
    found = study(runs, "algorithm,F,mean\nAb,1,1.5\nAB,2,1.5\nCd,1,1.5\nCD,2,1.5")
    assert {rival for rival, *_ in quoted(found)} == {"Ab (quoted)", "Cd (quoted)"}


@pytest.mark.parametrize(("tiny", "slack_of_0"), [("1e-3", 1e-8), ("1e-30", 0)])
def test_a_printed_0_is_exact_only_beside_errors_under_1e_8(frame, study, tiny, slack_of_0):
    found = study(frame({"ours": [1, 2]}, suite="classic"), f"F,A,B,C\n1,0,{tiny},1.5")
    slack = found.summary["rounding"].iloc[[1, 3]].tolist()
    assert slack == pytest.approx([slack_of_0, 0.05], rel=1e-6, abs=0)


@pytest.mark.parametrize(("digits", "mean"), [("", 0), ("truncated", 1e-8)])
def test_1e_8_is_solved_unless_it_is_truncated(frame, study, digits, mean):
    found = study(frame({"ours": [1, 2]}, suite="cec2022"), f"F,mean,digits\n1,1e-8,{digits}")
    assert quoted(found)[0][2] == mean
