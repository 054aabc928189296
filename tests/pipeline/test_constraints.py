"""Constraints, steps and the engineering suite in sweeps."""

import functools
import importlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analysis
import de
import pipeline

MODEL = """
def cost(x):
    return x[0] + x[1]

def weighted(x, least=0.0):
    return x[0] + x[1] + least

def stepping(x, steps=1):
    return x[0] + steps

def anything(x, **options):
    return x[0] + len(options)

def above(x, least=0.3):
    return [least - x[0], least - x[1]]

def left(x):
    return x[0] - 5

def level(x):
    return x[0] - x[1]
"""
USUAL = {"objective": "model.py:cost", "bounds": [0, 2], "dims": 2, "budget": 600}


@pytest.fixture
def run(project):
    project.write({"model.py": MODEL})
    return lambda **settings: project.run(**USUAL | settings)


def test_a_row_has_the_rounded_point_and_its_constraints(run):
    limits = {"constraints": ["model.py:above", "model.py:left"], "equalities": "model.py:level"}
    runs = run(steps=[0.25, 0], integrality=[False, True], permute=[False, True], **limits)
    for row in runs.itertuples():
        assert (row.x.tolist(), row.value, row.violation, row.feasible) == ([1, 1], 2, 0, True)
        assert row.constraint_values.tolist() == [-0.7, -0.7, -4]
        assert row.equality_values.tolist() == [0]
    columns = runs[["constraints", "equalities", "steps"]].drop_duplicates()
    assert columns.to_numpy().tolist() == [["above+left", "level", "[0.25, 1.0]"]]


def test_the_stored_constraints_are_those_that_the_run_saw_at_its_point(run, project):
    noisy = "import numpy as np\ndef g(x):\n    return [x[0] - 9, x[1] - 9, np.random.normal()]"
    project.write({"noisy.py": noisy})
    runs = run(constraints="noisy.py:g", bounds=[[0, 1], [2, 3]], permute=True, runs=6)
    assert runs["permutation"].map(tuple).nunique() == 2
    for row in runs.itertuples():
        assert (row.constraint_values[:2] == row.x - 9).all()
        assert row.feasible == (row.constraint_values[2] <= 0)


def test_each_file_keeps_its_own_imports_while_the_two_are_called_in_turn(run, project):
    lazy = "def f(x):\n    import helper\n    return helper.K {}\n"
    project.write({"a/m.py": lazy.format("+ x[0]"), "b/m.py": lazy.format("- x[0]")})
    project.write({"a/helper.py": "K = 10", "b/helper.py": "K = 1"})
    assert set(run(objective="a/m.py:f", constraints="b/m.py:f", steps=0.5)["value"]) == {11}


def test_a_permuted_engineering_problem_is_stored_in_its_own_order(project):
    runs = project.run(suite="engineering", functions="speed_reducer", permute=True)
    plain = de.problem("engineering", "speed_reducer")
    for row in runs.itertuples():
        assert (plain(row.x), plain.violation(row.x)) == (row.value, row.violation)
        assert sorted(row.permutation) == list(range(7))


def test_a_sweeps_run_is_that_of_minimize(run):
    runs = run(constraints={"name": "model.py:above", "least": 3}, constraint_handling="epsilon")
    settings = {"population": 10, "budget": 600, "constraint_handling": "epsilon", "seed": 1}
    direct = de.minimize(sum, [(0, 2)] * 2, constraints=lambda x: 3 - x, **settings)
    row = runs.iloc[0]
    assert (row.x == direct.x).all()
    assert (row.violation, row.feasible, row.success) == (direct.violation, False, False)
    trace = pd.read_parquet("out/traces").query("run_id == @row.run_id")
    assert trace["violation"].tolist() == direct.trace["violation"].tolist()


@pytest.mark.parametrize("objective", ["cost", "weighted"])
def test_a_parameter_of_the_entry_goes_to_each_function_that_takes_it(run, objective):
    entry = {"name": f"model.py:{objective}", "constraints": "model.py:above", "least": [0.5, 1]}
    runs = run(objective=entry, steps=0.5, runs=1)
    assert runs["problem"].tolist() == [f"{objective} D2 least={least}" for least in (0.5, 1)]
    assert runs["value"].tolist() == ([1, 2] if objective == "cost" else [1.5, 3])


def test_an_entrys_own_limits_and_parameters_win(run):
    own = {"name": "model.py:above", "least": [0.5, 1.5]}
    entry = {"name": "model.py:weighted", "least": 10, "constraints": own, "steps": [0.5, 0.5]}
    runs = run(objective=entry, constraints="model.py:left", steps=1, runs=1)
    assert runs["value"].tolist() == [11, 13]
    assert runs["problem"].is_unique


def test_problems_that_differ_only_in_their_limits_are_told_apart(run):
    limits = [{"constraints": "model.py:above"}, {"integrality": True}, {}]
    runs = run(objective=[{"name": "model.py:cost"} | own for own in limits], runs=1)
    assert runs["problem"].nunique() == 3
    assert runs["problem"].str.contains("constraints=above|steps=1,1").sum() == 2


def test_integrality_is_a_step_of_1_and_steps_of_0_are_none(run, project):
    run(integrality=[True, False])
    run(steps=[1, 0])
    assert project.made == 0
    run()
    run(steps=0, integrality=False, constraints=[])
    assert project.made == 0


def test_a_function_keeps_a_parameter_that_has_the_name_of_a_new_key(run, project):
    runs = run(objective={"name": "model.py:stepping", "steps": [10, 20]}, runs=1)
    assert runs["value"].round().tolist() == [10, 20]
    assert len(analysis.tables(runs, where={"steps": 20})[0].rows) == 1
    runs = run(objective={"name": "model.py:anything", "integrality": True}, runs=1)
    assert runs["steps"].isna().all()
    assert "anything takes any keyword, so `integrality` in its entry" in project.said
    runs = run(objective={"name": "model.py:anything", "constraints": "model.py:above"}, runs=1)
    assert runs["constraints"].tolist() == ["above"]


def test_an_edit_to_the_constraints_or_their_data_makes_the_runs_again(run, project):
    reading = "def g(x):\n    return float(open('least.txt').read()) - x\n"
    project.write({"limits/g.py": reading, "least.txt": 0.5})
    settings = {"constraints": "limits/g.py:g", "steps": 0.5}
    for files, made, value in [
        ({}, 2, 1),
        ({}, 0, 1),
        ({"least.txt": 1.0}, 2, 2),
        ({"limits/g.py": reading.replace("- x", "- 2 * x")}, 2, 1),
        ({"limits/g.py": reading}, 0, 2),
    ]:
        project.write(files)
        assert (set(run(**settings)["value"]), project.made) == ({value}, made)
        assert set(analysis.load("out").query("current")["value"]) == {value}


def test_a_sweep_file_finds_its_constraints_beside_it_and_ray_ships_them(shell):
    Path(shell.folder, "study").mkdir()
    Path(shell.folder, "study/model.py").write_text(MODEL)
    Path(shell.folder, "study/limits.py").write_text(MODEL)
    entry = {"name": "model.py:cost", "equalities": "limits.py:level"}
    settings = USUAL | {"objective": entry, "constraints": ["limits.py:above"], "runs": 2}
    Path(shell.folder, "study/s.yaml").write_text(json.dumps(settings))
    shell.run("+sweep=study/s.yaml", "steps=0.5,0.5", "workers=1", "report=false")
    assert shell.rows("results/s")["x"].tolist() == [(0.5, 0.5)] * 2


def test_functions_and_partials_can_be_given_from_python(run, monkeypatch):
    monkeypatch.syspath_prepend(".")
    monkeypatch.delitem(sys.modules, "model", raising=False)
    model = importlib.import_module("model")
    given = [functools.partial(model.above, least=1), model.left]
    runs = run(objective=model.cost, constraints=given, integrality=np.array([True, True]))
    del sys.modules["model"]
    assert set(runs["value"]) == {2}


def test_the_handling_is_an_axis_and_its_parameters_reach_only_epsilon(build):
    handlings = "constraint_handling=feasibility,epsilon"
    grid = build("+sweep=engineering", "algorithms=de", handlings, "epsilon_power=2,5")
    assert sorted({cell.variant for cell in grid.all_cells()}) == [
        "de/bin epsilon epsilon_power=2",
        "de/bin epsilon epsilon_power=5",
        "de/bin feasibility",
    ]


def test_a_handling_in_an_entry_takes_the_sweeps_parameters(build):
    entry = "algorithms=[{name:de,constraint_handling:epsilon}]"
    [cell] = build("+sweep=engineering", "functions=1", entry, "epsilon_power=2").all_cells()
    assert cell.config.recipe["epsilon_power"] == 2


def test_each_engineering_problem_has_its_own_dimension_and_accuracy(project):
    runs = project.run(suite=["engineering", "classic"], functions=[1, 7], dims=6, runs=1)
    found = runs[["problem", "dim", "accuracy"]].to_numpy().tolist()
    assert found[2:] == [
        ["spring D3", 3, 1e-8],
        ["gear_train D4", 4, pytest.approx(2.7e-18, 1e-3, 0)],
    ]
    assert [row[1:] for row in found[:2]] == [[6, 1e-8]] * 2
    spring, row = de.problem("engineering", "spring"), runs.iloc[2]
    assert (row.constraint_values == spring.constraints(row.x)).all()
    assert (row.value, row.optimum) == (spring(row.x), spring.optimum)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"constraints": "model.py:above", "algorithms": "cmaes"}, "cmaes cannot take .* cost has"),
        ({"constraints": "model.py:absent"}, "unknown function"),
        ({"constraints": {"name": "model.py:above", "most": 1}}, "cannot be called"),
        ({"constraint_handling": "epsilon"}, "no problem of this sweep has constraints"),
        ({"constraints": "model.py:above", "epsilon_share": 0.5}, "would have no effect"),
        ({"integrality": True, "bounds": [0.1, 0.9]}, "hold no whole number"),
        ({"steps": [1, 1, 1]}, "3 entries, but there are 2"),
        (
            {"objective": None, "bounds": None, "dims": 10, "steps": 1},
            "for an objective of your own",
        ),
        ({"objective": None, "bounds": None, "suite": "engineering"}, "dims would have no effect"),
    ],
)
def test_what_is_refused_before_any_run(run, settings, message):
    with pytest.raises(pipeline.SettingError, match=message):
        run(**settings)
    assert not Path("out").exists()


@pytest.mark.parametrize("release", ["release1", "release2"])
def test_older_runs_are_feasible_as_they_are_loaded_and_as_they_are_widened(release, project):
    shutil.copytree(Path(__file__).with_name(release), ".", dirs_exist_ok=True)
    old = analysis.load("out")
    assert "violation" not in pd.read_parquet("out/runs")
    project.run(suite="engineering")
    widened = pd.read_parquet("out/runs").query("run_id in @old.run_id")
    assert len(widened) == len(old)
    for runs in (old, widened):
        assert runs["feasible"].dtype == bool
        assert runs["feasible"].all()
        assert (runs["violation"] == 0).all()
    assert set(widened["constraint_handling"].dropna()) == {"feasibility"}
