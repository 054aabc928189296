"""python -m pipeline"""

import importlib
import io
import os
import shlex
import signal
import sys
import threading
from typing import TYPE_CHECKING

from pipeline.errors import SettingError, SweepError
from pipeline.settings import arguments

if TYPE_CHECKING:
    from pipeline.grid.expansion import Grid
    from pipeline.settings.config import Config


def _checked(job: arguments.Job) -> tuple["Config", "Grid"]:
    from analysis.options import AnalysisError, Design, printed_file
    from pipeline.grid import expansion as grid
    from pipeline.settings import config

    loaded = config.load(job)
    try:
        if printed := Design.of(loaded["analysis"]).printed:
            printed_file(printed)
    except AnalysisError as error:
        raise SettingError(str(error)) from None
    return loaded, grid.build(loaded)


def _run(config: "Config", grid: "Grid", command: str) -> int:
    from analysis.options import AnalysisError
    from pipeline import sweep

    if config["plan"]:
        print(sweep.describe(config, grid))
        return 0
    # The analysis takes a second or two to import, which the first runs can hide.
    preload = threading.Thread(target=importlib.import_module, args=("analysis.report.closing",))
    ending = sweep.run(config, grid, command, preload.start)
    if ending.signal:
        sweep.say(f"Stopped with {ending.stored:,} of {grid.runs:,} runs saved. To resume:")
        sweep.say(f"  {command}")
        return 128 + ending.signal
    if ending.stored:
        from analysis.report.closing import close

        try:
            close(config["output"], report=config["report"], changed=ending.changed)
        except (AnalysisError, OSError) as error:
            raise SweepError(f"the runs are saved, but the analysis failed: {error}") from None
    if ending.failures:
        sweep.say(f"{ending.failures:,} of {grid.runs:,} runs failed. To try those again:")
        sweep.say(f"  {command}")
    return 1 if ending.failures else 0


def main(argv: list[str]) -> int:
    """Returns the exit status: 1 if something failed, 2 for a bad setting, 128 + n on signal n."""
    try:
        flags = arguments.flags(argv)
        if flags.help:
            from pipeline.settings import help

            print(help.text())
            return 0
        jobs = [_checked(job) for job in arguments.jobs(flags)]
        if flags.cfg:
            from pipeline.settings.config import as_yaml

            print("---\n".join(as_yaml(config) for config, _ in jobs), end="")
            return 0
        status = 0
        for config, grid in jobs:
            status = max(
                status, _run(config, grid, f"python -m pipeline {shlex.join(argv)}".strip())
            )
            if status > 128:
                break
        return status
    except (SettingError, SweepError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, SettingError) else 1
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes.", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as in `--help | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label need not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(main(sys.argv[1:]))
