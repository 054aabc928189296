"""CEC 2017, CEC 2022 and BBOB: their files, scores and running times."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analysis
import de
from analysis.options import AnalysisOptions
from analysis.report.answer import answer
from analysis.report.study import Study

pytestmark = pytest.mark.filterwarnings("ignore:this score departs")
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


@pytest.mark.parametrize("target", ["1e-8", "null"])
def test_the_score_and_the_files_of_2022_follow_1e_8_whatever_the_accuracy(sweep, target):
    grid = ("suite=cec2022", "functions=1,4", "runs=4", "budget=40000", f"target={target}")
    found = []
    for accuracy in ("1e-8", "1000"):
        assert sweep(*PAIR[:2], *grid, f"accuracy={accuracy}", f"output=out{accuracy}") == 0
        runs = analysis.load(f"out{accuracy}")
        analysis.write_cec(runs, analysis.load_traces(f"out{accuracy}"), "files")
        lines = [np.loadtxt(f"files/jso-bin_{k}_10.txt")[-1].tolist() for k in (1, 4)]
        found.append((analysis.official_score(runs, "cec2022")["score"].tolist(), lines))
        if accuracy == "1e-8":
            hits = runs.query("algorithm == 'jso' and function == 1").sort_values("seed")
            assert lines == [hits["evaluations_to_target"].tolist(), [40_000] * 4]
    assert found[0] == found[1]
    with pytest.warns(UserWarning, match="did not record when they reached 1e-8"):
        analysis.official_score(runs.drop(columns="target_hits"), "cec2022")


@pytest.mark.parametrize("suite", ["cec2017", "cec2022"])
def test_more_runs_do_not_score_more(frame, suite):
    runs = frame({"few": [1, 2, 3], "many": [1, 2, 3, *[0.5] * 9]}, suite=suite, evaluations=9)
    for seeds in (runs["seed"], -1 - runs["seed"]):  # as imported files have them
        assert analysis.official_score(runs.assign(seed=seeds), suite)["score"].nunique() == 1
    [table] = [table for table in analysis.tables(runs) if "CEC 20" in table.title]
    assert "first runs count" in table.note
    assert "over 3 runs" in table.caption


@pytest.mark.parametrize(
    ("change", "departure"),
    [
        (lambda runs: runs, ""),
        (lambda runs: runs.assign(target=np.nan), ""),
        (
            lambda runs: runs[(runs["seed"] < 25) | (runs["variant"] == "a")],
            "25 runs in place of 30",
        ),
        (lambda runs: runs.assign(budget=200_000), "another budget"),
        (lambda runs: runs.query("dim == 10"), "12 of its 24 problems"),
        (lambda runs: runs.assign(target=1e-2), "runs that stop before 1e-8"),
    ],
)
def test_a_score_is_called_official_only_under_the_protocol(frame, recwarn, change, departure):
    errors = {name: dict.fromkeys(range(1, 13), range(1, 31)) for name in "ab"}
    whole = pd.concat(
        frame(errors, suite="cec2022", target=1e-8, dim=dim, budget=budget, evaluations=budget)
        for dim, budget in ((10, 200_000), (20, 1_000_000))
    )
    runs = change(whole.reset_index(drop=True))
    assert set(analysis.official_score(runs, "cec2022")["departures"]) == {departure}
    assert len(recwarn) == bool(departure)
    [table] = [table for table in analysis.tables(runs) if "CEC 2022" in table.title]
    assert ("official" in table.to_latex().lower(), departure in table.note) == (
        not departure,
        True,
    )


def test_unequal_instances_are_said_wherever_unequal_budgets_are(sweep, capsys):
    grid = ("suite=bbob", "functions=1", "dims=2", "runs=1", "budget=200", "crossovers=bin")
    sweep(*grid, "algorithms=de,jso", "instance=1-5", "output=out")
    assert "unequal" not in capsys.readouterr().out
    sweep(*grid, "algorithms=jade", "instance=[6-9,71]", "output=out")
    runs = analysis.load("out")
    assert analysis.compare(runs, "de/bin")["unequal_instances"].tolist() == [True, False]
    sentence = "on bbob F1 D2, DE had 1-5 and JADE had 6-9, 71."
    assert all(sentence in table.note for table in analysis.tables(runs)[:3])
    sweep(*grid, "algorithms=jso", "instance=3-7", "output=more")
    shifted = analysis.load("out", "more").query("algorithm == 'de' or 3 <= instance <= 7")
    paired = Study(shifted.query("algorithm != 'jade'"), AnalysisOptions(test="signedrank"))
    assert "had only 3 runs with a partner" in " ".join(paired.notes)
    assert "with unequal instances" in " ".join(answer(Study(runs, AnalysisOptions())))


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
