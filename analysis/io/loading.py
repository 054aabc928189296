"""Reading outputs, whole or still being written, and folders of other people's CEC files."""

import json
import re
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from analysis.cells import is_current
from analysis.io import cec_files, merging
from analysis.io.cec_files import Assumptions
from analysis.io.location import Location, Where
from analysis.options import AnalysisError

#: The newest stored format that this version can read.
FORMAT_VERSION = 1
_READINGS = 6  # of a file that cannot be parsed, as long as it keeps changing


def sweeps(where: Where) -> list[dict[str, Any]]:
    """The command, config and versions of each sweep that wrote to an output, oldest first."""
    location = Location(where)
    content = location.read("manifest.json")
    try:
        manifest = json.loads(content or '{"format_version": 1, "sweeps": []}')
        newer = manifest["format_version"] > FORMAT_VERSION
        recorded = list(manifest["sweeps"])
    except (ValueError, KeyError, TypeError):
        warnings.warn(f"{location.url('manifest.json')} is broken, and was skipped", stacklevel=2)
        return []
    if newer:
        raise AnalysisError(
            f"{location.text} is in format {manifest['format_version']}; this version reads up to "
            f"format {FORMAT_VERSION}"
        )
    return recorded


def _table(location: Location, name: str, wanted: Callable[[str], bool]) -> pa.Table | None:
    """None if the file is broken. A running sweep may swap in a longer version at any moment, and
    an object store can then give pieces of both: so it is read whole, and if need be again.
    """
    content = None
    for reading in range(_READINGS):
        before = content
        try:
            content = location.read(name) or b""
        except OSError:
            if reading == _READINGS - 1:
                raise
            time.sleep(0.1 * 2**reading)
            continue
        if content == before:
            break
        try:
            file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
            if "run_id" in (columns := file.schema_arrow.names):
                return file.read(list(filter(wanted, columns)), use_threads=False)
        except (pa.ArrowException, OSError):
            continue
    return None


def _tables(
    location: Location, folder: str, wanted: Callable[[str], bool]
) -> Iterator[tuple[str, pa.Table]]:
    for name in location.names(folder):
        if (table := _table(location, name, wanted)) is None:
            message = f"{location.url(name)} is broken, and was skipped. The sweep would redo it"
            warnings.warn(message, stacklevel=2)
            continue
        for part in name.split("/")[1:-1] if folder == "runs" else ():
            key, _, value = part.partition("=")
            table = table.append_column(key, pa.repeat(unquote(value), len(table)))
        yield name, table


def _lean(table: pa.Table) -> pa.Table:
    """Without its empty columns, and with repeated text stored once."""
    columns = {
        name: column.dictionary_encode()
        if column.type == pa.string() and name != "run_id"
        else column
        for name, column in zip(table.column_names, table.columns, strict=True)
        if column.null_count < len(column)
    }
    return pa.table(columns)


def _frame(tables: list[pa.Table]) -> pd.DataFrame:
    table = pa.concat_tables(tables, promote_options="default")
    tables.clear()
    return table.to_pandas(self_destruct=True, use_threads=False)


def _stored_runs(location: Location, lean: bool) -> pd.DataFrame | None:
    sweeps(location.text)
    found = dict(
        _tables(location, "runs", lambda c: not (lean and c in ("x", "node", "permutation")))
    )
    if not found:
        return None
    traced = {name.removeprefix("traces") for name in location.names("traces")}
    for name in found:
        if name.removeprefix("runs") not in traced:
            message = (
                f"{location.url(name)} has lost its traces, so curves and exports lack its runs"
            )
            warnings.warn(f"{message}. The sweep would redo them", stacklevel=2)
    tables = [_lean(found.pop(name)) if lean else found.pop(name) for name in list(found)]
    runs = _frame(tables)
    if "current" in runs:
        runs["current"] = is_current(runs)
    return merging.within_one(runs, location.text)


def load(
    *outputs: Where,
    lean: bool = False,
    suite: str | None = None,
    budget: int | str | None = None,
    precision: int | None = None,
) -> pd.DataFrame:
    """A row per run of one or more outputs, or folders of CEC result files.

    A run that is stored twice appears once. Earlier versions of a variant are included, with
    `current` false. `lean` saves memory: it drops the best points and the empty columns, and makes
    text categorical. `suite`, `budget` and `precision` say what CEC files do not; whatever is
    assumed of them is said in a warning.
    """
    if not outputs:
        raise AnalysisError("give at least one output to load")
    locations = {location.text: location for location in map(Location, outputs)}
    stored = {name: _stored_runs(location, lean) for name, location in locations.items()}
    suites = {own for runs in stored.values() if runs is not None for own in runs["suite"].unique()}
    given = {"suite": suite, "budget": budget, "precision": precision}
    assumptions = Assumptions.of(given, beside=suites)
    frames = {}
    for name, runs in stored.items():
        if runs is None and not cec_files.names(locations[name]):
            raise AnalysisError(
                f"{name} holds no results: neither a sweep's runs nor CEC files named "
                "<Algorithm>_<function>_<D>.txt"
            )
        frames[name] = cec_files.read(locations[name], assumptions)[0] if runs is None else runs
    runs = merging.together(frames) if len(frames) > 1 else frames.popitem()[1]
    repeated = runs["run_id"].duplicated()
    return runs[~repeated].reset_index(drop=True) if repeated.any() else runs


def load_traces(
    *outputs: Where,
    runs: pd.DataFrame | None = None,
    columns: list[str] | None = None,
    **assumptions: Any,
) -> pd.DataFrame:
    """A row per run and checkpoint, for all runs or those in `runs`. Empty columns are left out.

    For CEC files, give the `suite` and `budget` that `load` was given.
    """
    ids = None if runs is None else pa.array(runs["run_id"].astype("str")).cast(pa.string())
    always = ("run_id", "checkpoint", "evaluations")
    suites = set() if runs is None else set(runs.get("suite", ()))
    tables, seen = [], set[str]()
    for location in map(Location, outputs):
        found = _tables(location, "traces", lambda c: columns is None or c in (*always, *columns))
        if not location.names("runs") and cec_files.names(location):
            with warnings.catch_warnings(action="ignore"):  # `load` has said it all
                frame = cec_files.read(location, Assumptions.of(assumptions, beside=suites))[1]
            found = iter([("", pa.Table.from_pandas(frame, preserve_index=False))])
        for _, table in found:
            table = table.set_column(0, "run_id", table["run_id"].cast(pa.string()))
            if ids is not None:
                table = table.filter(pc.is_in(table["run_id"], ids))
            present = set(table["run_id"].unique().to_pylist())
            if repeated := present & seen:
                table = table.filter(pc.invert(pc.is_in(table["run_id"], pa.array(repeated))))
            seen |= present
            tables += [_lean(table)] if len(table) else []
    return _frame(tables) if tables else pd.DataFrame(columns=[*always, "error"])


def dates(*outputs: Where) -> dict[str, str]:
    """By config_id: the day on which its newest file was begun, which that file's name records."""
    found: dict[str, str] = {}
    for location in map(Location, outputs):
        for name, table in _tables(location, "runs", lambda column: column == "config_id"):
            if stamp := re.search(r"part-([0-9a-f]{16})-", name):
                day = time.strftime("%Y-%m-%d", time.localtime(int(stamp[1], 16) / 1e9))
                found |= {
                    key: max(day, found.get(key, ""))
                    for key in table["config_id"].unique().to_pylist()
                }
    return found
