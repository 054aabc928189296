"""Which stored runs are earlier versions, and what each is called."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import analysis
from analysis.command import main as analysis_main

STEP = """
def step(population, values, F, rng, pull=1.0):
    best = population[values.argmax()]
    return pull * best + F * (rng.permutation(population) - rng.permutation(population))
"""
MENDED = STEP.replace("argmax", "argmin")
CROSSOVER = "def {}(parents, mutants, CR, rng): return rng.random(parents.shape) < 0.1\n"
LEVEL = "def cost(x, k={}): return x @ x + k"


def labels_by_run(runs):
    return runs.set_index("run_id")[["variant", "problem", "current"]].T.to_dict("list")


@pytest.mark.parametrize(
    ("entry", "label"), [({}, "de/{} step"), ({"label": "MINE"}, "MINE/{}")], ids=["plain", "label"]
)
def test_an_edit_reaches_the_runs_that_a_slice_lacks_and_so_does_its_undoing(project, entry, label):
    sweep = {"algorithms": [{"name": "de", **entry}], "mutations": "m.py:step"}
    both = {label.format(crossover) for crossover in ("bin", "exp")}
    project.write({"m.py": STEP})
    buggy = project.run(**sweep, crossovers=["bin", "exp"])
    project.write({"m.py": MENDED})
    project.run(**sweep, crossovers="bin")
    assert project.labels() == ({label.format("bin")}, {f"{name} [earlier 1]" for name in both})
    project.run(**sweep, crossovers="exp")
    assert project.labels()[0] == both
    project.write({"m.py": STEP})
    project.run(**sweep, crossovers="bin")
    current = analysis.load("out").query("current")
    assert (labels_by_run(current), project.made) == (labels_by_run(buggy), 0)


def test_an_edit_is_noticed_by_a_sweep_that_does_not_use_the_file(project):
    project.write({"m.py": STEP})
    project.run(mutations="m.py:step")
    Path("m.py").rename("elsewhere.py")
    project.run()
    assert project.labels() == ({"de/bin", "de/bin step"}, set())
    project.write({"m.py": MENDED})
    project.run()
    assert project.labels() == ({"de/bin"}, {"de/bin step [earlier 1]"})


def test_the_worked_example_of_the_manual(project):
    page = (Path(__file__).parents[2] / "docs/results.md").read_text(encoding="utf-8")
    table = page.split("| Step | Runs made |")[1].split("\n\n")[0].splitlines()[2:]
    steps = [
        (STEP, {}, ["bin", "exp"], 4),
        (MENDED, {}, "bin", 2),
        (STEP, {}, "bin", 0),
        (STEP, {"label": "Ours"}, ["bin", "exp"], 0),
        (STEP, {"label": "Ours", "H": [2, 6]}, ["bin", "exp"], 4),
    ]
    earlier = set()
    for row, (code, entry, crossovers, made) in zip(table, steps, strict=True):
        project.write({"idea.py": code})
        entry = {"name": "lshade", "label": "MINE", "mutation": "idea.py:step"} | entry
        project.run(algorithms=[entry], crossovers=crossovers)
        current, marked = (set(re.findall("`(.+?)`", cell)) for cell in row.split("|")[3:5])
        earlier = marked or earlier
        assert (project.labels(), project.made) == ((current, earlier), made)


def test_other_code_is_no_new_version(project):
    project.write(
        {"a.py": "def clipit(trials, parents, low, high, rng): return trials.clip(low, high)"}
    )
    project.write({"b.py": "def greedy(parents, trials, rng): return trials < parents"})
    project.run(repair="a.py:clipit")
    project.run(selection="b.py:greedy")
    assert project.labels() == ({"de/bin repair=clipit", "de/bin selection=greedy"}, set())


def test_a_function_of_the_same_name_in_another_file_is_no_new_version(project):
    project.write({"alice/beam.py": LEVEL.format(1), "bob/truss.py": LEVEL.format(2)})
    for file in ("alice/beam.py", "bob/truss.py", "alice/beam.py"):
        project.run(objective=f"{file}:cost")
    assert project.labels("problem") == ({"cost D2", "cost D2 (truss.py)"}, set())
    project.write({"alice/beam.py": LEVEL.format(3)})
    assert set(project.run(objective="bob/truss.py:cost")["problem"]) == {"cost D2 (truss.py)"}
    assert project.labels("problem")[1] == {"cost D2 [earlier 1]"}


def test_each_ray_jobs_copy_of_a_file_is_that_file(project):
    for job, level, made in ((1, 1, 2), (2, 1, 0), (3, 2, 2)):
        project.write({f"runtime_resources/{job}/m.py": LEVEL.format(level)})
        project.run(objective=f"runtime_resources/{job}/m.py:cost")
        assert project.made == made
    assert project.labels("problem") == ({"cost D2"}, {"cost D2 [earlier 1]"})


def test_every_value_of_an_axis_is_in_its_label(project):
    def labels(**entry):
        runs = project.run(algorithms=[{"name": "lshade", "label": "MINE", **entry}])
        return dict(zip(runs["H"], runs["variant"], strict=True))

    assert labels() == {6: "MINE"}
    assert (labels(H=[2, 6, 20]), project.made) == ({H: f"MINE H={H}" for H in (2, 6, 20)}, 4)
    assert labels(H=2) == {2: "MINE H=2"}
    assert labels() == {6: "MINE"}
    assert project.labels() == ({"MINE", "MINE H=2", "MINE H=20"}, set())


def test_a_built_in_variant_gets_its_axis_too_and_keeps_a_longer_label(project):
    project.run()
    project.run(repair=["midpoint", "clip"])
    assert project.labels()[0] == {"de/bin repair=midpoint", "de/bin repair=clip"}
    project.run(output="b", budget=30, dims=[10, 30])
    for dims in ([10, 30], 30, 10):
        runs = project.run(output="b", budget=None, target=1e30, dims=dims)
        assert set(runs["variant"]) == {"de/bin budget=100000 target=1e+30"}


def test_every_value_of_an_objectives_axis_is_in_its_label(project):
    project.write({"m.py": LEVEL.format(0)})
    for values, made in (([1, 1000], 4), ([1000, 1], 0), (1000, 0)):
        runs = project.run(objective={"name": "m.py:cost", "label": "beam", "k": values})
        assert runs["problem"].tolist() == [f"beam D2 k={int(value)}" for value in runs["value"]]
        assert project.made == made
    entries = [{"name": "m.py:cost", "bounds": [0, high]} for high in (1, 2)]
    assert set(project.run(objective=entries)["problem"]) == {
        f"cost D2 in [0, {k}]" for k in (1, 2)
    }


def test_a_new_label_reaches_the_problems_that_the_sweep_lacks(project):
    project.write({"m.py": LEVEL.format(0)})
    for label, dims in (("A", [2, 3]), ("B", 2)):
        algorithm = [{"name": "de", "label": label}]
        project.run(
            objective={"name": "m.py:cost", "label": label}, dims=dims, algorithms=algorithm
        )
    assert (project.labels()[0], project.labels("problem")[0]) == ({"B"}, {"B D2", "B D3"})


def test_a_label_that_has_passed_on_does_not_come_back_with_an_undone_edit(project):
    mine = {"algorithms": [{"name": "de", "label": "MINE"}], "mutations": "m.py:step"}
    for code, sweep in ((STEP, mine), (MENDED, mine | {"budget": 30}), (STEP, {})):
        project.write({"m.py": code})
        project.run(**sweep)
    assert project.labels()[0] == {"de/bin"}


def test_a_label_is_only_text(project):
    odd = ["A [earlier 1]", "A", "A CR=0.9"]
    project.run(algorithms=[{"name": "de", "F": k / 4, "label": v} for k, v in enumerate(odd, 1)])
    project.run(algorithms=[{"name": "de", "F": 1.0, "label": "A"}])
    assert project.labels() == (set(odd), {"A [earlier 2]"})
    table = next(t for t in analysis.tables(analysis.load("out")) if t.title == "Final error")
    assert set(table.header[1:]) == set(odd)


@pytest.mark.parametrize("name", ["exp", "EXP"])
def test_a_users_crossover_stays_apart_from_the_built_in_one_of_its_name(project, name):
    project.write({"m.py": CROSSOVER.format(name)})
    project.run(crossovers=[f"m.py:{name}", "exp"])
    runs = pd.read_parquet("out/runs")
    found = set(zip(runs["variant"], runs["crossover"], runs["part_source"].notna(), strict=True))
    assert found == {("de/exp", "exp", False), (f"de/m.py:{name}", f"m.py:{name}", True)}
    assert len({path.name.lower() for path in Path("out/runs").glob("*/*")}) == 2


def test_names_that_differ_in_case_get_folders_that_differ_in_more(project):
    project.write({"m.py": CROSSOVER.format("mine") + CROSSOVER.format("Mine")})
    for runs in (1, 2):
        project.run(crossovers=["m.py:mine", "m.py:Mine"], runs=runs)
    assert len({path.name.lower() for path in Path("out/runs").glob("*/*")}) == 2
    for runs in (pd.read_parquet("out/runs"), analysis.load("out")):
        assert runs["crossover"].value_counts().to_dict() == {"mine": 2, "Mine": 2}


def test_entries_with_equal_settings_are_explained(project, capsys):
    project.run(population=[100, "10*D"], dims=[10, 30])
    note = "population=10*D has the same settings as de/bin population=100 on cec2014 F1 D10."
    assert note in project.said
    assert analysis_main(["out", "--no-report"]) == 0
    assert note in capsys.readouterr().out
    project.run(algorithms=[{"name": "de", "label": label} for label in "AB"])
    assert "B has the same settings as A on" in project.said
    project.write({"m.py": LEVEL.format(0)})
    project.run(objective=[{"name": "m.py:cost", "label": label} for label in "AB"])
    assert "The objective B is the same as A" in project.said


def test_a_sweep_has_its_whole_column_even_if_another_made_some_of_it(project):
    for population in (100, "10*D", 100):
        assert project.run(population=population, dims=[10, 30])["variant"].nunique() == 1
    assert project.labels() == ({"de/bin", "de/bin population=10*D"}, set())


def test_a_label_that_is_shared_with_other_settings_is_not_taken_along(project):
    project.run(population=100, dims=[10, 30], functions=[1, 2])
    project.run(algorithms=[{"name": "de", "label": "X"}], population="10*D", dims=10)
    runs = analysis.load("out")
    assert runs.query("variant == 'X'")["problem"].unique().tolist() == ["cec2014 F1 D10"]


def test_a_run_that_one_output_has_as_current_is_current_in_any_order(project):
    for output, label, budget in (("a", "A", 20), ("a", "A", 30), ("b", "OLD", 20)):
        project.run(algorithms=[{"name": "de", "label": label}], budget=budget, output=output)
    for outputs in ("ab", "ba"):
        runs = analysis.load(*outputs)
        assert (set(runs["variant"]), runs["current"].all()) == ({"A", "OLD"}, True)


def test_best_of_keeps_a_variant_apart_from_its_ablation(project):
    project.write({"m.py": MENDED})
    algorithms = [
        {"name": "de", "label": "MINE", "mutation": "m.py:step"},
        {"name": "de", "label": "no pull", "mutation": {"name": "m.py:step", "pull": 0}},
    ]
    runs = project.run(algorithms=algorithms, CR=[0.1, 0.9], budget=100)
    best = analysis.summary(analysis.best_of(runs, "CR")).set_index("variant")["mean"]
    means = runs.groupby([runs["part_parameters"].notna(), "CR"])["error"].mean()
    expected = {"MINE (best CR)": means[False].min(), "no pull (best CR)": means[True].min()}
    assert best.to_dict() == pytest.approx(expected)


def test_the_functions_of_analysis_leave_out_earlier_versions_as_the_tables_do(project):
    for level in (1, 2, 3):
        project.write({"m.py": LEVEL.format(level)})
        project.run(objective="m.py:cost", crossovers=["bin", "exp"])
    runs = analysis.load("out")
    with pytest.warns(UserWarning, match="8 runs of earlier versions are left out"):
        comparison, summary = analysis.compare(runs), analysis.summary(runs)
    assert comparison["problem"].tolist() == ["cost D2"]
    assert analysis.totals(comparison)[["better", "worse", "equal"]].sum().sum() == 1
    assert set(summary["mean"].astype(int)) == {3}
    assert set(analysis.mean_ranks(summary)["problems"]) == {1}
    assert len(analysis.compare(runs, earlier=True)) == 3
    assert len(analysis.summary(runs[~runs["current"]])) == 4


def rotated(labels):
    entries = zip(labels, ("bin", "exp", "sec"), strict=True)
    return {"algorithms": [{"name": "de", "label": k, "crossover": v} for k, v in entries]}


def test_a_kill_leaves_the_old_labels_or_the_new(project, kills):
    states = [labels_by_run(project.run(**rotated("ABC")))]
    states.append(labels_by_run(project.run(**rotated("BCA"), output="new")))
    seen = []
    for _ in kills(lambda: project.run(**rotated("BCA"))):
        seen.append(states.index(labels_by_run(analysis.load("out"))))
        plain = pd.read_parquet("out/runs")
        assert plain["current"].all()
        assert plain.groupby("variant")["config_id"].nunique().max() == 1
        project.run(algorithms="jde")  # any sweep completes it
        plain = pd.read_parquet("out/runs").query("algorithm == 'de'")
        assert labels_by_run(plain) == states[seen[-1]]
    assert seen == sorted(seen)
    assert seen.count(1) > 3


def test_a_reader_sees_the_old_labels_or_the_new(project, monkeypatch):
    from de.output.folder import Folder

    project.run(**rotated("ABC"))
    read, new = Folder.read, []

    def read_and_relabel(self, name):
        content = read(self, name)
        if name.endswith(".parquet") and not new:
            new.append(None)
            new[0] = labels_by_run(project.run(**rotated("BCA")))
        return content

    monkeypatch.setattr(Folder, "read", read_and_relabel)
    assert labels_by_run(analysis.load("out")) == new[0]


def test_a_version_in_two_files_stays_one_whenever_its_renaming_is_killed(project, kills):
    project.write({"m.py": STEP})
    for runs in (1, 2):
        project.run(mutations="m.py:step", functions=[1, 2][:runs], runs=runs)
    project.write({"m.py": MENDED})
    for count in kills(lambda: project.run(mutations="m.py:step")):
        project.run(mutations="m.py:step")
        assert project.labels() == ({"de/bin step"}, {"de/bin step [earlier 1]"}), count
    assert count > 4


def test_runs_stay_when_their_traces_are_deleted(project, kills, capsys):
    before = labels_by_run(project.run(crossovers=["bin", "exp"], functions=[1, 2]))
    shutil.rmtree("out/traces")
    project.run(algorithms="jde")
    assert before.items() < labels_by_run(pd.read_parquet("out/runs")).items()
    assert not Path("out/set-aside").exists()
    assert analysis_main(["out"]) == 0
    assert "has lost its traces" in capsys.readouterr().out
    for _ in kills(lambda: project.run(crossovers="exp")):
        assert len(pd.read_parquet("out/runs")) == 10
    assert (project.made, len(pd.read_parquet("out/runs"))) == (2, 10)
    traced = pd.read_parquet("out/traces")["run_id"].value_counts()
    assert (len(traced), set(traced)) == (4, {14})
    project.run(crossovers="exp")
    assert project.made == 0
