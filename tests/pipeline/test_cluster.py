"""Sweeps on a cluster whose nodes cannot import the project, while things die."""

import os
import secrets
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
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
