"""Whatever a run has read counts as its input. The objective is `x @ x + K` throughout."""

import ast
import importlib
import importlib.util
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import analysis
import pipeline
from analysis.command import main as analysis_main

F = "\ndef f(x): return x @ x + K\n"
HERE = "from pathlib import Path\nHERE = Path(__file__).parent\n"
READS_LATE = HERE + "def f(x): return x @ x + float((HERE / 'k.txt').read_text())\n"
CROSSOVER = "def g(parents, mutants, CR, rng): return rng.random(parents.shape) < CR\n"
RUNS_SIM = "import subprocess, sys\ndef f(x): return x @ x + float(subprocess.check_output({}))\n"
SHORT = {"budget": 2, "runs": 1}


def late(expression, imports=""):
    return f"{HERE}{imports}\ndef f(x): return x @ x + float({expression})\n"


#: By name: exp/m.py, the file that holds K, and its text.
SOURCES = {
    "the root": ("from consts import K" + F, "consts.py", "K = {}"),
    "sys.path": (
        HERE + "import sys; sys.path.insert(0, str(HERE / '../lib'))\nfrom consts import K" + F,
        "lib/consts.py",
        "K = {}",
    ),
    "no __init__": ("from models.beam.consts import K" + F, "exp/models/beam/consts.py", "K = {}"),
    "import_module": (
        "import importlib\nK = importlib.import_module('con' + 'sts').K" + F,
        "exp/consts.py",
        "K = {}",
    ),
    "a late import": (late("__import__('consts').K"), "consts.py", "K = {}"),
    "run_path": (late("runpy.run_path(HERE / 'c.py')['K']", "import runpy"), "exp/c.py", "K = {}"),
    "loaded by its path": (
        "import sys\nfrom importlib.util import *\nsys.dont_write_bytecode = False\n"
        "spec = spec_from_file_location('c', 'c.py')\n"
        "spec.loader.exec_module(c := module_from_spec(spec))\n"
        "K = c.K" + F,
        "c.py",
        "K = {:3}",
    ),
    "a package over a module": ("from c import K" + F, "exp/c/__init__.py", "K = {}"),
    "linked into a scratch folder": (
        HERE + "import os, tempfile\ndef f(x):\n  with tempfile.TemporaryDirectory() as d:\n"
        "    os.symlink(HERE, d + '/a')\n    return x @ x + float(open(d + '/a/k').read())",
        "exp/k",
        "{}",
    ),
    "linked for a solver": (
        HERE + "import os, tempfile\ndef f(x):\n  with tempfile.TemporaryDirectory() as d:\n"
        "    os.symlink(HERE / 'k', d + '/k')\n"
        "    return x @ x + float(os.popen(f'cat {d}/*').read())",
        "exp/k",
        "{}",
    ),
    "after a shell's cd": (RUNS_SIM.format("'cd sim && cat k', shell=True"), "sim/k", "{}"),
    "a subprocess's folder": (RUNS_SIM.format("['cat', 'k'], cwd='sim'"), "sim/k", "{}"),
    "data at import": (HERE + "K = float((HERE / 'k.txt').read_text())" + F, "exp/k.txt", "{}"),
    "data in the run": (READS_LATE, "exp/k.txt", "{}"),
    "data above": (late("np.loadtxt(HERE / '../k.txt')", "import numpy as np"), "k.txt", "{}"),
    "a plain name": (late("pd.read_csv('k.csv').k[0]", "import pandas as pd"), "k.csv", "k\n{}"),
    "a thread": (
        late(
            "ThreadPoolExecutor(1).submit(np.loadtxt, 'k.txt').result()",
            "import numpy as np\nfrom concurrent.futures import ThreadPoolExecutor",
        ),
        "k.txt",
        "{}",
    ),
    "de.once": (
        late("k()", "import de\n@de.once\ndef k(): return open('k.txt').read()"),
        "k.txt",
        "{}",
    ),
    "an argument": (RUNS_SIM.format("[sys.executable, '-S', 'sim.py']"), "sim.py", "print({})"),
    "a shell's argument": (RUNS_SIM.format("'cat \"my k\"', shell=True"), "my k", "{}"),
    "numba's cache": (
        "from numba import njit\nfrom consts import K\n@njit('f8()', cache=True)\n"
        "def k(): return K\ndef f(x): return x @ x + k()",
        "consts.py",
        "K = {}",
    ),
}


@pytest.mark.parametrize("source", SOURCES)
def test_an_edit_is_seen_wherever_the_file_lies(project, source, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", sys.dont_write_bytecode)
    project.write({"exp/c.py": "K = 7"})
    code, file, text = SOURCES[source]
    sweep = {"objective": "exp/m.py:f", "budget": 3}
    project.write({"exp/m.py": code, file: text.format(1)})
    assert project.levels(**sweep) == {1}
    assert (project.levels(**sweep, runs=3), project.made) == ({1}, 1)
    project.write({file: text.format(100)})
    assert (project.levels(**sweep, runs=4), project.made) == ({100}, 4)
    assert f"Changed since stored runs read it: {file}." in project.said
    assert project.labels("problem") == ({"f D2"}, {"f D2 [earlier 1]"})
    project.write({file: text.format(1)})
    assert (project.levels(**sweep), project.made) == ({1}, 0)


def test_an_editable_package_counts_even_if_the_caller_has_imported_it(project, monkeypatch):
    """pip installs one as a finder like this."""

    class Editable:
        @staticmethod
        def find_spec(name, path, target=None):
            file = Path("elsewhere/mylib/__init__.py").resolve()
            return importlib.util.spec_from_file_location(name, file) if name == "mylib" else None

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Editable])
    project.write({"exp/m.py": "from mylib import K" + F, "elsewhere/mylib/__init__.py": "K = 1"})
    monkeypatch.setitem(sys.modules, "mylib", callers := importlib.import_module("mylib"))
    assert project.levels(objective="exp/m.py:f") == {1}
    project.write({"elsewhere/mylib/__init__.py": "K = 100"})
    assert project.levels(objective="exp/m.py:f") == {100}
    assert sys.modules.pop("mylib") is callers


def test_a_module_that_comes_to_hide_another_counts(project):
    project.write({"exp/m.py": "def f(x):\n    import c\n    return c.K", "c.py": "K = 1"})
    assert project.levels(objective="exp/m.py:f") == {1}
    project.write({"exp/c.py": "K = 100"})
    assert project.levels(objective="exp/m.py:f") == {100}


def test_a_module_that_was_missing_counts_once_it_is_there(project):
    code = "def f(x):\n try: from local import K\n except ImportError: K = 1\n return K"
    project.write({"m.py": code})
    assert project.levels(objective="m.py:f") == {1}
    project.write({"local.py": "K = 100"})
    assert project.levels(objective="m.py:f") == {100}


def test_a_file_that_only_new_runs_read_gets_a_warning(project):
    project.write({"m.py": late("open('k').read() if Path('k').exists() else 1")})
    project.run(objective="m.py:f")
    assert "Warning" not in project.said
    project.write({"k": 100})
    project.run(objective="m.py:f", runs=3)
    assert "reads ./k, and its stored runs did not" in project.said


def test_a_file_that_runs_itself_as_a_script_counts_whole(project):
    code = RUNS_SIM.format("[sys.executable, '-S', __file__]")
    for level in (1, 100):
        project.write({"m.py": f"{code}if __name__ == '__main__': print({level})"})
        assert project.levels(objective="m.py:f", **SHORT) == {level}


@pytest.mark.parametrize("inner", ["de.once", "functools.cache"])
def test_set_up_counts_as_read_by_every_run_that_uses_it(project, inner):
    code = f"import de, functools\n@{inner}\ndef raw(): return float(open('k').read())\n"
    code += "@de.once\ndef model(): return raw()\n"
    code += "def f(x): return raw() and model()\ndef g(x): return model()\ndef h(x): return model()"
    for level in (1, 100):
        project.write({"m.py": code, "k": level})
        assert project.levels(objective=["m.py:f", "m.py:g", "m.py:h"]) == {level}


@pytest.mark.parametrize("at_import", [True, False])
def test_a_database_that_the_runs_keep_is_no_input(project, at_import):
    connect = "db = sqlite3.connect('memo.db', isolation_level=None)"
    code = f"import sqlite3\n{connect if at_import else ''}\ndef f(x):\n    {connect}\n"
    project.write(
        {"m.py": code + "    db.execute('insert or ignore into t values (?)', x[:1])\n    return 1"}
    )
    sqlite3.connect("memo.db").execute("create table t (x primary key)")
    project.run(objective="m.py:f", budget=2, output="fills")
    for runs, made in ((1, 1), (3, 2), (3, 0)):  # the first two seeds find all in it
        project.run(objective="m.py:f", budget=2, runs=runs)
        assert project.made == made


def test_a_listed_folder_that_gains_a_file_retires_the_runs_that_a_slice_lacks(project):
    project.write({"idea.py": CROSSOVER, "data/a": ""})
    project.run(crossovers="idea.py:g", CR=[0.1, 0.2], files="data")
    project.write({"data/b": ""})
    project.run(crossovers="idea.py:g", CR=0.1, files="data")
    assert (project.labels()[0], "data/b" in project.said) == ({"de/g CR=0.1"}, True)


def test_outputs_pool_a_part_across_problems_only_if_it_read_the_same(project):
    project.write({"idea.py": CROSSOVER.replace("< CR", "< float(open('share').read())")})
    for output, share, function in (("a", 0.1, 1), ("b", 0.1, 2), ("c", 0.9, 2)):
        project.write({"share": share})
        project.run(crossovers="idea.py:g", functions=function, output=output)
    assert set(analysis.load("a", "b")["variant"]) == {"de/g"}
    assert set(analysis.load("a", "c", lean=True)["variant"]) == {"de/g [a]", "de/g [c]"}


@pytest.mark.parametrize(
    ("code", "file", "files", "stored"),
    [
        ("K = float(open('k').read())", "k", None, 2),
        ("K = float(subprocess.check_output('cat ?', shell=True))", "k", ["k"], 2),
        ("K = 1", "k.sh", None, 0),
    ],
)
def test_an_edit_in_the_middle_of_a_run_fails_it(project, monkeypatch, code, file, files, stored):
    """Data that is read at import, a listed file that is read unseen, and a solver's script."""
    calls = []

    def editor():
        calls.append(1)
        if len(calls) == 2 * stored + 2:
            os.write(descriptor, b"100")

    monkeypatch.setattr(sys, "editor", editor, raising=False)
    call = "subprocess.run(['test', '-e', 'k.sh']); sys.editor()"
    project.write(
        {"m.py": f"import subprocess, sys\n{code}\ndef f(x):\n {call}\n return K", file: 1}
    )
    descriptor = os.open(file, os.O_WRONLY)
    with pytest.raises(pipeline.SweepError, match=rf"seed {stored + 1}: .*{file} has changed"):
        project.run(objective="m.py:f", files=files, budget=2, runs=6)
    os.close(descriptor)
    assert set(analysis.load("out")["value"]) == {1}


def test_a_file_that_a_run_reads_and_then_writes_gets_a_warning(project):
    project.write({"m.py": late("Path('n').write_text(Path('n').read_text())", ""), "n": 1})
    project.run(objective="m.py:f")
    assert "n and then writes it" in project.said


def test_a_database_counts(project):
    code = late(
        "sqlite3.connect('k.db').execute('select k from t').fetchone()[0]", "import sqlite3"
    )
    project.write({"m.py": code})
    for level in (1, 100):
        with sqlite3.connect("k.db") as database:
            database.executescript(f"drop table if exists t; create table t as select {level} k")
        assert project.levels(objective="m.py:f") == {level}


def test_a_file_that_was_missing_counts_once_it_is_there(project):
    code = "def f(x):\n try: return float(open('k.txt').read())\n except OSError: return 1"
    project.write({"m.py": code})
    assert project.levels(objective="m.py:f") == {1}
    project.write({"k.txt": 100})
    assert project.levels(objective="m.py:f") == {100}
    Path("k.txt").unlink()
    assert (project.levels(objective="m.py:f"), project.made) == ({1}, 0)


def test_only_the_runs_that_read_a_file_are_made_again(project):
    code = HERE + "def f(x): return float((HERE / f'k{len(x)}.txt').read_text())\n"
    code += "def g(parents, mutants, CR, rng):\n"
    code += "    return rng.random(parents.shape) < float((HERE / 'share.txt').read_text())"
    project.write({"m.py": code, "k2.txt": 2, "k3.txt": 3, "share.txt": 0.5})
    sweep = {"objective": "m.py:f", "dims": [2, 3], "crossovers": ["bin", "m.py:g"]}
    project.run(**sweep)
    project.write({"k3.txt": 30})
    assert (project.levels(**sweep), project.made) == ({2, 30}, 4)
    assert project.labels("problem")[1] == {"f D3 [earlier 1]"}
    project.write({"share.txt": 0.6})
    assert set(project.run(**sweep)["variant"]) == {"de/bin", "de/g"}
    assert (project.made, project.labels()[1]) == (4, {"de/g [earlier 1]"})


def test_what_no_run_has_read_is_no_input(project):
    code = "import pkg.used\nif __name__ == '__main__':\n    import plots\nK = pkg.used.K" + F
    files = {"pkg/__init__.py": "", "pkg/used.py": "K = 1", "pkg/unused.py": "", "plots.py": ""}
    project.write(files | {"m.py": code})
    project.run(objective="m.py:f")
    project.write({"pkg/unused.py": "A = 1", "plots.py": "A = 1", "pkg/used.py": "K = 1  # one"})
    project.run(objective="m.py:f")
    assert project.made == 0


@pytest.mark.parametrize(
    "body",
    [
        "open('log.txt', 'a').write('.')",
        "open(n := f'a{x[0]}', 'w').close(); shutil.os.utime(n, (0, 0))\n"
        "    Path(n).replace('b'); open('b')",
        "Path('x.txt').write_text(str(x)); Path('x.txt').read_text()",
        "subprocess.run(f'echo {x[0]} > o.txt', shell=True); open('o.txt').read()",
        "pq.write_table(pa.table({'x': x}), 'x.parquet'); open('x.parquet', 'rb').read()",
        "d = tempfile.mkdtemp(dir='.'); open(d + '/a', 'w').close(); shutil.rmtree(d)",
        "warnings.warn('shown with its line'); inspect.getsource(f); traceback.format_stack()",
        "open('cache.txt').read() if Path('cache.txt').exists() else open('cache.txt', 'w')",
    ],
)
def test_a_runs_own_files_are_no_inputs(project, body, recwarn):
    imports = "import inspect, shutil, subprocess, tempfile, traceback, warnings\n"
    imports += "import pyarrow as pa, pyarrow.parquet as pq\n"
    project.write({"m.py": f"{HERE}{imports}def f(x):\n    {body}\n    return x @ x"})
    assert set(project.run(objective="m.py:f", budget=3, runs=3)["objective_inputs"]) == {"{}"}


@pytest.mark.parametrize(
    "use", ["K = float(open('cache').read())" + F, late("open('cache').read()")]
)
def test_a_cache_that_the_first_import_made_is_no_edit(project, use):
    code = "import os\nif not os.path.exists('cache'): open('cache', 'w').write(open('k').read())\n"
    project.write({"m.py": code + use, "k": 1})
    for made in (2, 0):
        assert (project.levels(objective="m.py:f"), project.made) == ({1}, made)


@pytest.mark.parametrize("source", ["data at import", "data in the run"])
@pytest.mark.parametrize("together", [True, False])
def test_equal_code_with_other_data_is_another_problem(project, source, together):
    code = SOURCES[source][0]
    project.write({"a/m.py": code, "b/m.py": code, "a/k.txt": 1, "b/k.txt": 100})
    if not together:
        assert project.levels(objective="a/m.py:f") == {1}
        assert project.levels(objective="b/m.py:f") == {100}
        assert len(project.labels("problem")[0]) == 2
    runs = project.run(objective=["b/m.py:f", "a/m.py:f"])
    levels = runs.groupby("problem")["value"].max().astype(int).to_dict()
    assert levels == {"f D2 (a/m.py)": 1, "f D2 (b/m.py)": 100}
    assert project.made == (4 if together else 0)


def test_outputs_pool_runs_only_if_they_read_the_same(project):
    project.write({"m.py": READS_LATE})
    for output, level in (("a", 1), ("b", 1), ("c", 100)):
        project.write({"k.txt": level})
        project.run(objective="m.py:f", output=output)
    assert len(analysis.load("a", "b")) == 2
    levels = analysis.summary(analysis.load("a", "c")).set_index("problem")["mean"].astype(int)
    assert levels.to_dict() == {"f D2 [a]": 1, "f D2 [c]": 100}


def test_a_plain_name_means_another_file_in_another_working_folder(project, monkeypatch, tmp_path):
    project.write({"m.py": late("open('k.txt').read()"), "a/k.txt": 1, "b/k.txt": 100})
    for case, level, made in (("a", 1, 2), ("b", 100, 2), ("a", 1, 0)):
        monkeypatch.chdir(tmp_path / case)
        found = project.levels(objective={"name": "../m.py:f", "label": case}, output="../out")
        assert (found, project.made) == ({level}, made)
    assert project.labels("problem", "../out") == ({"a D2", "b D2"}, set())


@pytest.mark.parametrize("transfer", [shutil.copytree, shutil.move])
def test_a_project_goes_on_in_another_place(project, monkeypatch, tmp_path, transfer):
    fixed = tmp_path / "data/fixed.txt"
    code = late(f"float((HERE / '../k.txt').read_text()) + float(open({str(fixed)!r}).read())")
    project.write({"p/exp/m.py": code, "p/k.txt": 1, fixed: 0})
    project.run(objective="p/exp/m.py:f", dims=[2, 3], output="p/out")
    Path("deeper").mkdir()
    transfer("p", "deeper/q")
    monkeypatch.chdir("deeper/q")
    assert (project.levels(objective="exp/m.py:f"), project.made) == ({1}, 0)
    project.write({"k.txt": 100})
    assert project.levels(objective="exp/m.py:f") == {100}
    assert project.labels("problem")[0] == {"f D2"}


def test_listed_files_count_for_all_of_the_users_code(project):
    """Arrow opens its files unseen."""
    code = late("pq.read_table('data/k.parquet')['k'][0].as_py()", "import pyarrow.parquet as pq")
    project.write({"models/m.py": code, "idea.py": CROSSOVER, "data/other": ""})
    sweep = {"objective": "models/m.py:f", "crossovers": ["bin", "idea.py:g"], "budget": 12}
    for level in (1, 100):
        pd.DataFrame({"k": [level]}).to_parquet("data/k.parquet")
        assert (project.levels(**sweep, files=["data/k.parquet"]), project.made) == ({level}, 4)


def test_a_listed_script_counts_whole_and_need_not_be_python_3(project):
    code = RUNS_SIM.format("[sys.executable, '-S', '-m', 'sim']")
    project.write({"m.py": code, "old.py": "print 'hello'"})
    for level in (1, 100):
        project.write({"sim.py": f"if __name__ == '__main__':\n    print({level})"})
        assert project.levels(objective="m.py:f", files=["sim.py", "old.py"], **SHORT) == {level}


@pytest.mark.parametrize("entry", ["data [1]", "data [1]/**/*.txt", "data [1]/deep/k.txt", "."])
def test_files_takes_a_folder_a_pattern_and_a_file_above(project, entry):
    project.write({"exp/m.py": RUNS_SIM.format("'cat data*/deep/*', shell=True")})
    for level, made in ((1, 1), (1, 0), (100, 1)):
        project.write({"data [1]/deep/k.txt": level})
        found = project.levels(objective="exp/m.py:f", files=entry, **SHORT)
        assert (found, project.made) == ({level}, made)
    with pytest.raises(pipeline.SettingError, match=r"no file .*\*\.none"):
        project.run(objective="exp/m.py:f", files="*.none")


@pytest.mark.parametrize("files", [["k.txt"], None])
@pytest.mark.parametrize("within_the_run", [True, False])
def test_an_edit_during_the_sweep_stores_no_run_under_the_wrong_version(
    project, monkeypatch, files, within_the_run
):
    """The editor saves once the third run has made its first evaluation, or just before that."""
    calls = []

    def editor():
        calls.append(1)
        if len(calls) == 2 * 20 + 1 + within_the_run:
            os.write(descriptor, b"100")

    monkeypatch.setattr(sys, "editor", editor, raising=False)
    project.write({"m.py": late("sys.editor() or open('k.txt').read()", "import sys"), "k.txt": 1})
    descriptor = os.open("k.txt", os.O_WRONLY)
    with pytest.raises(pipeline.SweepError, match=r"2 of 4 runs failed.*k\.txt has changed"):
        project.run(objective="m.py:f", files=files, runs=4)
    os.close(descriptor)
    assert set(analysis.load("out")["value"].astype(int)) == {1}
    assert (project.levels(objective="m.py:f", files=files, runs=4), project.made) == ({100}, 4)


def test_code_that_is_edited_during_the_sweep_runs_on_as_it_was(project, monkeypatch):
    project.write(
        {"m.py": "import sys\ndef f(x):\n import c\n sys.edit()\n return c.K", "c.py": "K=1"}
    )
    descriptor = os.open("c.py", os.O_WRONLY)
    monkeypatch.setattr(sys, "edit", lambda: os.pwrite(descriptor, b"K=100", 0), raising=False)
    assert project.levels(objective="m.py:f") == {1}
    assert project.levels(objective="m.py:f") == {100}
    os.close(descriptor)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("files", [["k.so"], None])
def test_a_rebuilt_library_asks_for_a_new_python(project, shell, files):
    def build(level):
        project.write({"k.c": f"int k(void) {{ return {level}; }}"})
        subprocess.run(["cc", "-shared", "-o", "k.so", "k.c"], check=True)

    project.write({"m.py": HERE + "import ctypes\nK = ctypes.CDLL(str(HERE / 'k.so')).k()" + F})
    build(1)
    assert project.levels(objective="m.py:f", files=files) == {1}
    build(100)
    with pytest.raises(pipeline.SettingError, match=r"k\.so was rebuilt.*Restart Python"):
        project.run(objective="m.py:f", files=files)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_code_may_build_its_library_as_it_is_imported(project):
    """Each build differs, as it would by a time stamp."""
    code = "import ctypes, os, time\nos.system(f'cc -shared -DT={time.time()} -o k.so k.c')\n"
    source = "double t = T; int k(void) {{ return {}; }}"
    project.write({"m.py": code + "K = ctypes.CDLL(os.path.abspath('k.so')).k()" + F})
    project.write({"k.c": source.format(1)})
    assert project.levels(objective="m.py:f", runs=4) == {1}
    project.write({"k.c": source.format(100)})
    with pytest.raises(pipeline.SettingError, match="Restart Python"):
        project.run(objective="m.py:f")


def test_an_f_string_has_the_same_hash_in_python_3_12_1():
    """That version ends a format spec with an empty text."""
    from pipeline.user_code.hashing import tree_as_text

    usual, odd, other = (ast.parse('f"{x:{w}}"', mode="eval") for _ in range(3))
    odd.body.values[0].format_spec.values.append(ast.Constant(""))
    other.body.values[0].format_spec.values.append(ast.Constant("f"))
    assert tree_as_text(usual) == tree_as_text(odd) != tree_as_text(other)


def test_each_versions_text_is_kept_and_listed_but_no_data(project, capsys):
    code = (
        HERE + "import consts\ndef f(x):\n import late\n return late.K + len(open('key').read())\n"
    )
    project.write({"exp/m.py": code, "consts.py": "A = 1", "key": "secret"})
    for level in (1, 2):
        project.write({"exp/late.py": f"K = {level}", "idea.py": f"{CROSSOVER}N = {level}"})
        runs = project.run(objective="exp/m.py:f", crossovers="idea.py:g")
    assert analysis_main(["out", "--list"]) == 0
    folders = {word for word in capsys.readouterr().out.split() if word.startswith("out/code/")}
    texts = {path.read_text() for folder in folders for path in Path(folder).rglob("*.py")}
    assert texts == {code, "A = 1", "K = 1", "K = 2", f"{CROSSOVER}N = 1", f"{CROSSOVER}N = 2"}
    assert not any(b"secret" in p.read_bytes() for p in Path("out").rglob("*") if p.is_file())
    [read] = json.loads(runs["objective_inputs"][0]).values()
    assert read.keys() == {"late.py", "./key"}
