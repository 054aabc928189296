"""python -m benchmarks.slurm: the manual's job scripts on a real Slurm of two nodes.

The first runs to its end; then into a time limit, and again. The second is a job array.
It needs Debian's slurm-wlm and munge.
"""

import os
import re
import sys
import time

from benchmarks.hosts import PROJECT, Hosts, check_rows, run_apart, wait_for

FREED_WITHIN = 20  # seconds from the sweep's last line


def _start_slurm(hosts: Hosts) -> None:
    state = hosts.scratch
    settings = {
        "ClusterName": "two",
        "SlurmctldHost": "a",
        "SlurmUser": "root",
        "StateSaveLocation": state,
        "SlurmdSpoolDir": state / "spool-%n",
        "SlurmdPidFile": state / "%n.pid",
        "ProctrackType": "proctrack/linuxproc",
        "NodeName": f"a,b CPUs={os.cpu_count()}",
        "SlurmdParameters": "config_overrides",
        "PartitionName": "both Nodes=a,b Default=YES",
    }
    (state / "slurm.conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
    hosts.environment["SLURM_CONF"] = str(state / "slurm.conf")
    files = " ".join(f"--{name}-file=/run/munge/{name}" for name in ("key", "log", "seed"))
    munge = f"mkdir /run/munge; mungekey --keyfile=/run/munge/key; munged --force {files}"
    hosts.run("a", f"({munge}; slurmctld) >/dev/null 2>&1")
    for host in "ab":
        hosts.run(host, "slurmd -L $HOME/slurmd.log >/dev/null || { cat slurmd.log; exit 1; }")
    wait_for(lambda: _are_free(hosts), 60)


def _are_free(hosts: Hosts) -> bool:
    return hosts.run("a", "sinfo --noheader --Node --format=%T").split() == ["idle"] * 2


def _script(first_option: str) -> str:
    manual = (PROJECT / "docs/clusters.md").read_text(encoding="utf-8")
    [script] = re.findall(
        rf"```bash\n(#!/bin/bash\n#SBATCH {first_option}.*?)```", manual, re.DOTALL
    )
    return script


def _array(hosts: Hosts) -> None:
    """The analysis of its folder must print what that of one whole sweep does."""
    smaller = "+sweep=cec2014 dims=10 runs=5 budget=2000"
    (hosts.scratch / "a/array.sh").write_text(_script("--array").replace("+sweep=cec2014", smaller))
    hosts.run("a", "sbatch --wait --array=1-4 --cpus-per-task=1 --time=10 array.sh", PROJECT)
    whole = f"python -m pipeline {smaller} functions=1-4 workers=0 report=false output=one 2>&1"
    hosts.run("a", whole, PROJECT)
    together, expected = (
        hosts.run("a", f"python -m analysis {output} --no-report", PROJECT)
        for output in ("results/array", "one")
    )
    if together != expected:
        sys.exit(f"the array's tables are not those of one sweep:\n{together}")
    print("The array's tables are those of one sweep.", flush=True)


def _job(hosts: Hosts, settings: str, *, cut_short: bool = False) -> str:
    """Run the manual's script with this sweep, and return its log."""
    script = _script("--nodes")
    sweep = f"+sweep=study/waiting.yaml {settings}"
    (hosts.scratch / "a/job.sh").write_text(script.replace("+sweep=cec2014", sweep))
    submit = "sbatch --parsable --nodes=2 --cpus-per-task=1 --time=10 job.sh"
    number = hosts.run("a", submit, PROJECT).strip()
    log = hosts.scratch / f"a/slurm-{number}.out"
    wait_for(log.exists)
    if cut_short:
        wait_for(lambda: hosts.rows("cut")["host"].nunique() == 2)
        hosts.run("a", f"scontrol update job={number} TimeLimit=1:30")
    wait_for(lambda: _are_free(hosts))
    idle, text = time.time() - log.stat().st_mtime, log.read_text()
    print(f"{text}\n== The nodes were free {idle:.0f} s after that last line.", flush=True)
    if idle > FREED_WITHIN or re.search("(?im)fail|traceback|abort|^(error|srun)", text):
        sys.exit("the nodes were held too long, or the log is not clean")
    return text


def trial(hosts: Hosts) -> None:
    _start_slurm(hosts)
    _array(hosts)
    calm = hosts.waiting_study(320)
    _job(hosts, "output=whole runs=30")
    check_rows(hosts.rows("whole"), calm[calm["seed"] <= 30].reset_index(drop=True))
    if "To resume" not in _job(hosts, "output=cut", cut_short=True):
        sys.exit("the job did not stop at its time limit with the command to resume")
    _job(hosts, "output=cut")
    check_rows(hosts.rows("cut"), calm)


if __name__ == "__main__":
    run_apart(trial)
