"""Resuming, labels across sweeps, and damage. The runs are real; Ray is left out."""

import errno
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import nullcontext
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

import analysis
import de
from analysis.command import main as analysis_main
from de.output.folder import Folder
from pipeline.errors import SweepError
from pipeline.execution import batches
from pipeline.settings import arguments, config
from pipeline.storage import claim, history, store

SMALL = ("algorithms=de", "crossovers=bin", "functions=[1,9]", "runs=3", "budget=300", "output=out")


def files(output="out"):
    return {path: path.read_bytes() for path in Path(output).rglob("*.parquet")}


def runs(output="out"):
    return pd.read_parquet(f"{output}/runs")


def assert_whole(count):
    found, traces = runs(), pd.read_parquet("out/traces")
    assert len(found) == found["run_id"].nunique() == count
    assert traces["run_id"].value_counts().to_dict() == dict.fromkeys(found["run_id"], 14)


def test_a_row_is_what_minimize_gives(sweep):
    assert sweep(*SMALL, "algorithms=shade", "permute=true", "output=mes résultats/k=v") == 0
    row = runs("mes résultats/k=v").query("function == 9 and seed == 2").squeeze()
    problem = de.problem("cec2014", 9, 10, permute=True, seed=2)
    result = de.minimize(problem, algorithm="shade", budget=300, seed=2)
    assert (row["error"], row["value"], row["x"].tolist()) == (
        result.error,
        result.fun,
        result.x.tolist(),
    )
    assert (row["algorithm"], row["H"], row["archive"], row["dim"]) == ("shade", 100, 1, 10)
    trace = analysis.load_traces("mes résultats/k=v").query("run_id == @row.run_id")
    assert trace["mu_F"].tolist() == result.trace["mu_F"].tolist()
    assert json.loads(Path("mes résultats/k=v/manifest.json").read_text())["format_version"] == 1


def test_again_does_nothing_and_more_runs_leave_the_rest_alone(sweep):
    sweep(*SMALL)
    before = files()
    sweep(*SMALL, "budget=30*D")
    assert files() == before
    sweep(*SMALL, "runs=5")
    assert before.items() < files().items()
    assert_whole(10)
    assert set(runs()["variant"]) == {"de/bin"}


@pytest.mark.parametrize(
    ("change", "label"),
    [
        (["budget=400"], "de/bin budget=400"),
        (["budget=400", "functions=3"], "de/bin budget=400"),
        (["repair=clip"], "de/bin repair=clip"),
        (["target=1"], "de/bin target=1"),
    ],
)
def test_another_configuration_gets_another_label_for_good(sweep, change, label):
    sweep(*SMALL)
    sweep(*SMALL, *change)
    sweep(*SMALL, *change, "functions=4")
    assert set(runs()["variant"]) == {"de/bin", label}
    assert (runs().groupby("variant")["config_id"].nunique() == 1).all()


@pytest.mark.parametrize(
    ("setting", "column"), [("objective=mine.py:f", "problem"), ("crossovers=mine.py:g", "variant")]
)
def test_changed_source_is_neither_done_nor_pooled(sweep, tmp_path, capsys, setting, column):
    (tmp_path / "mine.py").write_text(
        "from helper import LEVEL\n"
        "def f(x): return LEVEL + x @ x\n"
        "def g(parents, mutants, CR, rng): return rng.random(parents.shape) < LEVEL\n"
    )
    (tmp_path / "mine.yaml").write_text("bounds: [-1, 1]\nruns: 2\nbudget: 3000\noutput: out")
    own = [] if column == "problem" else ["functions=1"]
    for level in (0.1, 0.1, 0.9):
        (tmp_path / "helper.py").write_text(f"LEVEL = {level}")
        assert sweep("+sweep=mine.yaml", setting, *own) == 0
    assert "has a new version" in capsys.readouterr().err
    assert runs()[column].value_counts().tolist() == [2, 2]
    assert runs()["error"].is_unique


@pytest.mark.parametrize("table", ["runs", "traces"])
@pytest.mark.parametrize(
    "damage", [lambda b: b[:-9], lambda b: b"", lambda b: b[:60] + b"?" * 9 + b[69:]]
)
def test_a_broken_file_is_named_set_aside_and_redone(sweep, capsys, table, damage):
    sweep(*SMALL)
    [path] = Path("out", table).rglob("*.parquet")
    broken = damage(path.read_bytes())
    path.write_bytes(broken)
    path.with_name(".draft.tmp").write_text("left over")
    assert sweep(*SMALL) == 0
    said = capsys.readouterr().err
    assert path.name in said
    assert ".draft.tmp" in said
    assert {broken, b"left over"} < {kept.read_bytes() for kept in Path("out/set-aside").iterdir()}
    assert_whole(6)


def test_analysis_names_a_broken_file_and_reads_the_rest(sweep):
    sweep(*SMALL, "crossovers=bin,exp")
    path = next(Path("out/runs").rglob("*.parquet"))
    path.write_bytes(b"PAR1")
    with pytest.warns(UserWarning, match=path.name):
        assert len(analysis.load("out")) == 6


@pytest.mark.parametrize("writes", range(6))
def test_a_full_disk_at_any_write_leaves_a_readable_dataset(sweep, monkeypatch, capsys, writes):
    """Each save here extends the open files; a kill would leave the same behind."""
    sweep(*SMALL, "runs=1")
    write, add, left = Folder.write, store.Store.add, [writes]

    def filling(self, name, content):
        left[0] -= name.endswith(".parquet")
        if left[0] < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(self, name, content)

    with monkeypatch.context() as patch:
        patch.setattr(Folder, "write", filling)
        patch.setattr(store.Store, "add", lambda self, *more: (add(self, *more), self.save()))
        assert sweep(*SMALL, "functions=[1,9,3]") == 1
    assert "No space left on device" in capsys.readouterr().err
    assert runs()["run_id"].is_unique
    assert len(list(Path("out/runs").rglob("*.parquet"))) <= 2
    assert sweep(*SMALL, "functions=[1,9,3]") == 0
    assert_whole(9)


def test_a_full_file_is_closed(sweep, monkeypatch):
    monkeypatch.setattr(store, "FILE_RUNS", 4)
    sweep(*SMALL, "runs=5")
    assert sorted(len(pd.read_parquet(path)) for path in Path("out/runs").rglob("*.parquet")) == [
        2,
        4,
        4,
    ]


def test_foreign_and_newer_outputs_are_refused_untouched(sweep, capsys):
    Path("out/runs").mkdir(parents=True)
    Path("out/runs/notes.txt").write_text("mine")
    assert sweep(*SMALL) == 1
    assert Path("out/runs/notes.txt").exists()
    Path("out/manifest.json").write_text('{"format_version": 99, "sweeps": []}')
    assert sweep(*SMALL) == 1
    assert "format 99" in capsys.readouterr().err
    with pytest.raises(analysis.AnalysisError, match="format 99"):
        analysis.load("out")


def test_format_1_still_opens_whole_and_takes_more_runs(sweep):
    shutil.copytree(Path(__file__).parent / "format1", "out")
    old = analysis.load("out")
    # It gains the columns `violation`, `feasible` and `variant_order`.
    assert (len(old), len(old.columns), len(analysis.load_traces("out"))) == (4, 62 + 3, 56)
    assert analysis.summary(old)["runs"].tolist() == [2, 2]
    assert sweep(*SMALL, "crossovers=sec") == 0
    assert_whole(10)


def test_several_outputs_are_pooled_only_where_they_mean_the_same(sweep):
    sweep(*SMALL, "output=a")
    sweep(*SMALL, "output=b", "runs=4")
    sweep(*SMALL, "output=c", "budget=400")
    assert analysis.summary(analysis.load("a", "b"))["runs"].tolist() == [4, 4]
    assert len(analysis.load_traces("a", "b")) == 8 * 14
    assert set(analysis.load("a", "c")["variant"]) == {"de/bin [a]", "de/bin [c]"}


def test_multirun_is_a_sweep_for_each_value(sweep):
    assert sweep(*SMALL, "-m", "output=a,b", "CR=0.1,0.2") == 0
    assert len(runs("a")) == len(runs("b")) == 12


def test_a_living_claim_is_refused_and_a_dead_one_is_not(tmp_path):
    folder = Folder(str(tmp_path))
    code = (
        "import os, sys; from pipeline.storage import claim; "
        "claim.Claim(claim.Folder(sys.argv[1]), print).__enter__(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)
    assert len(folder.all_names(".claims")) == 1
    with claim.Claim(folder, print), pytest.raises(SweepError, match="another sweep is writing"):
        claim.Claim(folder, print).__enter__()
    assert not folder.all_names(".claims")


def test_another_machines_claim_lives_while_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "HEARTBEAT", 0.05)
    monkeypatch.setattr(claim, "SILENCE", 1.0)
    folder = Folder(str(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(claim, "_process_space", lambda: "elsewhere")
        remote = claim.Claim(folder, print).__enter__()
    with pytest.raises(SweepError, match="another sweep"):
        claim.Claim(folder, print).__enter__()
    remote._released.set()  # it falls silent
    with claim.Claim(folder, print), pytest.raises(SweepError, match="taken over"):
        remote.check()


def test_a_claim_is_dead_if_a_later_process_has_its_id(tmp_path):
    folder = Folder(str(tmp_path))
    with claim.Claim(folder, print) as first:
        first.check()
        [name] = folder.all_names(".claims")
        content = json.loads(folder.read(name))
    folder.write(name, json.dumps(content | {"started": content["started"] - 3600}))
    with claim.Claim(folder, print):
        assert name not in folder.all_names(".claims")


def test_a_driver_yields_to_one_that_claimed_just_after_it_looked(tmp_path, monkeypatch):
    folder, write = Folder(str(tmp_path)), Folder.write

    def after_a_rival(self, name, content):
        write(self, ".claims/rival.json", content)
        write(self, name, content)

    monkeypatch.setattr(Folder, "write", after_a_rival)
    with pytest.raises(SweepError, match="another sweep"):
        claim.Claim(folder, print).__enter__()
    assert folder.all_names(".claims") == [".claims/rival.json"]


def test_of_drivers_that_start_together_one_wins(tmp_path):
    barrier, outcomes = threading.Barrier(4), []

    def contend():
        barrier.wait()
        try:
            with claim.Claim(Folder(str(tmp_path)), print):
                outcomes.append("won")
                deadline = time.monotonic() + 20
                while len(outcomes) < 4 and time.monotonic() < deadline:
                    time.sleep(0.01)
        except SweepError:
            outcomes.append("refused")

    threads = [threading.Thread(target=contend) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(outcomes) == ["refused"] * 3 + ["won"]


def test_batches_hold_every_run_once_longest_first_and_shrink(build):
    cells = build("+sweep=cec2014", "algorithms=de", "runs=20").all_cells()
    queue, taken = batches.Queue(cells), []
    while queue:
        taken.append(queue.take(8))
    ids = [cell.run_id(seed) for batch in taken for cell in batch for seed in cell.seeds]
    assert len(ids) == len(set(ids)) == 3 * 90 * 20
    costs = [batches.nominal_seconds(cell) for batch in taken for cell in batch]
    assert costs == sorted(costs, reverse=True)
    seconds = [sum(batches.nominal_seconds(c) * len(c.seeds) for c in batch) for batch in taken]
    assert max(seconds) <= batches.LONGEST + 1e-9
    assert max(seconds[-8:]) < 0.1


@pytest.mark.parametrize(
    "name", ["manifest.json", "resolved_config.yaml", "runs/algorithm=a/crossover=b/x.parquet"]
)
def test_another_tools_files_are_never_touched(sweep, capsys, name):
    Path("out", name).parent.mkdir(parents=True)
    Path("out", name).write_text('{"theirs": 1}')
    assert sweep(*SMALL) == 1
    assert name in capsys.readouterr().err
    assert {path: path.read_text() for path in Path("out").rglob("*") if path.is_file()} == {
        Path("out", name): '{"theirs": 1}'
    }


def test_the_users_own_report_is_left_alone(sweep, capsys):
    Path("out/report").mkdir(parents=True)
    Path("out/report/index.html").write_text("mine")
    assert (
        sweep(*SMALL, "crossovers=bin,sec", "functions=1", "runs=1", "report=true", "runs=2") == 0
    )
    assert "out/de-report/index.html" in capsys.readouterr().out
    assert analysis_main(["out", "--to", "out/report"]) == 2
    assert [path.read_text() for path in Path("out/report").iterdir()] == ["mine"]


def test_outputs_copied_into_one_are_neither_pooled_nor_doubled(sweep):
    sweep(*SMALL, "budget=200")
    sweep(*SMALL, "budget=200", "runs=4", "output=b")
    sweep(*SMALL, "budget=2000", "output=c")
    for other in "bc":
        shutil.copytree(other, "out", dirs_exist_ok=True)
    with pytest.warns(UserWarning, match="de/bin that differ in budget"):
        merged = analysis.load("out")
    assert merged["variant"].value_counts().to_dict() == {
        "de/bin budget=200": 8,
        "de/bin budget=2000": 6,
    }
    assert len(analysis.load_traces("out")) == 14 * 14
    assert sweep(*SMALL, "budget=200") == 0  # which mends the files, for plain pandas too
    assert_whole(14)
    assert runs().groupby("variant")["budget"].unique().map(list).to_dict() == {
        "de/bin": [200],
        "de/bin budget=2000": [2000],
    }


def test_lost_traces_are_named_and_redone(sweep, capsys):
    sweep(*SMALL)
    [path] = Path("out/traces").rglob("*.parquet")
    path.unlink()
    with pytest.warns(UserWarning, match=f"{path.name} has lost its traces"):
        analysis.load("out")
    sweep(*SMALL)
    assert f"{path.name} has lost its traces" in capsys.readouterr().err
    assert_whole(6)


def test_a_file_uri_works_to_the_end(sweep, tmp_path):
    output = f"output=file://{tmp_path}/a b#1"
    assert sweep(*SMALL, "crossovers=bin,sec", "functions=1", "report=true", output) == 0
    assert Path("a b#1/report/index.html").exists()


def test_a_file_that_is_replaced_while_it_is_read_is_read_again(sweep, monkeypatch):
    sweep(*SMALL)
    read, torn = Folder.read, set()

    def tearing(self, name):
        content = read(self, name)
        if name.endswith(".parquet") and name not in torn:
            torn.add(name)
            return content[:-100]
        return content

    monkeypatch.setattr(Folder, "read", tearing)
    assert len(analysis.load("out")) == 6
    assert torn


def test_the_manifest_records_each_sweep_and_a_broken_one_is_begun_again(sweep, capsys):
    def recorded():
        return json.loads(Path("out/manifest.json").read_text())["sweeps"]

    assert sweep(*SMALL) == sweep(*SMALL, "runs=1", "budget=400") == 0
    assert [(one["config"]["runs"], one["runs"]) for one in recorded()] == [(3, 6), (1, 2)]
    latest = recorded()[-1]
    assert (latest["labels"], latest["notes"]) == ({"de/bin": "de/bin budget=400"}, [])
    assert "runs=1" in latest["command"]
    assert latest["versions"]["pandas"] == pd.__version__
    assert {latest["engine_revision"]} == set(runs()["engine_revision"])
    assert datetime.fromisoformat(latest["started"]).utcoffset() == timedelta(0)
    Path("out/manifest.json").write_text("{")
    assert sweep("+sweep=out/resolved_config.yaml") == 0
    assert "manifest.json is broken" in capsys.readouterr().err
    assert [path.read_text() for path in Path("out/set-aside").iterdir()] == ["{"]
    assert [one["runs"] for one in recorded()] == [2]
    assert_whole(8)


def test_a_sweep_is_news_unless_it_repeats_the_last_one(tmp_path):
    """For news, the report is written again even if there was no run to make."""
    [job] = arguments.jobs(arguments.flags(list(SMALL)))
    [settings], folder = config.load(job), Folder(str(tmp_path))
    is_news = [history.record(folder, settings, {"command": name}, print) for name in "abba"]
    assert is_news == [True, True, False, True]
    assert [one["command"] for one in history.read(folder).sweeps] == list("aba")


@pytest.mark.parametrize(
    ("name", "is_refused"),
    [("traces/theirs.txt", True), ("runs/.theirs.tmp", True), ("runs/.DS_Store", False)],
)
def test_a_folder_is_refused_if_a_sweep_would_move_one_of_its_files(tmp_path, name, is_refused):
    folder = Folder(str(tmp_path))
    folder.write("notes.txt", "")
    folder.write(name, "")
    with pytest.raises(SweepError, match=name) if is_refused else nullcontext():
        assert not history.read(folder).exists
