"""The parameters of users' code as axes, and the sensitivity to one or two of them."""

import numpy as np
import pytest
from scipy import stats

import analysis
import pipeline
from analysis.command import main
from analysis.options import AnalysisOptions
from analysis.report.gallery import Gallery
from analysis.report.outputs import Report
from analysis.report.study import Study
from pipeline.errors import SettingError

CODE = """
def pull(population, values, F, rng, share=0.5, pace=1):
    return population + pace * share * (population[values.argmin()] - rng.permutation(population))

def cost(x, level=0):
    return x @ x + level
"""
SHARES, PACES = [0.2, 0.05, 1.0], [1, 2]


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parameters")
    (folder / "idea.py").write_text(CODE)
    mutation = {"name": f"{folder}/idea.py:pull", "share": SHARES, "pace": PACES}
    settings = {"functions": [1, 4, 9], "dims": [10, 30], "population": 10, "budget": 60, "runs": 3}
    pipeline.run(
        {"algorithms": [{"name": "de", "label": "Mine", "mutation": mutation}], **settings},
        output=str(folder / "out"),
        workers=0,
        report=False,
    )
    return str(folder / "out")


@pytest.fixture(scope="module")
def runs(output):
    found = analysis.load(output)
    for name in ("share", "pace"):  # from the labels, which the analysis does not read for this
        found[f"true_{name}"] = found["variant"].str.extract(rf"{name}=([\d.]+)").astype(float)
    return found


def mean_ranks(runs, by):
    means = runs.pivot_table("error", "problem", by)
    return dict(zip(means, stats.rankdata(means, axis=1).mean(axis=0), strict=True))


def pictures(output, **options):
    report = Report([output], options)
    return Gallery(report.study, report._traces, everything=False)


def test_the_summary_has_a_column_for_each(runs):
    summary = analysis.summary(runs).merge(runs[["variant", "true_share"]].drop_duplicates())
    assert summary["share"].tolist() == summary["true_share"].tolist()


def test_within_and_the_baseline_take_one(runs):
    compared = analysis.compare(runs, baseline={"share": 0.05}, within=["pace"])
    settings = runs.groupby("variant")[["true_share", "true_pace"]].first()
    own, baselines = (settings.loc[compared[name]] for name in ("variant", "baseline"))
    assert len(compared) == 4 * 6
    assert set(baselines["true_share"]) == {0.05}
    assert own["true_pace"].tolist() == baselines["true_pace"].tolist()


def test_best_of_takes_one(runs):
    means = runs.groupby(["problem", "true_pace", "true_share"])["error"].mean()
    best = analysis.best_of(runs, "share")
    assert best["variant"].nunique() == len(PACES)
    found = best.groupby(["problem", "true_pace"])["error"].mean()
    assert found.tolist() == means.groupby(["problem", "true_pace"]).min().tolist()


def test_against_takes_one(runs):
    runs = runs.query("function == 4 and dim == 10")
    [panel] = analysis.figures.against(analysis.summary(runs), "share").axes
    means = runs.pivot_table("error", "true_pace", "true_share")
    assert [line.get_xdata().tolist() for line in panel.lines] == [sorted(SHARES)] * 2
    np.testing.assert_allclose([line.get_ydata() for line in panel.lines], means)


def test_the_command_takes_one_and_names_a_misspelt_one(output, capsys):
    flags = [output, "--no-report", "--best-of", "share", "--baseline-has", "pace=2"]
    assert main(flags) == 0
    assert "The best share was chosen" in " ".join(capsys.readouterr().out.split())
    assert main([output, "--against", "shar"]) == 2
    assert "Did you mean 'share'" in capsys.readouterr().err


def test_one_parameter_gives_a_table_and_a_curve(output, runs):
    [table] = [t for t in analysis.tables(runs, where={"pace": 2}) if "Sensitivity" in t.title]
    runs = runs[runs["true_pace"] == 2]
    by_column = [
        list(mean_ranks(own, "true_share").values())
        for own in (runs, runs[runs["dim"] == 10], runs[runs["dim"] == 30])
    ]
    assert table.header == ["share", "mean rank", "at D 10", "at D 30"]
    assert table.frame["share"].tolist() == ["0.05", "0.2", "1"]
    np.testing.assert_allclose(table.frame.iloc[:, 1:].astype(float).T, by_column, atol=0.005)
    lowest = {(i, j) for j, own in enumerate(by_column, 1) for i in range(3) if own[i] == min(own)}
    assert table.bold == lowest

    [picture] = pictures(output, where={"pace": 2}).sensitivities()
    [panel] = picture.draw().axes
    assert list(panel.lines[0].get_xdata()) == sorted(SHARES)
    np.testing.assert_allclose([line.get_ydata() for line in panel.lines], by_column)


def test_two_parameters_give_a_grid_and_a_heat_map(output, runs):
    ranks = mean_ranks(runs, ["true_share", "true_pace"])
    grid = [[f"{ranks[share, pace]:.2f}" for pace in PACES] for share in sorted(SHARES)]
    tables = analysis.tables(runs, against=["share", "pace"])
    [table] = [table for table in tables if "Sensitivity" in table.title]
    assert table.header == ["share", "pace = 1", "pace = 2"]
    assert [row[1:] for row in table.rows] == grid
    assert {table.rows[i][j] for i, j in table.bold} == {min(map(min, grid))}

    [picture] = pictures(output, against=["share", "pace"]).sensitivities()
    [panel] = picture.draw().axes
    written = {text.get_position(): text.get_text() for text in panel.texts}
    assert [[written[j + 0.5, i + 0.5] for j in range(2)] for i in range(3)] == grid
    assert [label.get_text() for label in panel.get_yticklabels()] == ["0.05", "0.2", "1"]
    by_rotation = {text.get_rotation(): text.get_text() for text in panel.figure.texts[:2]}
    assert by_rotation == {0: "pace", 90: "share"}
    darkest = panel.collections[0].get_array().argmax()
    assert np.ravel(grid)[darkest] == min(map(min, grid))
    assert len(pictures(output).sensitivities()) == 1  # also without being asked


def test_an_objectives_parameter_is_an_axis_of_the_problems(project):
    project.write({"idea.py": CODE})
    objective = {"name": "idea.py:cost", "level": [30, 1, 5]}
    project.run(
        objective=objective, algorithms="de", crossovers="bin", analysis={"against": "level"}
    )
    [panel] = analysis.figures.against(analysis.summary(analysis.load("out")), "level").axes
    np.testing.assert_allclose(panel.lines[0].get_xydata(), [[1, 1], [5, 5], [30, 30]], atol=1e-3)


@pytest.mark.parametrize("option", ["against", "within", "best_of"])
def test_a_sweep_refuses_an_unknown_axis_before_any_run(project, option):
    project.write({"idea.py": CODE})
    entry = {"name": "de", "mutation": {"name": "idea.py:pull", "share": [0.1, 0.2]}}
    with pytest.raises(SettingError, match=f"{option} 'shar'. Did you mean 'share'"):
        project.run(algorithms=[entry], analysis={option: "shar"})
    options = {option: "share", "baseline": {"share": 0.2}}
    assert len(project.run(algorithms=[entry], crossovers="bin", analysis=options)) == 4
    assert project.made == 4


def test_the_baseline_takes_a_flag_for_each_setting(output, capsys):
    flags = ["--baseline-has", "share=0.2", "--baseline-has", "pace=2"]
    assert main([output, "--no-report", *flags]) == 0
    assert "The baseline is Mine share=0.2 pace=2." in " ".join(capsys.readouterr().out.split())


def test_a_tuned_baseline_is_tested_on_every_problem(output):
    study = Report([output], {"best_of": "share", "baseline": {"share": 0.05, "pace": 1}}).study
    assert study.comparison["baseline"].tolist() == ["Mine pace=1 (best share)"] * 6
    assert "The baseline too has its best share, and not 0.05." in study.notes


def test_labelled_variants_of_ones_own_code_never_get_the_built_in_name(project):
    project.write({"idea.py": CODE})
    mine = [
        {"name": "lshade", "label": label, "mutation": {"name": "idea.py:pull", "share": share}}
        for label, share in (("Small", 0.001), ("Large", 0.9))
    ]
    runs = project.run(algorithms=[*mine, "lshade"], crossovers="bin")
    assert set(analysis.best_of(runs, "share")["variant"]) == {
        *("Large, Small (best share)", "lshade/bin")
    }
    figure = analysis.figures.against(analysis.summary(runs), "share")
    assert [text.get_text() for text in figure.legends[0].texts] == ["Large, Small"]
    assert figure.axes[0].get_xscale() == "log"
    [table] = [t for t in analysis.tables(runs, against="share") if "Sensitivity" in t.title]
    assert "of Small, Large against share" in table.caption


def test_a_parameter_with_a_built_in_name_is_pointed_out(project):
    project.write({"idea.py": CODE.replace("pace", "p")})
    mine = {"name": "de", "mutation": {"name": "idea.py:pull", "p": [1, 2]}}
    runs = project.run(algorithms=[mine, "jade"], crossovers="bin")
    for option in ("where", "baseline"):
        with pytest.raises(analysis.AnalysisError, match=r"for your parameter, write mutation\.p"):
            analysis.tables(runs, **{option: {"p": 2}})
        assert analysis.tables(runs, **{option: {"mutation.p": 2}})


def test_problems_stand_in_the_order_of_a_parameters_value(project):
    project.write({"idea.py": CODE})
    runs = project.run(objective={"name": "idea.py:cost", "level": [1e6, -5, 1000, 2, -20]})
    assert analysis.summary(runs)["level"].unique().tolist() == [-20, -5, 2, 1000, 1e6]


def sensitivities(runs, **options):
    study = Study(runs, AnalysisOptions.of(options))
    return [one for found in study.sensitivities.values() for one in found], study.notes


def test_each_family_is_ranked_apart_on_its_shared_problems(runs):
    lacking = (runs["function"] == 9) & (runs["dim"] == 30) & (runs["true_share"] == 1)
    families, _ = sensitivities(runs[~lacking], against="share")
    assert [one.family for one in families] == ["Mine pace=1", "Mine pace=2"]
    for pace, found in zip(PACES, families, strict=True):
        shared = runs.query(f"true_pace == {pace} and dim == 30 and function < 9")
        assert found.mean_ranks_by_dim[30] == mean_ranks(shared, "variant")


def test_the_sensitivity_follows_the_metric(runs):
    runs = runs.query("true_pace == 1").assign(evaluations=lambda r: 1 / r["true_share"])
    [found], _ = sensitivities(runs, metric="evaluations")
    assert [found.mean_ranks[found.variant_at(share)] for share in sorted(SHARES)] == [3, 2, 1]


def test_multiples_of_d_follow_the_numbers(project):
    runs = project.run(
        population=[40, "5*D", 8, "2*D"], dims=[10, 30], budget=200, crossovers="bin"
    )
    assert sensitivities(runs)[0][0].steps(0) == [8, 40, "2*D", "5*D"]


def test_a_variant_without_a_value_is_named(project):
    project.write({"idea.py": CODE})
    entries = [
        {"name": "de", "label": "Plain", "mutation": "idea.py:pull"},
        {"name": "de", "label": "Set", "mutation": {"name": "idea.py:pull", "share": [0.1, 0.2]}},
    ]
    [found], notes = sensitivities(project.run(algorithms=entries, crossovers="bin"))
    assert found.steps(0) == [0.1, 0.2]
    assert "The sensitivity to share leaves out Plain, whose value is not set." in notes


def test_one_name_serves_parts_of_two_kinds_and_hides_no_column(frame):
    parameters = {"a": '{"mutation": {"share": 1, "mean": 7}}', "b": '{"parts": {"share": 2}}'}
    runs = frame({"a": [1, 2], "b": [3, 4]})
    runs["part_parameters"] = runs["variant"].map(parameters)
    assert analysis.compare(runs, baseline={"share": 2})["baseline"].tolist() == ["b"]
    summary = analysis.summary(runs)
    assert (summary["mean"].tolist(), summary["mutation.mean"][0]) == ([1.5, 3.5], 7)
