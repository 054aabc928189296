"""Reading outputs, whole or still being written, and folders of other people's CEC files."""

import json
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from analysis.io import cec_files
from analysis.io.location import Location, Where
from analysis.options import SETTINGS, AnalysisError

#: The newest stored format that this version can read.
FORMAT_VERSION = 1
#: The settings that may differ between the problems of one variant.
_BY_PROBLEM = ("population", "CR", "budget", "target", "accuracy")


def sweeps(where: Where) -> list[dict[str, Any]]:
    """The command, config and versions of each sweep that wrote to an output, oldest first."""
    location = Location(where)
    content = location.read("manifest.json")
    try:
        manifest = json.loads(content or '{"format_version": 1, "sweeps": []}')
        newer, recorded = manifest["format_version"] > FORMAT_VERSION, list(manifest["sweeps"])
    except (ValueError, KeyError, TypeError):
        warnings.warn(f"{location.text}/manifest.json is broken, and was skipped", stacklevel=2)
        return []
    if newer:
        raise AnalysisError(
            f"{location.text} is in format {manifest['format_version']}; this version reads up to "
            f"format {FORMAT_VERSION}"
        )
    return recorded


def _tables(location: Location, folder: str, wanted: Callable[[str], bool]) -> Iterator[pa.Table]:
    for name in location.names(folder):
        try:
            # Read whole, since a running sweep may swap in a longer version at any moment.
            content = pa.BufferReader(location.read(name) or b"")
            file = pq.ParquetFile(content, page_checksum_verification=True)
            columns = [column for column in file.schema_arrow.names if wanted(column)]
            table = file.read(columns, use_threads=False)
            table.column("run_id")
        except (pa.ArrowException, OSError, KeyError):
            message = f"{location.text}/{name} is broken, and was skipped. The sweep would redo it"
            warnings.warn(message, stacklevel=2)
            continue
        for part in name.split("/")[1:-1] if folder == "runs" else ():
            key, _, value = part.partition("=")
            table = table.append_column(key, pa.repeat(unquote(value), len(table)))
        yield table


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


def _runs(where: Where, lean: bool) -> pd.DataFrame:
    location = Location(where)
    sweeps(where)
    found = _tables(location, "runs", lambda column: not (lean and column in ("x", "node")))
    if tables := [_lean(table) if lean else table for table in found]:
        return _frame(tables)
    if cec_files.names(location):
        return cec_files.read(location)[0]
    raise AnalysisError(
        f"{location.text} holds no results: neither a sweep's runs nor CEC 2014 files named "
        "<Algorithm>_<function>_<D>.txt"
    )


def _together(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Labels are unique only within an output. One with two meanings gets the output's name."""
    runs = pd.concat(
        [frame.assign(output=name) for name, frame in frames.items()], ignore_index=True
    )
    runs = runs.astype({"variant": "str", "problem": "str"})
    fixed = [column for column in SETTINGS if column in runs and column not in _BY_PROBLEM]
    cells = runs.drop_duplicates(["variant", "problem", "config_id", "problem_id"])
    meanings = cells.drop_duplicates(["variant", *fixed]).groupby("variant").size()
    per_problem = cells.groupby(["variant", "problem"])["config_id"].nunique().groupby("variant")
    sized = [column for column in ("population", "CR") if column in runs]  # these follow D alone
    per_dim = cells.drop_duplicates(["variant", "dim", *sized]).groupby(["variant", "dim"]).size()
    unclear = (meanings > 1) | (per_problem.max() > 1) | (per_dim.groupby("variant").max() > 1)
    suffix = " [" + runs["output"] + "]"
    runs.loc[runs["variant"].map(unclear), "variant"] += suffix
    runs.loc[runs.groupby("problem")["problem_id"].transform("nunique") > 1, "problem"] += suffix
    # One problem or configuration under two labels takes the first. Imported problems have no id.
    runs["problem_id"] = runs["problem_id"].astype("str").fillna(runs["problem"])
    runs["problem"] = runs.groupby("problem_id")["problem"].transform("first")
    runs["variant"] = runs.groupby(["config_id", "problem_id"])["variant"].transform("first")
    return runs


def load(*outputs: Where, lean: bool = False) -> pd.DataFrame:
    """A row per run of one or more outputs, or folders of CEC 2014 result files.

    A run that two outputs share appears once. `lean` saves memory: it drops the best points and
    the empty columns, and makes text categorical.
    """
    if not outputs:
        raise AnalysisError("give at least one output to load")
    frames = {Location(where).text: _runs(where, lean) for where in outputs}
    runs = _together(frames) if len(frames) > 1 else frames.popitem()[1]
    repeated = runs["run_id"].duplicated()
    return runs[~repeated].reset_index(drop=True) if repeated.any() else runs


def load_traces(
    *outputs: Where, runs: pd.DataFrame | None = None, columns: list[str] | None = None
) -> pd.DataFrame:
    """A row per run and checkpoint, for all runs or those in `runs`. Empty columns are left out."""
    ids = None if runs is None else pa.array(runs["run_id"].astype("str")).cast(pa.string())
    always = ("run_id", "checkpoint", "evaluations")
    tables, seen = [], pa.array([], pa.string())
    for location in map(Location, outputs):
        found = _tables(location, "traces", lambda c: columns is None or c in (*always, *columns))
        if not location.names("runs") and cec_files.names(location):
            frame = cec_files.read(location)[1]
            found = iter([pa.Table.from_pandas(frame, preserve_index=False)])
        own = []
        for table in found:
            table = table.set_column(0, "run_id", table["run_id"].cast(pa.string()))
            if ids is not None:
                table = table.filter(pc.is_in(table["run_id"], ids))
            if len(table := table.filter(pc.invert(pc.is_in(table["run_id"], seen)))):
                own.append(_lean(table))
        if len(outputs) > 1:
            seen = pa.concat_arrays([seen, *(table["run_id"].unique() for table in own)])
        tables += own
    return _frame(tables) if tables else pd.DataFrame(columns=[*always, "error"])
