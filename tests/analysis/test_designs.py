"""Infeasible runs in tests and ranks, and the tables and figures of design problems."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
import de
from analysis.command import main


def runs_of(outcomes, optimum=None, **columns):
    """From {variant: [value, or (value, violation), ...]}, on a user's problem with steps."""
    rows = [
        {"variant": variant, "seed": seed, "value": value, "violation": violation}
        for variant, own in outcomes.items()
        for seed, (value, violation) in enumerate(
            o if isinstance(o, tuple) else (o, 0) for o in own
        )
    ]
    runs = pd.DataFrame(rows).assign(error=lambda runs: runs["value"] - (optimum or 0))
    place = {"suite": "user", "function": 0, "dim": 2, "problem": "beam D2", "steps": "[1, 0]"}
    return runs.assign(**place | {"optimum": optimum} | columns)


def titled(runs, title, **options):
    return next(table for table in analysis.tables(runs, **options) if table.title == title)


@pytest.mark.parametrize("metric", ["error", "evaluations"])
def test_the_rank_sum_test_is_scipys_on_the_order_of_debs_rules(metric):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(2, 15)) + 9
    violations = rng.random((2, 15)) * (rng.random((2, 15)) < [[0.7], [0.2]])
    values -= 5 * (violations > 0)
    pairs = [list(zip(*own, strict=True)) for own in zip(values, violations, strict=True)]
    runs = runs_of(dict(zip("ab", pairs, strict=True)), evaluations=100, success=False)
    [row] = analysis.compare(runs, baseline="b", metric=metric).itertuples()
    expected = stats.mannwhitneyu(*np.where(violations > 0, 100 + violations, values))
    assert row.p_value == pytest.approx(expected.pvalue)
    assert row.verdict == "-"


@pytest.mark.parametrize("test", ["ranksum", "signedrank"])
def test_of_two_infeasible_runs_that_of_lower_violation_is_better(test):
    runs = runs_of({"a": [(9, 0.1)] * 8, "b": [(1, 0.2)] * 8})
    assert analysis.compare(runs, "b", test=test)["verdict"].item() == "+"


def test_in_the_signed_rank_test_a_pair_with_one_infeasible_run_differs_most():
    ours = [(0, 1e-9)] * 5 + [1, 2, 3]
    theirs = [5] * 5 + [1e5, 1e6, 1e7]
    [row] = analysis.compare(runs_of({"a": ours, "b": theirs}), "b", test="signedrank").itertuples()
    differences = [9] * 5 + [-1, -2, -3]
    expected = stats.wilcoxon(differences, method=stats.PermutationMethod()).pvalue
    assert row.p_value == pytest.approx(expected)


def test_an_infeasible_run_ranks_after_nan_and_is_no_success():
    runs = runs_of({"a": [(0, 0.1)] * 5, "b": [np.nan] * 5}, optimum=0)
    assert analysis.compare(runs, "b")["verdict"].item() == "-"
    assert analysis.summary(runs)["successes"].tolist() == [0, 0]
    flagged = runs.drop(columns=["violation", "steps"]).assign(feasible=runs["violation"] == 0)
    assert analysis.compare(flagged, "b")["verdict"].item() == "-"


RANKED = {
    "best": [7, 8, 9],
    "second": [7, 8, 10],
    "once": [1, 2, (0, 0.5)],
    "once, higher": [1, 3, (0, 0.5)],
    "once, further out": [0, 1, (0, 0.6)],
    "never": [(-5, 0.01)] * 3,
}


def test_feasibility_breaks_the_ties_of_another_metric():
    summary = analysis.summary(runs_of({"a": [(0, 1)], "b": [5]}, success=False))
    assert analysis.mean_ranks(summary, "ert")["variant"].tolist() == ["b", "a"]


def test_runs_that_stopped_at_their_target_are_tied_in_the_ranks():
    runs = runs_of({"a": [1 + 2e-9], "b": [1 + 8e-9]}, optimum=1, target=1e-8)
    assert analysis.mean_ranks(analysis.summary(runs))["mean_rank"].tolist() == [1.5, 1.5]


def test_a_papers_table_keeps_d_where_it_tells_designs_apart():
    runs = pd.concat([runs_of({"a": [1]}, dim=dim, problem=f"beam D{dim}") for dim in (2, 4)])
    assert [row[0] for row in titled(runs, "Final value").grid.rows] == ["beam D2", "beam D4"]


def test_ranks_follow_the_feasible_share_then_the_violation_then_the_mean():
    ranks = analysis.mean_ranks(analysis.summary(runs_of(RANKED)))
    assert dict(zip(ranks["variant"], ranks["mean_rank"], strict=True)) == {
        name: rank for rank, name in enumerate(RANKED, 1)
    }


@pytest.mark.parametrize("metric", ["error", "ert"])
@pytest.mark.parametrize("first", range(5))
def test_best_of_chooses_in_that_order_too(first, metric):
    runs = runs_of(
        dict(list(RANKED.items())[first:]), algorithm="de", crossover="bin", success=False
    )
    runs["CR"] = runs["variant"].map({name: 1 - k / 10 for k, name in enumerate(RANKED)})
    runs["variant"] = "de/bin CR=" + runs["CR"].astype(str)
    assert set(analysis.best_of(runs, "CR", metric)["CR"]) == {1 - first / 10}


def test_the_table_of_values():
    runs = runs_of(RANKED | {"half": [3, (0, 3)]}, optimum=0.5)
    table = titled(runs, "Values on beam D2", baseline="best")
    assert table.header[:8] == [
        *("variant", "best", "median", "mean", "worst", "std", "feasible", "mean violation")
    ]
    rows = {row[0]: row[1:8] for row in table.rows}
    assert rows["best"] == [*(f"{k}.000000" for k in (7, 8, 8, 9)), "1.00e+00", "3/3", "0.00e+00"]
    assert rows["once"] == [
        *("1.000000", "2.000000", "1.500000", "infeasible", "7.07e-01", "2/3", "1.67e-01")
    ]
    assert rows["half"][:5] == ["3.000000", "infeasible", "3.000000", "infeasible", "n/a"]
    assert rows["never"][:6] == ["infeasible"] * 4 + ["n/a", "0/3"]
    assert [table.rows[i][0] for i, _ in table.bold] == ["best"]
    assert "7 runs found no feasible point" in table.note
    assert "beaten, furthest by once, further out on beam D2 (0.5 lower)" in table.note
    overview = titled(runs, "Final value", baseline="best")
    cells = dict(zip(overview.header, overview.rows[0], strict=True))
    assert cells["once"].startswith("1.500000 ± 7.07e-01 (2/3)")
    assert cells["never"].startswith("infeasible")
    assert overview.bold == {(0, 1)}
    designs = titled(runs, "Best designs on beam D2")
    assert [designs.header[j] for _, j in designs.bold] == ["once, further out"]


def test_the_digits_tell_values_apart_unless_they_are_tied():
    best = 6059.714335048
    outcomes = {"a": best, "b": best + 2e-12, "c": best + 3e-5}
    runs = runs_of({name: [value] * 5 for name, value in outcomes.items()}, optimum=best)
    table = titled(runs, "Values on beam D2", baseline="a")
    assert [row[3] for row in table.rows] == ["6059.7143", "6059.7143", "6059.7144"]
    assert [row[-1] for row in table.rows] == ["", "=", "--"]
    assert table.bold == {(0, 3), (1, 3)}
    assert "beaten" not in table.note
    assert analysis.mean_ranks(analysis.summary(runs))["mean_rank"].tolist() == [1.5, 1.5, 3]


def test_no_error_of_a_design_counts_as_0():
    runs = runs_of({"a": [2e-11, 4e-11]}, optimum=2.7e-12, target=1e-8)
    assert analysis.summary(runs)["mean_value"].item() == pytest.approx(3e-11, abs=0, rel=1e-9)
    assert "Runs stopped at an error of 1e-08" in titled(runs, "Values on beam D2").note


def test_an_objective_with_no_optimum_is_captioned_as_a_value_under_the_same_file_names(project):
    project.write({"model.py": "def cost(x):\n    return 6070 + x @ x"})
    project.run(objective="model.py:cost", bounds=[-1, 1], algorithms=["de", "jade"], runs=5)
    assert main(["out"]) == 0
    for name in ("tables/final-error", "figures/final-errors", "tables/statistics-of-de-bin"):
        text = Path(f"out/report/{name}.tex").read_text()
        assert "inal value" in text
        assert "inal error" not in text
    assert Path("out/report/tables/mean-rank-by-final-error-over-1-problem.tex").exists()
    assert "0/5" not in Path("out/report/tables/statistics-of-de-bin.csv").read_text()
    table = titled(analysis.load("out"), "Final value")
    assert r"\label{tab:final-error}" in table.to_latex()
    assert len({cell.split()[0] for cell in table.rows[0][1:]}) == 2
    assert len(table.bold) == 1


@pytest.fixture
def study(project):
    """Beside a plain function. Some of its runs on the second problem end infeasible."""
    grids = [{"suite": "engineering", "functions": [2, 10]}, {"suite": "classic", "functions": 1}]
    sweep = {"grids": grids, "algorithms": ["de", "jade"], "runs": 5, "budget": 150}
    runs = project.run(**sweep, bounds=None, dims=None, checkpoints=10)
    assert 0 < runs.query("function == 10")["feasible"].sum() < 10
    return runs


def test_the_report_has_each_variants_best_design(study):
    assert main(["out", "--panels", "10"]) == 0
    designs = pd.read_csv("out/report/best_designs.csv", float_precision="round_trip")
    assert len(designs) == 4
    for row in designs.itertuples():
        problem, x = de.problem("engineering", row.function), ast.literal_eval(row.x)
        own = study.query("variant == @row.variant and problem == @row.problem")
        assert row.seed == own.sort_values(["violation", "value"])["seed"].iloc[0]
        assert (problem(x), problem.violation(x)) == (row.value, row.violation)
    table = pd.read_csv("out/report/tables/best-designs-on-pressure-vessel.csv", comment="#")
    column = dict(zip(table.iloc[:, 0], table["de/bin"], strict=True))
    assert list(column) == ["s", "t", "R", "L", "g1", "g2", "g3", "g4", "value", "feasible"]
    numbers, vessel = np.array(list(column.values())[:-1], float), de.problem("engineering", 2)
    assert numbers[4:8] == pytest.approx(vessel.constraints(numbers[:4]), rel=0.01)
    assert numbers[8] == pytest.approx(vessel(numbers[:4]))
    page = Path("out/report/index.html").read_text(encoding="utf-8")
    assert "RC18 of CEC 2020" in page
    assert "Final error</summary>" in page
    assert "Trace of violation" in page
    assert "Statistics of de/bin: engineering</summary>" in page
    assert "Final value: designs</summary>" in page
    assert [path.name for path in Path("out/report/ioh/de-bin").glob("*.json")] == [
        "IOHprofiler_f1.json"
    ]


def test_a_curve_has_only_feasible_points_and_marks_the_wait(study):
    runs = study.query("function == 10 and algorithm == 'jade'")
    traces = analysis.load_traces("out", runs=runs, columns=["error"])
    figure = analysis.figures.convergence(runs, traces)
    crosses, curve = figure.axes[0].lines
    errors = traces["error"].where(traces["violation"] == 0, np.inf)
    medians = errors.groupby(traces["checkpoint"]).median().replace(np.inf, np.nan)
    assert curve.get_ydata() == pytest.approx(medians.to_numpy(), nan_ok=True)
    assert set(crosses.get_xdata()) == set(traces.query("violation > 0")["evaluations"])
    assert "not yet feasible" in " ".join(text.get_text() for text in figure.texts).replace(
        "\n", " "
    )
    with pytest.raises(analysis.AnalysisError, match="need their column `violation`"):
        analysis.figures.convergence(runs, traces.drop(columns="violation"))


def test_a_quoted_rival_is_read_by_its_values_even_below_the_best_known(study):
    Path("rivals.csv").write_text(
        "algorithm,problem,mean,std,runs\nGWO,pressure_vessel D4,6051.5639,1.5,30\n"
    )
    where = {"function": "pressure_vessel"}
    table = titled(study, "Final value", quoted="rivals.csv", where=where, baseline="de/bin")
    assert table.rows[0][table.header.index("GWO (quoted)")].startswith("6051.564 ± 1.50e+00")
    assert "by GWO (quoted) on pressure_vessel D4 (8.2 lower)" in table.note
    Path("rivals.csv").write_text("algorithm,problem,mean\nGWO,pressure_vessel D4,6059.7\n")
    table = titled(study, "Final value", quoted="rivals.csv", where=where, baseline="de/bin")
    assert table.rows[0][table.header.index("GWO (quoted)")] == "6059.7"
    assert "beaten" not in table.note


def test_a_printed_mean_is_scored_against_that_of_the_feasible_runs(tmp_path):
    runs = runs_of({"a": [10, 11, 12, (0, 1)]})
    (tmp_path / "p.csv").write_text("variant,problem,mean,std,runs\na,beam D2,11.0,1.0,3\n")
    [row] = analysis.scorecard(runs, tmp_path / "p.csv").itertuples()
    assert (row.measured, row.agrees) == (11, True)


def test_with_other_bounds_the_table_claims_neither_the_usual_problem_nor_a_record(project):
    bounds = [[0.75, 0.75], [0.375, 0.375], [38.8, 38.86], [221, 223]]
    runs = project.run(suite="engineering", functions=2, bounds=bounds, budget=200)
    assert (runs["feasible"] & (runs["error"] < -100)).all()
    note = titled(runs, "Values on pressure_vessel own bounds").note
    assert "has bounds of its own" in note
    assert "beaten" not in note
