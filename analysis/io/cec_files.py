"""CEC 2014's result files: <Algorithm>_<function>_<D>.txt, 14 checkpoints by runs."""

import csv
import hashlib
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from analysis.cells import ZERO, Cells, Floats
from analysis.io import text_files
from analysis.io.location import Location, Where
from analysis.options import AnalysisError
from de.problems.suites import problem_settings
from de.settings.protocol import OFFICIAL_CHECKPOINTS

_NAME = re.compile(r"(.+)_[fF]?(\d+)_[dD]?(\d+)\.txt", re.IGNORECASE)
_COUNT = len(OFFICIAL_CHECKPOINTS)


def names(location: Location) -> list[str]:
    return [name for name in location.names(recursive=False) if _NAME.fullmatch(name)]


def _tokens(lines: list[str]) -> list[list[str]]:
    body = [line.strip() for line in lines if re.match(r"[\s\"']*[-+\u2212]?[.,]?\d", line)]
    delimiter = next((mark for mark in ";\t" if any(mark in line for line in body)), None)
    # Commas separate, unless spaces do: then a comma between digits is a decimal one.
    spaced = any(re.search(r"[\w\"] +[-+\w\"]", line) for line in body[-_COUNT:])
    delimiter = delimiter or (" " if spaced else ",")
    rows = csv.reader((line.strip() for line in lines), delimiter=delimiter, skipinitialspace=True)
    return [[token.strip() for token in row] for row in rows]


def _matrix(raw: bytes, name: str) -> Floats:
    """Checkpoints by runs."""
    try:
        rows = _tokens(text_files.lines(raw, name))
    except csv.Error as error:
        raise AnalysisError(f"{name}: {error}") from None
    comma = text_files.has_decimal_commas([token for row in rows for token in row], name)
    table: list[list[float]] = []
    for line, row in enumerate(rows, start=1):
        while row and not row[-1]:
            row.pop()
        numbers = [text_files.numeral(token, comma) for token in row]
        is_heading = not table and 2 * numbers.count(None) >= len(row)
        if not row or is_heading or row[0].startswith(("#", "%")):
            continue
        if None in numbers:
            raise AnalysisError(
                f"{name}, line {line}: {row[numbers.index(None)]!r} is not a number"
            )
        if table and len(row) != len(table[0]):
            raise AnalysisError(
                f"{name}, line {line}: {len(row)} numbers, after lines of {len(table[0])}"
            )
        table.append([float(number or "") for number in numbers])
    matrix = np.array(table, ndmin=2)
    shaped = [option for option in (matrix, matrix.T) if len(option) == _COUNT]
    if not shaped:
        raise AnalysisError(
            f"{name} has {len(table)} lines of {matrix.shape[1]} numbers; it needs {_COUNT} "
            "checkpoints, as lines or as columns"
        )
    if (matrix < -ZERO).any():
        raise AnalysisError(f"{name} holds {np.nanmin(matrix)}; errors cannot be negative")
    falling = [m for m in shaped if not (m[1:] > m[:-1] * (1 + 1e-6) + ZERO).any()]
    if not falling:
        raise AnalysisError(f"{name}: an error rises between checkpoints, so it is no best so far")
    return falling[0]  # if 14 x 14 falls both ways, the official layout


def read(location: Location) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Runs and traces. The files hold no seeds, so those are negative; a success is dated to the
    first checkpoint that shows it.
    """
    runs, traces = [], []
    seen: dict[tuple[str, str], str] = {}
    for name in names(location):
        algorithm, function, dim = _NAME.findall(name)[0]
        path = f"{location.text}/{name}"
        try:
            problem = problem_settings("cec2014", function, dim, {})
        except ValueError as error:
            raise AnalysisError(f"{path}: {error}") from None
        label = f"cec2014 F{problem['function']} D{problem['dim']}"
        if seen.setdefault((algorithm, label), name) != name:
            raise AnalysisError(f"{path} and {seen[algorithm, label]} are for the same problem")
        matrix = _matrix(location.read(name) or b"", path)
        budget = 10_000 * problem["dim"]
        checkpoints = np.rint(np.array(OFFICIAL_CHECKPOINTS) * budget).astype(int)
        digest = hashlib.sha256(f"{algorithm} {label}".encode() + matrix.tobytes()).hexdigest()[:16]
        ids = [f"{digest}-{k}" for k in range(matrix.shape[1])]
        success = matrix[-1] <= ZERO
        reached = checkpoints[(matrix <= ZERO).argmax(axis=0)]
        columns = {
            "run_id": ids,
            "variant": algorithm,
            "algorithm": algorithm,
            "problem": label,
            "seed": -1 - np.arange(len(ids)),
            "error": matrix[-1],
            "success": success,
            "evaluations": np.where(success, reached, budget),
            "evaluations_to_target": np.where(success, reached, np.nan),
            "budget": budget,
            "target": ZERO,
            "config_id": digest,
            "problem_id": None,
        }
        runs.append(pd.DataFrame(columns | {k: v for k, v in problem.items() if v is not None}))
        trace = {
            "run_id": np.repeat(ids, _COUNT),
            "evaluations": np.tile(checkpoints, len(ids)),
            "checkpoint": np.tile(OFFICIAL_CHECKPOINTS, len(ids)),
            "error": matrix.T.ravel(),
        }
        traces.append(pd.DataFrame(trace))
    return pd.concat(runs, ignore_index=True), pd.concat(traces, ignore_index=True)


def file_names(labels: Iterable[str], *, dots: bool = True) -> dict[str, str]:
    """A distinct name for each label that is safe on any file system."""
    found: dict[str, str] = {}
    taken: set[str] = set()
    for label in dict.fromkeys(labels):
        unsafe = "[^A-Za-z0-9.]+" if dots else "[^A-Za-z0-9]+"
        name = re.sub(unsafe, "-", label).strip("-.")[:80] or "unnamed"
        if name.lower() in taken:
            name += "-" + hashlib.sha256(label.encode()).hexdigest()[:6]
        taken.add(name.lower())
        found[label] = name
    return found


def files(runs: pd.DataFrame, traces: pd.DataFrame) -> dict[str, str]:
    cells = Cells.of(runs)
    official = traces[traces["checkpoint"].isin(OFFICIAL_CHECKPOINTS)]
    errors = np.full((len(runs), _COUNT), np.nan)
    run = pd.Index(runs["run_id"]).get_indexer(official["run_id"])
    column = np.searchsorted(OFFICIAL_CHECKPOINTS, official["checkpoint"])
    errors[run[run >= 0], column[run >= 0]] = official["error"].to_numpy()[run >= 0]
    traced = np.isin(np.arange(len(runs)), run)
    errors[errors < ZERO] = 0
    stems, found = file_names(cells.variants), {}
    for cell, rows in zip(cells.frame.itertuples(), cells.rows, strict=True):
        if cell.problem == f"cec2014 F{cell.function} D{cell.dim}" and traced[rows].all():
            lines = (
                " ".join(f"{error:.16e}" for error in line) for line in errors[rows].T.tolist()
            )
            found[f"{stems[cell.variant]}_{cell.function}_{cell.dim}.txt"] = "\n".join(lines) + "\n"
    return found


def write_cec(runs: pd.DataFrame, traces: pd.DataFrame, folder: Where) -> list[str]:
    """Write the runs on unmodified CEC 2014 problems in the competition's format.

    The format does not record the budget: readers take it to be 10000 D.
    """
    found, location = files(runs, traces), Location(folder)
    if not found:
        raise AnalysisError("there are no traced runs on unmodified CEC 2014 problems to write")
    for name, content in found.items():
        location.write(name, content)
    return list(found)
