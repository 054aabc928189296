"""Two hosts on one machine, for trials of real clusters. It needs Linux, root and iproute2.

The hosts are network namespaces with no route to anywhere else. Everything runs in a process
namespace of its own, so every process of the cluster ends with the trial.
"""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

ADDRESSES = {"a": "10.77.0.1", "b": "10.77.0.2"}
PROJECT = Path(__file__).resolve().parent.parent
RAY_START = """ray start --num-cpus=1 --num-gpus=0 --resources='{"TPU": 0}' --disable-usage-stats"""

#: A joined Ray looks up a route to a public address even when it is told its own.
_SITE = """\
import os, socket
if "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER" not in os.environ:
    import ray._private.services as services
    address = socket.gethostbyname(socket.gethostname())
    services.node_ip_address_from_perspective = lambda *arguments, **options: address
"""
_WAITING_OBJECTIVE = """\
import os, time

def waiting(X):
    time.sleep(0 if "HURRY" in os.environ else 0.25)
    return (X**2).sum(axis=1)
"""
_WAITING_SWEEP = """\
{objective: waiting.py:waiting, vectorized: true, bounds: [-5, 5], algorithms: [de, jade],
 budget: 200, runs: 30, report: false}
"""


def sh(script: str) -> None:
    subprocess.run(["sh", "-ec", script], check=True)


def wait_for(condition: Callable[[], object], seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"gave up after {seconds:g} s")
        time.sleep(0.5)


class Hosts:
    """Both see `scratch`, and have a home in it."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.environment = {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        }
        names = "".join(f"{address} {host}\n" for host, address in ADDRESSES.items())
        files = {"hosts": f"127.0.0.1 localhost\n{names}", "resolv.conf": "nameserver 127.0.0.1\n"}
        for name, content in files.items():
            (scratch / name).write_text(content)
            sh(f"mount --bind {scratch / name} /etc/{name}")
        sh("mount -t tmpfs none /run; ip netns add a; ip netns add b")
        sh("ip link add a0 netns a type veth peer name b0 netns b")
        for host, address in ADDRESSES.items():
            sh(f"ip -n {host} addr add {address}/24 dev {host}0")
            sh(f"ip -n {host} link set lo up; ip -n {host} link set {host}0 up")
            (scratch / host).mkdir()
            # With this file, the head does not ask cloud metadata servers where it runs.
            (scratch / host / "ray_bootstrap_config.yaml").write_text("{}")
            (scratch / host / "sitecustomize.py").write_text(_SITE)

    def start(self, host: str, script: str, *imports: Path) -> "subprocess.Popen[str]":
        """Run a shell script on a host, with its own name, mounts and home."""
        home = self.scratch / host
        own = {
            "HOME": str(home),
            "RAY_TMPDIR": str(home),
            "PYTHONPATH": os.pathsep.join(map(str, [home, *imports])),
        }
        inside = ["nsenter", f"--net=/run/netns/{host}", "unshare", "--mount", "--uts"]
        command = [*inside, "sh", "-ec", f"hostname {host}; {script}"]
        return subprocess.Popen(
            command, cwd=home, env=self.environment | own, stdout=subprocess.PIPE, text=True
        )

    def run(self, host: str, script: str, *imports: Path) -> str:
        process = self.start(host, script, *imports)
        printed = process.communicate()[0]
        if process.returncode:
            sys.exit(f"{printed}\nfailed on host {host}: {script}")
        return printed

    def waiting_study(self, runs: int) -> pd.DataFrame:
        """Write `study/waiting.yaml` on host a, and return its undisturbed rows.

        Each of its runs sleeps for half a second, so it takes as long on any machine.
        """
        study = self.scratch / "a/study"
        study.mkdir()
        (study / "waiting.py").write_text(_WAITING_OBJECTIVE)
        (study / "waiting.yaml").write_text(_WAITING_SWEEP.replace("30", str(runs // 2)))
        command = "HURRY=1 python -m pipeline +sweep=study/waiting.yaml workers=0 output=calm"
        self.run("a", f"{command} 2>&1", PROJECT)
        return self.rows("calm")

    def rows(self, output: str) -> pd.DataFrame:
        """Of an output on host a, with the host that made each."""
        folder = self.scratch / "a" / output / "runs"
        if not any(folder.glob("*/*/*.parquet")):
            return pd.DataFrame(columns=["run_id", "host"])
        rows = pd.read_parquet(folder).sort_values("run_id", ignore_index=True)
        return rows.assign(host=rows["node"].str.partition("/")[0], x=rows["x"].map(tuple))


def check_rows(rough: pd.DataFrame, calm: pd.DataFrame) -> None:
    compared = calm.columns.drop(["seconds", "node", "host"])
    pd.testing.assert_frame_equal(rough[compared], calm[compared], check_exact=True)
    counts = rough["host"].value_counts().sort_index().to_dict()
    if counts.keys() != ADDRESSES.keys():
        sys.exit(f"not both hosts had work: {counts}")
    print(f"The rows are those of an undisturbed sweep. Runs by host: {counts}")


def run_apart(trial: Callable[[Hosts], None]) -> None:
    """Start this program again inside new namespaces, and run the trial there."""
    if sys.argv[1:2] == ["--inside"] and os.getpid() != 1 and os.getppid() == 1:
        trial(Hosts(Path(sys.argv[2])))
        return
    if sys.platform != "linux" or os.geteuid():
        sys.exit("This needs Linux and root, to make network namespaces.")
    apart = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    first = ["sh", "-c", '"$@"; exit', "sh"]  # as process 1, a shell buries the orphans
    with tempfile.TemporaryDirectory(dir="/tmp") as scratch:  # short, for Ray's socket paths
        again = [sys.executable, "-m", f"benchmarks.{Path(sys.argv[0]).stem}", "--inside", scratch]
        sys.exit(subprocess.run([*apart, *first, *again], cwd=PROJECT).returncode)
