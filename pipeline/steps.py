"""What the command and `pipeline.run` both do before and after a sweep's runs."""

from pathlib import Path
from typing import Any

import numpy as np

from analysis.options import AnalysisError, AnalysisOptions
from pipeline.errors import SettingError, SweepError
from pipeline.grid import expansion
from pipeline.grid.expansion import Grid
from pipeline.settings.config import Config


def checked_grid(config: Config) -> Grid:
    try:
        AnalysisOptions.of(config["analysis"]).check_files()
    except AnalysisError as error:
        raise SettingError(str(error)) from None
    return expansion.build(config)


def in_grid(runs: Any, seeds: dict[tuple[str, str], Any]) -> Any:
    """For each row of a DataFrame of runs, whether it is among the seeds by config and problem."""
    chosen = np.zeros(len(runs), dtype=bool)
    stored = runs["seed"].to_numpy()
    for ids, rows in runs.groupby(["config_id", "problem_id"], observed=True).indices.items():
        if isinstance(wanted := seeds.get(ids), range):
            chosen[rows] = (wanted.start <= stored[rows]) & (stored[rows] < wanted.stop)
        elif wanted:
            chosen[rows] = np.isin(stored[rows], wanted)
    return chosen


def show_results(config: Config, seeds: dict[tuple[str, str], Any], *, changed: bool) -> None:
    """The tables of this sweep's grid, and its report."""
    from analysis.report.closing import close

    try:
        close(
            config["output"],
            lambda runs: in_grid(runs, seeds),
            report=config["report"],
            changed=changed,
        )
    except (AnalysisError, OSError) as error:
        raise SweepError(f"the runs are saved, but the analysis failed: {error}") from None
    if Path("analysis.py").exists():
        print("Here `python -m analysis` would run your own analysis.py; use `de-analysis`.")
