"""CEC 2017, CEC 2022 and BBOB: their files, scores and running times."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import analysis
import de

PAIR = ("algorithms=de,jso", "crossovers=bin", "output=out")


@pytest.mark.parametrize(("suite", "lines"), [("cec2017", 14), ("cec2022", 17)])
def test_files_come_back_with_their_suite_and_budget(sweep, suite, lines):
    assert sweep(*PAIR, f"suite={suite}", "functions=1,4", "runs=3", "budget=50000") == 0
    runs = analysis.load("out")
    analysis.write_cec(runs, analysis.load_traces("out"), "files")
    assert np.loadtxt("files/jso-bin_1_10.txt").shape == (lines, 3)
    read = analysis.load("files")
    assert (set(read["suite"]), set(read["budget"])) == ({suite}, {50_000})
    ours, theirs = map(analysis.summary, (runs, read))
    assert theirs["mean"].tolist() == ours["mean"].tolist()
    if suite == "cec2022":
        assert theirs["mean_evaluations"].tolist() == ours["mean_evaluations"].tolist()
        assert np.loadtxt("files/jso-bin_1_10.txt")[15].tolist() == [1e-8] * 3


def test_the_score_of_2017(frame):
    errors = {"a": {1: [1, 3], 3: [0, 0]}, "b": {1: [4, 4], 3: [0, 0]}}
    runs = frame(errors, suite="cec2017")
    runs.loc[runs["function"] == 3, "dim"] = 30
    scores = analysis.official_score(runs, "cec2017")
    SR = [0.1 * 1 + 0.2 * 1.5, 0.1 * 2 + 0.2 * 1.5]
    assert scores["score"].tolist() == pytest.approx([100, 50 * 0.2 / 0.4 + 50 * SR[0] / SR[1]])


def test_the_score_of_2022_counts_the_pairs_of_runs_that_are_won(frame):
    rng = np.random.default_rng(0)
    runs = frame({name: rng.integers(3, size=8) for name in "abc"}, suite="cec2022")
    runs["evaluations"] = np.where(runs["error"] == 0, rng.integers(1, 5, 24), 9)
    runs["evaluations_to_target"] = runs["evaluations"].where(runs["error"] == 0)
    won = dict.fromkeys("abc", 0.0)
    for a, b in itertools.permutations(runs.itertuples(), 2):
        ours, theirs = (a.error, a.evaluations), (b.error, b.evaluations)
        won[a.variant] += (a.variant != b.variant) * ((ours < theirs) + (ours == theirs) / 2)
    scores = analysis.official_score(runs, "cec2022")
    assert dict(zip(scores["variant"], scores["score"], strict=True)) == won


@pytest.fixture
def bbob(sweep):
    grid = ("suite=bbob", "functions=1,15", "dims=2", "instance=1-3", "runs=1", "budget=1500")
    assert sweep(*PAIR, *grid) == 0
    return analysis.load("out")


def test_target_hits_are_those_of_every_evaluation(bbob):
    run = bbob.query("algorithm == 'jso' and function == 1 and instance == 2").squeeze()
    problem, errors = de.problem("bbob", 1, dim=2, instance=2), []

    def logged(x):
        errors.append(problem.error(x))
        return errors[-1]

    de.minimize(logged, problem.bounds, algorithm="jso", budget=1500, target=1e-8, seed=1)
    reached = np.array(errors)[:, None] <= np.logspace(2, -8, 51)
    assert run["target_hits"].tolist() == ((reached.argmax(axis=0) + 1) * reached.any(0)).tolist()


def test_ert_equals_that_read_from_the_coco_files(bbob):
    analysis.write_coco(bbob, "coco")
    table = analysis.ert(bbob)
    assert (len(table), set(table["runs"])) == (4 * 51, {3})
    for row in table.itertuples():
        name = f"{row.variant.replace('/', '-')}/data_f{row.function}/*.dat"
        blocks = next(Path("coco").glob(name)).read_text().split("%")[1:]
        runs = [np.loadtxt(block.splitlines()[1:]) for block in blocks]
        spent = sum(run[run[:, 2] <= row.target, 0].min(initial=run[-1, 0]) for run in runs)
        successes = sum(run[-1, 2] <= row.target for run in runs)
        assert row.ert == (spent / successes if successes else np.inf)
    assert 0 < np.isinf(table["ert"]).sum() < len(table)


def test_the_ecdf_and_the_ioh_export_hold_the_hits(bbob):
    runs = bbob.query("variant == 'jso/bin'")
    hits = np.concatenate(list(runs["target_hits"]))
    x, y = analysis.figures.target_ecdf(runs).axes[0].lines[0].get_data()
    assert y.tolist() == [np.mean((hits > 0) & (hits <= 2 * point)) for point in x]
    analysis.write_ioh(runs, analysis.load_traces("out"), "ioh")
    [scenario] = json.loads(Path("ioh/jso-bin/IOHprofiler_f1.json").read_text())["scenarios"]
    assert [run["instance"] for run in scenario["runs"]] == [1, 2, 3]
    written = Path("ioh/jso-bin", scenario["path"]).read_text().split()[::2]
    assert set(map(str, np.concatenate(list(runs.query("function == 1")["target_hits"])))) <= {
        "0",
        *written,
    }
