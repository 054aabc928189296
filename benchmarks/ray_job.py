"""python -m benchmarks.ray_job: `ray job submit` to a two-host cluster. It needs ray[default]."""

from benchmarks.hosts import PROJECT, RAY_START, Hosts, check_rows, run_apart


def trial(hosts: Hosts) -> None:
    calm = hosts.waiting_study(60)
    hosts.run("a", f"{RAY_START} --head >/dev/null", PROJECT)
    hosts.run("b", f"{RAY_START} --address=a:6379 >/dev/null")
    submit = "ray job submit --address http://127.0.0.1:8265 --working-dir study"
    sweep = f"python -m pipeline +sweep=waiting.yaml output={hosts.scratch}/a/job"
    print(hosts.run("a", f"{submit} -- {sweep} 2>&1"))
    check_rows(hosts.rows("job"), calm)


if __name__ == "__main__":
    run_apart(trial)
