"""python -m benchmarks.two_hosts: a sweep on a real two-host cluster, whose link is cut midway.

The hosts are network namespaces with no route to anywhere else. Host b can read neither the
project's code nor the output. It needs Linux, root and iproute2. Everything runs in a process
namespace of its own, so every Ray process ends with the script.
"""

import os
import secrets
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.timing import show

ADDRESSES = {"a": "10.77.0.1", "b": "10.77.0.2"}
PROJECT = Path(__file__).resolve().parent.parent
SWEEP = "-m pipeline +sweep=cec2014 dims=10 functions=1-10 runs=12 report=false"
ALLOWANCE = 120  # seconds beyond what the remaining work needs

_PYTHON = shlex.quote(sys.executable)
_RAY_START = f"{_PYTHON} -m ray.scripts.scripts start --num-cpus=1 --num-gpus=0"
_RAY_START += """ --resources='{"TPU": 0}' --disable-usage-stats"""
#: Ray looks up a route to a public address even when it is told its own.
_SITE = """\
import os, ray._private.services as services
services.node_ip_address_from_perspective = lambda *arguments, **options: os.environ["HOST_IP"]
"""


def _sh(script: str) -> None:
    subprocess.run(["sh", "-ec", script], check=True)


class Hosts:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._token = secrets.token_hex(32)
        _sh("mkdir -p /run/netns; mount -t tmpfs none /run/netns; ip netns add a; ip netns add b")
        _sh("ip link add a0 netns a type veth peer name b0 netns b")
        for host, address in ADDRESSES.items():
            _sh(f"ip -n {host} addr add {address}/24 dev {host}0")
            _sh(f"ip -n {host} link set lo up; ip -n {host} link set {host}0 up")
            (scratch / host).mkdir()
            # With this file, the head does not ask cloud metadata servers where it runs.
            (scratch / host / "ray_bootstrap_config.yaml").write_text("{}")
            (scratch / host / "sitecustomize.py").write_text(_SITE)

    def start(self, host: str, script: str, *imports: Path) -> "subprocess.Popen[bytes]":
        """Run a shell script on a host, with its own name, mounts and home."""
        home = self._scratch / host
        environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(home),
            "HOST_IP": ADDRESSES[host],
            "PYTHONPATH": os.pathsep.join(map(str, [home, *imports])),
            "RAY_TMPDIR": str(home),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": self._token,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        }
        inside = ["ip", "netns", "exec", host, "unshare", "--mount", "--uts"]
        command = [*inside, "sh", "-ec", f"hostname {host}; {script}"]
        return subprocess.Popen(command, cwd=home, env=environment)

    def run(self, host: str, script: str, *imports: Path) -> None:
        if self.start(host, script, *imports).wait():
            sys.exit(f"failed on host {host}: {script}")


def _rows(output: Path) -> pd.DataFrame:
    if not any(output.glob("runs/*/*/*.parquet")):
        return pd.DataFrame(columns=["run_id", "host"])
    rows = pd.read_parquet(output / "runs").sort_values("run_id", ignore_index=True)
    return rows.assign(host=rows["node"].str.partition("/")[0], x=rows["x"].map(tuple))


def trial(scratch: Path) -> None:
    hosts, head, output = Hosts(scratch), ADDRESSES["a"], scratch / "a/rough"
    hosts.run("a", f"{_PYTHON} {SWEEP} output=calm >/dev/null", PROJECT)
    calm = _rows(scratch / "a/calm")

    options = f"--head --node-ip-address={head} --include-dashboard=false"
    hosts.run("a", f"{_RAY_START} {options} >/dev/null")
    hidden = [scratch / "a", *(PROJECT / name for name in ("de", "pipeline", "analysis", "conf"))]
    steps = [
        *(f"mount -t tmpfs none {shlex.quote(str(path))}" for path in hidden),
        f"if {_PYTHON} -c 'import de' 2>/dev/null; then exit 1; fi",
        f"{_RAY_START} --address={head}:6379 --node-ip-address={ADDRESSES['b']} >/dev/null",
    ]
    hosts.run("b", "; ".join(steps))

    sweep = f"{_PYTHON} {SWEEP} output=rough ray.address={head}:6379 >/dev/null"
    driver = hosts.start("a", sweep, PROJECT)
    while (_rows(output)["host"] == "b").sum() < len(calm) / 10:
        if driver.poll() is not None:
            sys.exit("the sweep ended before host b had done a tenth of it")
        time.sleep(1)
    _sh("ip -n b link set b0 down")
    cut = time.monotonic()
    time.sleep(6)  # one more save, so that no run from before the cut counts as remaining
    saved = _rows(output)["run_id"]
    if driver.wait(timeout=900):
        sys.exit("the sweep failed")
    taken, rough = time.monotonic() - cut, _rows(output)

    needed = rough["seconds"][~rough["run_id"].isin(saved)].sum()
    counts = [int((rough["host"] == host).sum()) for host in ADDRESSES]
    header = ["runs on a", "runs on b", "from the cut to the end, s", "remaining work, s"]
    show(header, [[*counts, taken, needed]])
    compared = calm.columns.drop(["seconds", "node", "host"])
    pd.testing.assert_frame_equal(rough[compared], calm[compared], check_exact=True)
    if taken > needed + ALLOWANCE:
        sys.exit(f"that is more than {ALLOWANCE} s beyond the remaining work")
    print("\nThe rows are those of the undisturbed sweep.")


def main() -> None:
    if sys.argv[1:2] == ["--inside"] and os.getpid() == 1:
        trial(Path(sys.argv[2]))
        return
    if sys.platform != "linux" or os.geteuid():
        sys.exit("This needs Linux and root, to make network namespaces.")
    apart = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    with tempfile.TemporaryDirectory(dir="/tmp") as scratch:  # short, for Ray's socket paths
        inside = [sys.executable, "-m", "benchmarks.two_hosts", "--inside", scratch]
        sys.exit(subprocess.run([*apart, *inside], cwd=PROJECT).returncode)


if __name__ == "__main__":
    main()
