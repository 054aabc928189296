"""Edits, labels and earlier versions in one output, and `pipeline.run`."""

import importlib
import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
import pipeline
from analysis.command import main as analysis_main

BUGGY = """
def step(population, values, F, rng):
    best = population[values.argmax()]
    return best + F * (rng.permutation(population) - rng.permutation(population))
"""
FIXED = BUGGY.replace("argmax", "argmin")
SWEEP = """
algorithms: [de, {name: de, label: MINE, mutation: "mine.py:step"}]
functions: [1, 9]
population: 20
runs: 5
budget: 600
output: out
analysis: {baseline: MINE}
"""


def stored():
    """As plain pandas finds them. No label has two meanings."""
    runs = pd.read_parquet("out/runs")
    assert runs["run_id"].is_unique
    assert (runs.groupby(["variant", "problem"])["config_id"].nunique() == 1).all()
    assert (runs.groupby("problem")["problem_id"].nunique() == 1).all()
    return runs


def ids(label, column="variant"):
    return set(stored().query(f"{column} == @label")["run_id"])


@pytest.fixture
def step(sweep, capsys):
    """Runs the sweep. Returns how many runs it made, and what it printed."""
    Path("mine.py").write_text(BUGGY)
    Path("mine.yaml").write_text(SWEEP)

    def run(*overrides):
        assert sweep("+sweep=mine.yaml", *overrides) == 0
        out, err = capsys.readouterr()
        return int(re.search(r"(\d+) to do", err)[1]), out

    return run


def totals(said):
    """The closing table's rows: variant, baseline, better, worse, equal."""
    return re.findall(r"^ ?(\S.*?)  +(\S.*?)  +(\d) +(\d) +(\d) ", said, re.M)


def expected(label, run_ids):
    """That table for plain DE against these runs, by SciPy."""
    signs = []
    for _, runs in stored().query("budget == 600").groupby("function"):
        plain, mine = runs.query("mutation == 'rand/1'"), runs.query("run_id in @run_ids")
        test = stats.mannwhitneyu(mine["error"], plain["error"])
        signs.append(np.sign(test.statistic - 12.5) * (test.pvalue < 0.05))
    return [("de/bin budget=600", label, *(str(signs.count(sign)) for sign in (1, -1, 0)))]


def test_a_trial_the_real_run_a_fix_a_comment_a_new_label_and_an_undone_edit(step, capsys):
    assert step("budget=100", "runs=2")[0] == 8
    trial = ids("MINE")

    made, said = step()
    buggy = ids("MINE")
    assert (made, len(buggy), ids("MINE [earlier 1]")) == (20, 10, trial)
    assert totals(said) == expected("MINE", buggy)
    assert "4 other runs (de/bin) and 4 runs of earlier versions (MINE [earlier 1])" in said

    Path("mine.py").write_text(FIXED)
    made, said = step()
    fixed = ids("MINE")
    assert (made, ids("MINE [earlier 2]")) == (10, buggy)
    assert totals(said) == expected("MINE", fixed) != expected("MINE", buggy)

    Path("mine.py").write_text(f'"""Mine."""  # at last\n{FIXED.replace(" * ", "*")}\n\n')
    assert step() == (0, said)

    Path("mine.yaml").write_text(SWEEP.replace("MINE", "Ours"))
    made, said = step()
    assert (made, ids("Ours"), ids("MINE")) == (0, fixed, set())
    assert totals(said) == expected("Ours", fixed)

    Path("mine.py").write_text(BUGGY)
    made, said = step()
    assert (made, ids("Ours"), ids("Ours [earlier 1]")) == (0, buggy, fixed)
    assert totals(said) == expected("Ours", buggy)

    runs = analysis.load("out")
    assert (len(runs), set(runs["run_id"][~runs["current"]])) == (38, trial | fixed)
    for options, count in (({}, 3), ({"earlier": True}, 5)):
        table = next(t for t in analysis.tables(runs, **options) if t.title == "Final error")
        assert len(table.header) == 1 + count
    assert analysis_main(["out", "--list"]) == 0
    listed = capsys.readouterr().out
    assert re.search(r"Ours +yes +\d{4}-\d\d-\d\d +10 +2 .*mutation=step.*budget=600", listed, re.S)
    assert re.search(r"Ours \[earlier 1\] +no ", listed)


def test_an_objectives_label_means_its_latest_version(sweep, capsys):
    command = ("objective=mine.py:f", "bounds=[-1,1]", "dims=2", "algorithms=de", "crossovers=bin")
    seen = []
    for level in (1, 2, 1):
        Path("mine.py").write_text(f"def f(x): return {level} + x @ x")
        assert sweep(*command, "runs=2", "budget=100", "output=out") == 0
        seen.append(ids("f D2", "problem"))
        assert stored().query("current")["value"].astype(int).tolist() == [level] * 2
    assert seen[0] == seen[2] != seen[1] == ids("f D2 [earlier 2]", "problem")
    assert "2 done, 0 to do" in capsys.readouterr().err


def test_a_kill_at_any_write_of_a_relabelling_loses_nothing(step, kills):
    """Two versions swap their labels, over several files."""
    grid = ("crossovers=bin,exp", "functions=1", "runs=2", "analysis.baseline=null")
    step(*grid)
    buggy = ids("MINE/bin") | ids("MINE/exp")
    Path("mine.py").write_text(FIXED)
    step(*grid)
    Path("mine.py").write_text(BUGGY)
    errors = stored().set_index("run_id")["error"].to_dict()
    for writes in kills(lambda: step(*grid)):
        assert stored().set_index("run_id")["error"].to_dict() == errors, writes
        assert step(*grid)[0] == 0
        assert set(stored().query("current and mutation == 'step'")["run_id"]) == buggy
    assert writes >= 3


def test_where_and_rename_in_flags_and_in_the_sweep(step, capsys):
    said = step("CR=0.1,0.9", "analysis.where={CR:0.9}", "analysis.rename=de/bin CR=0.9=DE")[1]
    assert {name for row in totals(said) for name in row[:2]} == {"DE", "MINE CR=0.9"}
    flags = ["--where", "D=10", "--where", "function=9", "--where", "CR=0.1", "--no-report"]
    assert analysis_main(["out", *flags, "--rename", "MINE CR=0.1=Ours"]) == 0
    said = capsys.readouterr().out
    assert ("Ours" in said, "F9" in said, "F1 " in said, "CR=0.9" in said) == (1, 1, 0, 0)
    assert analysis_main(["out", "--where", "function=2"]) == 2
    assert "no run is left where function=2" in capsys.readouterr().err


@pytest.fixture
def mine(step, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("mine")
    del sys.modules["mine"]


SMALL = {"functions": [1, 9], "runs": 2, "budget": 200, "output": "out", "report": False}


def test_run_takes_a_name_a_path_or_a_dict_and_returns_its_grid(mine):
    first = pipeline.run("cec2014", dims=10, algorithms="jde", workers=0, **SMALL)
    second = pipeline.run(Path("mine.yaml"), workers=0, **SMALL)
    third = pipeline.run(SMALL | {"mutations": mine.step, "population": 20}, workers=0)
    assert (len(first), len(second), len(stored())) == (12, 8, 20)
    assert list(third["run_id"]) == list(second.query("mutation == 'step'")["run_id"])


def test_run_sees_an_edit_without_a_reload(mine):
    before = pipeline.run(SMALL, mutations=mine.step, workers=0)
    Path("mine.py").write_text(FIXED)
    after = pipeline.run(SMALL, mutations=mine.step, workers=0)
    assert set(before["error"]) != set(after["error"])
    assert sys.modules["mine"] is mine


def test_run_raises_what_the_command_reports(mine):
    with pytest.raises(pipeline.SettingError, match="Did you mean 'shade'"):
        pipeline.run(SMALL, algorithms="shaed")
    with pytest.raises(pipeline.SettingError, match=r"top level of a \.py file"):
        pipeline.run(SMALL, mutations=lambda population, values, F, rng: population)
    Path("mine.py").write_text("def step(population, values, F, rng): 1 / 0")
    with pytest.raises(pipeline.SweepError, match=r"4 of 4 runs failed.*ZeroDivisionError"):
        pipeline.run(SMALL, mutations=mine.step, workers=0)


def test_run_on_ray_gives_the_same_rows_and_leaves_the_caller_as_it_was(mine):
    def surroundings():
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        return list(map(signal.getsignal, numbers)), dict(os.environ), list(sys.path), Path.cwd()

    before = surroundings()
    here = pipeline.run(SMALL, mutations=["rand/1", mine.step], workers=0)
    there = pipeline.run(SMALL, mutations=["rand/1", mine.step], workers=1, output="ray")
    assert surroundings() == before
    assert not there["node"].str.endswith("/local").any()
    same = here.columns.drop(["seconds", "node"])
    pd.testing.assert_frame_equal(here[same], there[same], check_exact=True)


def test_a_script_that_is_its_own_users_file(shell):
    call = "pipeline.run(mutations=step, functions=1, runs=2, budget=200, workers=0, report=False)"
    script = shell.folder / "script.py"
    script.write_text(f"import pipeline\n{FIXED}\n{call}")
    assert "__name__" in shell.run(module="script", status=1)
    script.write_text(f"import pipeline\n{FIXED}\nif __name__ == '__main__':\n    {call}")
    assert "2/2 runs" in shell.run(module="script")


def test_print_and_breakpoint_work_without_ray(shell):
    (shell.folder / "mine.py").write_text("def f(x):\n    breakpoint()\n    return x @ x")
    command = ("objective=mine.py:f", "bounds=[0,1]", "dims=7", "workers=0")
    process = shell.start(*command, stdin=-1)
    out, err = process.communicate("p 'size', len(x)\nquit\n", timeout=120)
    assert "('size', 7)" in out
    assert (process.returncode, "Traceback" in err) == (130, False)
