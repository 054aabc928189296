"""Writing runs as a CEC competition's result files."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.cells import ZERO, Cells, current_only, unmodified
from analysis.io.cec_files import ABOUT
from analysis.io.location import Where, opened
from analysis.io.text_files import file_names
from analysis.options import AnalysisError
from de.problems.catalog import SUITES


def files(runs: pd.DataFrame, traces: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Names and contents. With several suites, each but CEC 2014 gets a folder of its own."""
    cells = Cells.of(runs)
    stems = file_names(cells.variants)
    places = traces.groupby("run_id").indices
    ids = runs["run_id"].to_numpy()
    shares = traces["checkpoint"].to_numpy()
    errors = traces["error"].to_numpy()
    plain = [
        (cell, cells.rows[cell.Index])
        for cell in unmodified(cells.frame).itertuples()
        if cell.suite in SUITES
        and SUITES[cell.suite].files
        and all(run in places for run in ids[cells.rows[cell.Index]])
    ]
    several = len({cell.suite for cell, _ in plain}) > 1
    about: dict[str, dict[str, object]] = {}
    for cell, rows in plain:
        suite, form = SUITES[cell.suite], SUITES[cell.suite].files
        assert form
        at = np.array([places[run] for run in ids[rows]])
        is_official = np.isin(shares[at[0]], list(suite.checkpoints(cell.budget, cell.dim)))
        matrix = errors[at[:, is_official]].T
        lines = [
            " ".join(f"{e:.16e}" for e in line)
            for line in np.where(matrix < ZERO, form.solved, matrix).tolist()
        ]
        if form.counts_evaluations:
            lines.append(" ".join(f"{count:.0f}" for count in cells.columns["length"][rows]))
        folder = f"{suite.name}/" if several and suite.name != "cec2014" else ""
        name = f"{stems[cell.variant]}_{cell.function}_{cell.dim}.txt"
        about.setdefault(folder, {})[name] = {"suite": suite.name, "budget": int(cell.budget)}
        yield folder + name, "\n".join(lines) + "\n"
    for folder, described in about.items():
        yield folder + ABOUT, json.dumps(described, indent=1)


def write_cec(runs: pd.DataFrame, traces: pd.DataFrame, folder: Where) -> list[str]:
    """Write the runs on unmodified CEC 2014, 2017 and 2022 problems in the competitions' formats.

    Those record neither suite nor budget, so `about.json` goes beside the files that are returned.
    """
    location, written = opened(folder), []
    for name, content in files(current_only(runs), traces):
        if name.endswith(ABOUT):
            content = json.dumps(
                json.loads(location.read(name) or "{}") | json.loads(content), indent=1
            )
        else:
            written.append(name)
        location.write(name, content, durable=False)
    if not written:
        raise AnalysisError("there are no traced runs on unmodified CEC problems to write")
    return written
