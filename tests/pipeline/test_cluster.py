"""Sweeps on a cluster whose nodes cannot import the project, while things die."""

import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import psutil
import pytest

OBJECTIVE = """
import os, pathlib, time, ray
from helper import CENTRE

def f(X):
    if log := os.environ.get("TEST_LOG"):
        node = ray.get_runtime_context().get_node_id()[:8]
        with open(log, "a") as file:
            print(os.getpid(), node, pathlib.Path(__file__).parent.name, file=file)
        time.sleep(0.06)
    return ((X - CENTRE) ** 2).sum(axis=1)
"""
HELPER = (
    "import pathlib\nCENTRE = float(pathlib.Path(__file__).with_name('centre.txt').read_text())"
)
SWEEP = """
objective: mine.py:f
files: [centre.txt]
vectorized: true
bounds: [-5, 5]
algorithms: [de, jade]
budget: 200
runs: 90
report: false
"""


class Cluster:
    def __init__(self, shell, home):
        shell.env |= {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_TMPDIR": home,
        }
        self.log = shell.folder / "log"
        self.log.touch()
        self.process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("loopback_cluster.py")],
            env=shell.env | {"PYTHONPATH": "", "TEST_LOG": str(self.log)},
            cwd=home,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.address = self.reply()

    def reply(self):
        return next(line for line in self.process.stdout if line.startswith("ok ")).split()[1]

    def order(self, *words):
        print(*words, file=self.process.stdin, flush=True)
        return self.reply()

    def calls(self):
        return [line.split() for line in self.log.read_text().split("\n")[:-1]]


@pytest.fixture
def cluster(shell):
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home:
        made = Cluster(shell, home)
        yield made
        shell.close()
        made.process.communicate(timeout=60)


def test_a_worker_a_node_and_the_driver_die_and_the_rows_are_the_same(shell, cluster, sweep):
    study = shell.folder / "study"
    study.mkdir()
    texts = {"mine.py": OBJECTIVE, "helper.py": HELPER, "centre.txt": "1.5", "mine.yaml": SWEEP}
    for name, text in texts.items():
        (study / name).write_text(text)
    assert sweep("+sweep=study/mine.yaml", "output=calm") == 0
    command = ("+sweep=study/mine.yaml", "output=rough")

    driver = shell.start(*command, f"ray.address={cluster.address}")
    shell.wait_for(lambda: (shell.folder / "rough/manifest.json").exists())
    study.rename(shell.folder / "hidden")  # the nodes get the files only if they are sent
    first = cluster.order("add", "none")
    shell.wait_for(lambda: len(cluster.calls()) > 5)
    os.kill(killed := int(cluster.calls()[-1][0]), signal.SIGKILL)
    shell.wait_for(lambda: int(cluster.calls()[-1][0]) != killed)
    late = cluster.order("add", "none")
    shell.wait_for(lambda: late in [node for _, node, _ in cluster.calls()])
    cluster.order("kill", first)
    assert any("Lost node" in line for line in driver.stderr)
    driver.kill()
    driver.wait()
    assert 0 < len(shell.rows("rough")) < 180
    assert all(folder.startswith("de-user-") for *_, folder in cluster.calls())

    (shell.folder / "hidden").rename(study)
    cluster.order("add", "none")
    shell.run(*command, "ray.address=auto")
    pd.testing.assert_frame_equal(shell.rows("rough"), shell.rows("calm"), check_exact=True)
    nodes = pd.read_parquet(shell.folder / "rough/runs")["node"].str[-8:]
    assert {first, late} < set(nodes)


def test_a_node_with_other_versions_is_named_before_any_work(shell, cluster):
    record = shell.folder / "other/numba-0.1.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: numba\nVersion: 0.1\n")
    node = cluster.order("add", record.parent)
    said = shell.run(f"ray.address={cluster.address}", status=1)
    assert f"{node}: numba 0.1 (the driver has" in said
    assert not (shell.folder / "results/demo/runs").exists()


def test_an_older_checkout_at_the_drivers_path_does_not_run(shell, cluster):
    for package in ("de", "pipeline"):
        (shell.folder / package).mkdir()
        (shell.folder / package / "__init__.py").write_text("raise ImportError('an old checkout')")
    cluster.order("add", "none")
    shell.env["PYTHONSAFEPATH"] = "1"  # so that only the node finds it
    shell.run(f"ray.address={cluster.address}", "functions=1", "budget=200", "report=false")
    assert len(shell.rows("results/demo")) == 66


def test_an_address_where_nothing_listens_is_a_short_error(shell):
    assert "no Ray cluster answers" in shell.run("ray.address=127.0.0.1:9", status=1)


OWN_DISK = """
import os, pathlib, subprocess
from lib.consts import ZERO
HERE = pathlib.Path(__file__).parent

def f(x):
    from late import NOTHING
    return ZERO + NOTHING + float(subprocess.check_output([HERE / "../sim.sh"]))

def unlisted(x):
    return float((HERE / "k.txt").read_text())

def hangs(x):
    subprocess.run(["sh", "-c", f"sleep 600 & echo $! > {os.environ['TEST_LOG']}; wait"])
"""


def test_a_node_gets_modules_and_listed_files_and_names_any_other_that_differs(shell, cluster):
    """The driver has a disk of its own: for it alone, `study` is the folder `drivers`."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("needs a mount namespace")
    shell.prefix = ["unshare", "-rm", "sh", "-c", 'mount --bind drivers study && exec "$@"', "sh"]
    study, drivers = shell.folder / "study", shell.folder / "drivers"
    study.mkdir()
    texts = {"exp/m.py": OWN_DISK, "exp/late.py": "NOTHING = 0", "exp/k.txt": "1"}
    texts |= {"lib/consts.py": "ZERO = 0", "sim.sh": "#!/bin/sh\necho 7"}
    for name, text in texts.items():
        (drivers / name).parent.mkdir(parents=True, exist_ok=True)
        (drivers / name).write_text(text)
    (drivers / "sim.sh").chmod(0o755)
    shell.env["PYTHONPATH"] += os.pathsep + str(study)
    command = (f"ray.address={cluster.address}", "bounds=[0,1]", "algorithms=de", "crossovers=bin")
    command += ("runs=1", "budget=2", "report=false", "files=[study/sim.sh]", "~target")
    node = cluster.order("add", "none")

    shell.run(*command, "objective=study/exp/m.py:f", "output=sent")
    assert shell.rows("sent")["value"].tolist() == [7]
    unlisted = (*command, "objective=study/exp/m.py:unlisted", "output=out")
    assert f"{node} lacks {study / 'exp/k.txt'}" in shell.run(*unlisted, status=1)
    shutil.copytree(drivers, study, dirs_exist_ok=True)
    (study / "exp/k.txt").write_text("100")
    assert f"{node} has another {study / 'exp/k.txt'}" in shell.run(*unlisted, status=1)
    (study / "exp/k.txt").write_text("1")
    shell.run(*unlisted)
    assert shell.rows("out")["value"].tolist() == [1]

    driver = shell.start(*command, "objective=study/exp/m.py:hangs")
    solver = psutil.Process(int(shell.wait_for(cluster.calls)[0][0]))
    driver.terminate()
    shell.finish(driver, 143)
    shell.wait_for(lambda: not solver.is_running() or solver.status() == psutil.STATUS_ZOMBIE, 20)
