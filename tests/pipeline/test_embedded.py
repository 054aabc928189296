"""The real command on an embedded Ray."""

import ipaddress
import os
import signal
import socket
import subprocess
import time
import urllib.request

import pandas as pd
import psutil
import pytest
from pyarrow import fs

GRID = (
    "algorithms=[de,shade]",
    "crossovers=[bin,sec]",
    "functions=[1,17,29]",
    "runs=4",
    "budget=3000",
)

TROUBLE = """
import os, pathlib, sys, time

def f(X):
    here = pathlib.Path(__file__).parent
    if (here / "trouble").exists() and len(X) == 10:
        rank = sorted(FIRST).index(X[0, 0]) if X[0, 0] in FIRST else None
        if rank in (0, 1):
            raise RuntimeError("no licence")
        if rank == 2:
            os._exit(1)
    return (X**2).sum(axis=1)
"""


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def gone(processes):
    def runs(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(runs, processes))


def test_one_and_two_workers_store_the_same(shell):
    said = shell.run(*GRID, "workers=1", "output=one", "report=false")
    assert "better, worse or equal" in said
    assert "ray" not in said.lower()
    shell.run(*GRID, "workers=2", "output=two", "report=false")
    pd.testing.assert_frame_equal(shell.rows("one"), shell.rows("two"), check_exact=True)
    one, two = (
        pd.read_parquet(shell.folder / name / "traces").sort_values(
            ["run_id", "checkpoint"], ignore_index=True
        )
        for name in ("one", "two")
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert len(shell.rows("one")) == 48


def test_failing_and_deadly_runs_are_reported_and_only_they_are_retried(shell):
    import de

    starts = [
        de.minimize(sum, [(-1, 1)] * 2, population=10, budget=1, seed=s).x[0].item()
        for s in range(1, 8)
    ]
    study = shell.folder / "study"
    study.mkdir()
    (study / "mine.py").write_text(f"FIRST = {starts}\n{TROUBLE}")
    (study / "mine.yaml").write_text(
        "objective: mine.py:f\nvectorized: true\nbounds: [-1, 1]\ndims: 2\n"
        "population: 10\nbudget: 15\nruns: 7"
    )
    (study / "trouble").touch()
    said = shell.run("+sweep=study/mine.yaml", status=1)
    assert said.count("Run failed: de/bin on f D2, seed") == 3
    assert said.count("RuntimeError: no licence") == said.count('mine.py", line') == 2
    assert "killed its worker 3 times" in said
    assert len(shell.rows("results/mine")) == 4
    (study / "trouble").unlink()
    assert "4 done, 3 to do" in shell.run("+sweep=study/mine.yaml")
    assert sorted(shell.rows("results/mine")["seed"]) == list(range(1, 8))


SLOW = """
import os, pathlib, sys, time

def f(X):
    here = pathlib.Path(__file__).parent
    heavy = {"pandas", "matplotlib", "hydra", "scipy.stats"} & sys.modules.keys()
    with (here / "calls").open("a") as log:
        print(os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS"), *heavy, file=log)
    time.sleep(0.1)
    return X.sum(axis=1)
"""
SLOW_GRID = (
    "objective=slow.py:f",
    "vectorized=true",
    "bounds=[0,1]",
    "algorithms=de",
    "crossovers=bin",
    "budget=100",
    "runs=2000",
    "output=out",
)


def start_slow(shell, **options):
    (shell.folder / "slow.py").write_text(SLOW)
    calls = shell.folder / "calls"
    process = shell.start(*SLOW_GRID, **options)
    shell.wait_for(lambda: calls.exists() and len(calls.read_text().splitlines()) > 10)
    return process, calls


def test_loopback_only_a_second_driver_and_ctrl_c(shell):
    shell.env["OPENBLAS_NUM_THREADS"] = "8"
    process, calls = start_slow(shell)
    family = descendants(process)
    sockets = [
        c for member in [psutil.Process(process.pid), *family] for c in member.net_connections()
    ]
    assert sum(c.status == psutil.CONN_LISTEN for c in sockets) >= 3
    for end in (end for c in sockets for end in (c.laddr, c.raddr) if end):
        address = ipaddress.ip_address(end.ip)
        assert (getattr(address, "ipv4_mapped", None) or address).is_loopback
    assert not [member for member in family if "dashboard.py" in " ".join(member.cmdline())]
    assert "another sweep is writing" in shell.run(*SLOW_GRID, status=1)

    finished = len(calls.read_text().splitlines()) - 2
    process.send_signal(signal.SIGINT)
    said = shell.finish(process, 130)
    assert "To resume:\n  python -m pipeline objective=slow.py:f" in said
    assert "Traceback" not in said
    assert len(shell.rows("out")) >= finished
    assert gone(family)
    assert {tuple(line.split()[1:]) for line in calls.read_text().splitlines()} == {("1",)}


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_one_cpu_means_one_run_at_a_time_and_sigterm_saves(shell):
    cpu = min(os.sched_getaffinity(0))
    process, calls = start_slow(shell, preexec_fn=lambda: os.sched_setaffinity(0, {cpu}))
    family = descendants(process)
    process.terminate()
    assert "To resume" in shell.finish(process, 143)
    assert len(set(calls.read_text().splitlines())) == 1
    assert len(shell.rows("out")) >= 10
    assert gone(family)


def test_sigkill_keeps_what_was_saved_and_ray_dies_too(shell):
    process, _ = start_slow(shell)
    shell.wait_for(lambda: list(shell.folder.glob("out/runs/*/*/*.parquet")), seconds=30)
    family = descendants(process)
    agents = [member for member in family if "Agent" in member.cmdline()[0]]
    process.kill()
    shell.wait_for(lambda: gone(set(family) - set(agents)))
    for agent in agents:  # they would go by themselves, after a minute of trying to report it
        agent.kill()
    saved = len(shell.rows("out"))
    assert f"{saved} done" in shell.run(*SLOW_GRID, "plan=true")


@pytest.fixture
def bucket(shell):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    shell.start("-H", "127.0.0.1", "-p", port, module="moto.server", stderr=subprocess.DEVNULL)
    endpoint = f"http://127.0.0.1:{port}"
    shell.env |= {"AWS_ENDPOINT_URL": endpoint, "AWS_ENDPOINT_URL_S3": endpoint}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def created():
        try:
            return direct.open(urllib.request.Request(f"{endpoint}/bucket", method="PUT"))
        except OSError:
            time.sleep(0.2)

    shell.wait_for(created).close()
    return fs.S3FileSystem(
        endpoint_override=endpoint,
        scheme="http",
        region="us-east-1",
        access_key="test",
        secret_key="test",
    )


def test_s3_writing_resuming_and_analysis(shell, bucket):
    grid = (*GRID, "algorithms=de", "functions=1", "output=s3://bucket/mon étude", "report=false")
    grid += ("workers=0",)
    shell.run(*grid)
    [broken, _] = [
        info.path
        for info in bucket.get_file_info(fs.FileSelector("bucket/mon étude/runs", recursive=True))
        if info.is_file
    ]
    with bucket.open_output_stream(broken) as stream:
        stream.write(b"PAR1")
    said = shell.run(*grid, "runs=5")
    assert "4 done, 6 to do" in said
    assert "is broken" in said
    runs = pd.read_parquet("bucket/mon étude/runs", filesystem=bucket)
    assert len(runs) == runs["run_id"].nunique() == 10
    assert "5 runs per cell" in " ".join(
        shell.run("s3://bucket/mon étude", module="analysis").split()
    )
    assert bucket.get_file_info("bucket/mon étude/report/index.html").size > 1000
    assert "Report: s3://bucket/b/report/index.html?region=us-east-1" in shell.run(
        *grid, "workers=0", "report=true", "output=s3://bucket/b?region=us-east-1"
    )
    assert "cannot use s3://absent/x" in shell.run(*grid, "output=s3://absent/x", status=1)


def test_two_sweeps_in_one_multirun_each_get_a_ray(shell):
    for name in "ab":
        (shell.folder / f"{name}.yaml").write_text("functions: 1\nruns: 2\nbudget: 200")
    shell.run("-m", "+sweep=a.yaml,b.yaml", "workers=1")
    assert len(shell.rows("results/a")) == len(shell.rows("results/b")) == 2
