"""A folder of outputs, as the tasks of a job array leave it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import analysis
from analysis.command import main

GRID = ("algorithms=de,jade", "crossovers=bin", "runs=3", "budget=300")


@pytest.fixture
def array(sweep):
    for function in (1, 2, 10):
        assert sweep(*GRID, f"functions={function}", f"output=array/{function}") == 0


def test_the_outputs_load_as_if_one_sweep_had_made_them(array, sweep, capsys):
    sweep(*GRID, "functions=1,2,10", "output=whole")
    runs = analysis.load("array")
    pd.testing.assert_frame_equal(analysis.summary(runs), analysis.summary(analysis.load("whole")))
    assert set(analysis.load_traces("array")["run_id"]) == set(runs["run_id"])
    analysis.write_cec(runs, analysis.load_traces("array"), "array/1/report/cec")
    capsys.readouterr()
    assert main(["array", "--no-report"]) == main(["array", "--list"]) == 0
    said = capsys.readouterr().out
    assert "over 3 problems" in said
    assert not any(words in said for words in ("not complete", "left out", "de-bin"))


def test_what_is_missing_or_left_out_is_named(array, capsys):
    shutil.rmtree("array/1/runs")
    shutil.rmtree("array/2/runs/algorithm=de")
    capsys.readouterr()
    assert main(["array", "--no-report"]) == 0
    said = capsys.readouterr().out
    assert "array/1 holds no runs yet" in said
    assert "array/2 is not complete: 3 of 6 runs" in said
    Path("array/A_1_10.txt").write_text("1 2\n" * 14)
    with pytest.warns(UserWarning) as caught:
        assert set(analysis.load("array")["variant"]) == {"A"}
    assert "outputs such as array/2 are left out" in str(caught[0].message)
