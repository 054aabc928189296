"""What releases 1 and 2 stored lives on: through new code, new columns and corrections."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import analysis
import de
from de.problems.catalog import SUITES
from de.recipes.catalog import PARTS

ROOT = Path(__file__).parents[2]
TRACING = """
class Counting:
    calls = 0

    def __call__(self, trials, parents, low, high, rng):
        self.calls += 1
        return trials.clip(low, high)

    def traced(self):
        return {"repairs": self.calls}
"""


def read(table="runs"):
    keys = ["run_id", *["checkpoint"] * (table == "traces")]
    return pd.read_parquet(f"out/{table}").sort_values(keys, ignore_index=True)


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """Puts an output of release 1 in place, and gives a check that all of it is still there."""
    shutil.copytree(Path(__file__).with_name("release1"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    old = {table: read(table) for table in ("runs", "traces")}

    def check():
        for table, before in old.items():
            now = read(table).query("run_id in @before.run_id")[before.columns]
            types = before.dtypes.to_dict() | dict.fromkeys(before.select_dtypes("category"), "str")
            pd.testing.assert_frame_equal(
                now.astype(types).reset_index(drop=True), before.astype(types), check_exact=True
            )

    return check


def test_it_resumes_with_nothing_to_do_and_grows_under_its_labels(kept, sweep, capsys):
    labels = read()[["variant", "problem"]].value_counts()
    assert sweep("+sweep=study.yaml") == 0
    assert "12 done, 0 to do" in capsys.readouterr().err
    Path("mine.py").write_text("# a comment\n" + Path("mine.py").read_text())
    assert sweep("+sweep=study.yaml", "runs=4") == 0
    assert "12 done, 12 to do" in capsys.readouterr().err
    kept()
    assert read()[["variant", "problem"]].value_counts().to_dict() == (2 * labels).to_dict()


def test_a_comment_in_the_engine_changes_no_id(kept, shell):
    copy = shell.folder / "copy"
    for package in ("de", "pipeline", "analysis", "conf"):
        shutil.copytree(ROOT / package, copy / package)
    for path in (copy / "de").rglob("*.py"):
        path.write_text(path.read_text(encoding="utf-8") + "# a comment\n", encoding="utf-8")
    shell.env["PYTHONPATH"] = str(copy)
    assert "12 done, 0 to do" in shell.run("+sweep=study.yaml")


def test_old_runs_go_to_neither_of_two_equal_files(kept, sweep, capsys):
    """They were taken for one, so it cannot be told whose data the runs had."""
    Path("twin").mkdir()
    shutil.copy("mine.py", "twin")
    edit("study.yaml", '"mine.py:bowl"', '["mine.py:bowl", "twin/mine.py:bowl"]')
    assert sweep("+sweep=study.yaml", "crossovers=bin") == 0
    assert "2 done, 8 to do" in capsys.readouterr().err


def test_the_x_of_a_permuted_objective_in_each_release(kept, sweep):
    sweep("+sweep=study.yaml", "runs=4")
    runs = analysis.load("out").query("objective == 'bowl' and permute")
    assert runs["permutation"].isna().sum() == 4 < len(runs)
    for run in runs.itertuples():
        order = de.problem("classic", 1, 3, permute=True, seed=run.seed).order
        x = run.x[order] if run.permutation is None else run.x
        assert ((x - [1, 2, 3]) ** 2).sum() == pytest.approx(run.value)


def test_new_columns_reach_every_row_and_a_kill_on_the_way_loses_nothing(kept, sweep, kills):
    Path("more.py").write_text(TRACING)
    Path("more.yaml").write_text(
        "suite: bbob\nfunctions: 1\ndims: 2\ninstance: 3\nruns: 1\nbudget: 200\noutput: out\n"
        "algorithms: [scipy_de, {name: lshade_cnepsin, repair: 'more.py:Counting', init: lhs}]"
    )
    for writes in kills(lambda: sweep("+sweep=more.yaml")):
        kept()
        assert sweep("+sweep=more.yaml") == 0
        kept()
        runs, traces = read(), read("traces")
        assert (len(runs), runs["instance"].count(), runs["current"].all()) == (14, 2, True), writes
        assert runs["init"].value_counts().to_dict() == {"uniform": 12, "lhs": 1}
        assert runs.query("crossover == 'none'")["algorithm"].tolist() == ["scipy_de"]
        assert traces["repairs"].max() > 0 < traces["mu_frequency"].max()
    assert writes >= 7


def test_a_correction_redoes_only_the_runs_that_use_it(sweep, monkeypatch, capsys):
    grid = ("algorithms=de", "crossovers=bin,exp", "functions=1,9", "runs=2", "budget=100")
    sweep(*grid, "output=out")
    monkeypatch.setitem(PARTS["crossover"], "exp", replace(PARTS["crossover"]["exp"], revision=1))
    sweep(*grid, "output=out")
    assert "4 done, 4 to do" in capsys.readouterr().err
    assert read()["variant"].value_counts().to_dict() == dict.fromkeys(
        ["de/bin", "de/exp", "de/exp [earlier 1]"], 4
    )
    monkeypatch.setitem(SUITES, "cec2014", replace(SUITES["cec2014"], revisions={9: 1}))
    sweep(*grid, "output=out")
    assert "4 done, 4 to do" in capsys.readouterr().err
    current = read().query("current")
    assert current.groupby(["variant", "problem"]).size().tolist() == [2] * 4
    assert current.query("function == 9")["problem_revision"].eq(1).all()


def test_runs_from_before_a_correction_are_named_and_then_retired(sweep, monkeypatch, capsys):
    """As releases before the corrections of BBOB F7 and of the two baselines made them."""
    common = ("crossovers=bin", "runs=1", "budget=40", "output=out")
    bbob = ("suite=bbob", "functions=1,7", "dims=2", "algorithms=de,cmaes,scipy_de", *common)
    cec = ("suite=cec2005", "functions=1,7", "algorithms=de,scipy_de", *common)
    with monkeypatch.context() as earlier:
        earlier.setitem(SUITES, "bbob", replace(SUITES["bbob"], revisions={}))
        for name, part in PARTS["optimiser"].items():
            earlier.setitem(PARTS["optimiser"], name, replace(part, revision=0, revisions_on={}))
        assert sweep(*bbob) == sweep(*cec) == 0
    names = "correction of bbob F7, optimiser cmaes, optimiser scipy_de"
    with pytest.warns(UserWarning, match=names):
        analysis.load("out")
    capsys.readouterr()
    sweep(*cec)
    assert "3 done, 1 to do" in capsys.readouterr().err
    sound = read().query("current and suite == 'bbob'")
    assert sorted(sound["variant"] + " " + sound["problem"]) == [
        "de/bin bbob F1 D2",
        "scipy_de bbob F1 D2",
    ]
    sweep(*bbob)
    out, err = capsys.readouterr()
    assert ("2 done, 4 to do" in err, "correction of" in out) == (True, False)
    assert set(read().query("current")["variant"]) == {"de/bin", "cmaes", "scipy_de"}
    assert read()["current"].value_counts().to_dict() == {True: 10, False: 5}


def test_a_new_setting_at_its_default_changes_no_id(build):
    def ids(*more):
        return [cell.run_id(1) for cell in build("algorithms=lshade", *more).all_cells()]

    usual = "init=uniform updating=deferred restarts=false schedule=linear archive_rule=random"
    assert ids() == ids(*usual.split()) != ids("init=lhs")


@pytest.fixture
def second(tmp_path, sweep, capsys):
    """Puts an output of release 2 in place. Gives its sweep, which returns the runs to do."""
    shutil.copytree(Path(__file__).with_name("release2"), tmp_path, dirs_exist_ok=True)

    def run(*overrides):
        assert sweep("+sweep=study.yaml", *overrides) == 0
        return int(re.search(r"(\d+) to do", capsys.readouterr().err)[1])

    return run


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def test_release_2_resumes_with_nothing_to_do_and_grows_under_its_labels(second):
    before, traces = read(), read("traces")
    assert (second("crossovers=bin"), second(), second("plan=false")) == (0, 0, 0)
    pd.testing.assert_frame_equal(read(), before, check_exact=True)
    assert second("runs=3") == 8
    for table, old in (("runs", before), ("traces", traces)):
        now = read(table).query("run_id in @old.run_id")[old.columns].reset_index(drop=True)
        pd.testing.assert_frame_equal(now, old, check_exact=True)
    assert read().query("current").groupby(["variant", "problem"]).size().tolist() == [3] * 8


@pytest.mark.parametrize(
    "change", [("weight.txt", "2", "3"), ("centre.txt", "1", "0"), ("floor.py", "0", "7")]
)
def test_release_2s_runs_are_made_again_when_a_file_that_they_read_changes(second, change):
    name, old, new = change
    assert second() == 0
    current = set(read().query("current")["run_id"])
    edit(name, old, new)
    assert second() == (14 if name == "centre.txt" else 8)  # a listed file counts for parts too
    assert not current & set(read().query("current and suite == 'user'")["run_id"])
    edit(name, new, old)
    assert second() == 0
    assert set(read().query("current")["run_id"]) == current


def test_release_2s_runs_are_current_once_after_an_undone_edit(second):
    """The old runs are taken to depend on a file that new ones never look for."""
    second()
    [record] = (p for p in Path("out/code").glob("*/inputs.json") if "parts.py" in p.read_text())
    assumed = json.loads(record.read_text()) | {
        "assumed": {"extra": None},
        "tried": {"": ["extra"]},
    }
    assumed["tried"] |= {k: [] for k in json.loads(record.read_text())["tried"] if k}
    record.write_text(json.dumps(assumed))
    Path("extra").touch()
    assert second() == 12
    Path("extra").unlink()
    for overrides in (["crossovers=bin"], []):
        assert second(*overrides) == 0
        assert read().query("current").groupby(["variant", "problem"]).size().tolist() == [2] * 8


def test_release_2s_earlier_versions_come_back(second):
    earlier = set(read().query("not current")["run_id"])
    edit("parts.py", "argmin", "argmax")
    edit("floor.py", "0", "1")
    assert second() == 0
    assert earlier < set(read().query("current")["run_id"])
    assert set(read().query("current")["problem"]) == {"Bowl D3", "cec2014 F9 D10"}


def test_release_2s_earlier_version_does_not_come_back_to_other_data(second):
    second()
    edit("weight.txt", "2", "3")
    edit("floor.py", "0", "1")
    assert second() == 8


def test_an_edit_that_comes_with_the_upgrade_reaches_the_runs_that_a_slice_lacks(second):
    edit("parts.py", "best + F", "best - F")
    assert second("crossovers=bin") == 4
    assert set(read().query("current")["variant"]) == {"de/bin", "MINE/bin"}


def test_release_2s_labels_are_understood_by_the_analysis(second):
    runs = analysis.load("out")
    for options, count in (({}, 4), ({"where": {"variant": "MINE/bin [earlier 1]"}}, 1)):
        [table, *_] = (t for t in analysis.tables(runs, **options) if "Final error" in t.title)
        assert len(table.header) == 1 + count
        assert not any("Bowl [earlier" in row[0] for row in table.rows)


def test_a_users_names_that_are_now_built_in_stay_the_users(project):
    source = "def imode(objective, bounds, budget, rng, **options):\n"
    project.write({"m.py": source + "    objective(bounds[:, 0] * options['local_search'])"})
    mine = {"name": "m.py:imode", "local_search": [False, True], "competition": 2}
    runs = project.run(algorithms=[mine, "imode"], analysis={"baseline": "imode/bin"}, tables=True)
    assert {label.split()[0] for label in runs["variant"]} == {"imode", "imode/bin"}
    assert runs["variant"].nunique() == 3
    [table, *_] = analysis.tables(runs, where={"local_search": "true", "competition": 2})
    assert [name[:6] for name in table.header[1:]] == ["imode "]
