"""python -m benchmarks.two_hosts: a sweep on a real two-host cluster, whose link is cut midway.

Host b can read neither the project's code nor the output.
"""

import shlex
import sys
import time

from benchmarks.hosts import PROJECT, RAY_START, Hosts, check_rows, run_apart, sh, wait_for

ALLOWANCE = 120  # seconds beyond what the remaining work needs


def trial(hosts: Hosts) -> None:
    calm = hosts.waiting_study(80)
    hosts.run("a", f"{RAY_START} --head --include-dashboard=false >/dev/null")
    hidden = [hosts.scratch / "a", *(PROJECT / name for name in ("de", "pipeline", "analysis"))]
    steps = [
        *(f"mount -t tmpfs none {shlex.quote(str(path))}" for path in hidden),
        "if python -c 'import de.loop' 2>/dev/null; then exit 1; fi",
        f"{RAY_START} --address=a:6379 >/dev/null",
    ]
    hosts.run("b", "; ".join(steps))

    sweep = "python -m pipeline +sweep=study/waiting.yaml output=rough ray.address=a:6379"
    driver = hosts.start("a", sweep, PROJECT)
    wait_for(lambda: (hosts.rows("rough")["host"] == "b").any())
    sh("ip -n b link set b0 down")
    cut, saved = time.monotonic(), hosts.rows("rough")["run_id"]
    if driver.wait(timeout=900):
        sys.exit("the sweep failed")
    taken, rough = time.monotonic() - cut, hosts.rows("rough")
    needed = rough["seconds"][~rough["run_id"].isin(saved)].sum()
    print(f"It ended {taken:.0f} s after the cut, with {needed:.0f} s of work left then.")
    check_rows(rough, calm)
    if taken > needed + ALLOWANCE:
        sys.exit(f"that is more than {ALLOWANCE} s beyond the remaining work")


if __name__ == "__main__":
    run_apart(trial)
