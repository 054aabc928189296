"""The stored format. The columns of settings and traces follow from the engine's declarations."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from de.problems.catalog import OPTIONS
from de.recipes.catalog import PARAMETERS, TRACES
from de.settings.protocol import PROTOCOL
from pipeline.grid.model import Cell, Outcome, is_marked

#: Raise it, and teach `analysis.load` to migrate, when a stored column changes its meaning. A new
#: column needs no new version: older files are widened.
FORMAT_VERSION = 1

_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
#: These two are in a file's path, and so must not be in the file.
PARTITIONS = ("algorithm", "crossover")


def _fields(kind: type, names: str) -> list[pa.Field]:
    return [pa.field(name, _TYPES[kind]) for name in names.split()]


def _declared(parameters: dict[str, Any]) -> list[pa.Field]:
    return [pa.field(key, _TYPES[p.type]) for key, p in parameters.items() if key not in PARTITIONS]


_HEAD = _fields(str, "run_id variant problem suite") + _fields(int, "function dim seed")
_OUTCOME = [
    *_fields(float, "error value"),
    *_fields(int, "evaluations"),
    *_fields(bool, "success"),
    *_fields(int, "evaluations_to_target generations"),
    *_fields(float, "mutation_probability first_error seconds"),
    *_fields(str, "node"),
    pa.field("x", pa.list_(pa.float64())),
    *_fields(float, "last_mutation_probability"),
    *(pa.field(name, pa.list_(pa.int64())) for name in ("target_hits", "permutation")),
]
CONFIG = [
    *_declared(PARAMETERS | PROTOCOL),
    *_fields(str, "control part_parameters part_source engine_revision config_id"),
]
PROBLEM = [
    *_declared(OPTIONS),
    *_fields(bool, "official vectorized"),
    *_fields(float, "optimum"),
    *_fields(str, "bounds objective objective_parameters objective_source problem_id"),
    *_fields(int, "problem_revision"),
]
#: The columns of this release, by table. An output may have more: a user's traces, for one.
FIELDS = {
    "runs": _HEAD + _OUTCOME + CONFIG + PROBLEM + _fields(bool, "current"),
    "traces": [
        *_fields(str, "run_id"),
        *_fields(int, "evaluations"),
        *_fields(float, "checkpoint error " + " ".join(TRACES)),
    ],
}
#: What a file must have to be one of ours, from whichever release.
REQUIRED = {
    "runs": {field.name for field in _HEAD} | {"error", "config_id", "problem_id"},
    "traces": {"run_id", "evaluations", "checkpoint", "error"},
}


def trace_file_of(name: str) -> str:
    return "traces/" + name.removeprefix("runs/")


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    pq.write_table(
        table, sink, compression="zstd", use_dictionary=repeating, write_page_checksum=True
    )
    return sink.getvalue().to_pybytes()


def decode(content: bytes) -> pa.Table:
    """With every page checked."""
    file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
    return file.read(use_threads=False)


def are_current(variants: Iterable[str], problems: Iterable[str]) -> list[bool]:
    pairs = list(zip(variants, problems, strict=True))
    current = {pair: not any(map(is_marked, pair)) for pair in set(pairs)}
    return [current[pair] for pair in pairs]


def widened(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """With all the schema's columns. A new setting gets the value that the old runs had."""

    def column(field: pa.Field) -> Any:
        if field.name in table.column_names:
            return table[field.name].cast(field.type)
        if "config_id" not in table.column_names:  # a table of traces
            return pa.nulls(len(table), field.type)
        if field.name == "current":
            return pa.array(are_current(table["variant"].to_pylist(), table["problem"].to_pylist()))
        declared = (PARAMETERS | PROTOCOL | OPTIONS).get(field.name)
        if declared is None or declared.beside not in table.column_names:
            return pa.nulls(len(table), field.type)
        values = (pa.scalar(value, field.type) for value in (declared.implied, None))
        return pc.if_else(table[declared.beside].is_valid(), *values)

    return pa.table([column(field) for field in schema], schema=schema)


def runs_table(finished: Sequence[tuple[Cell, Outcome]], schema: pa.Schema) -> pa.Table:
    places: dict[Cell, int] = {}
    index = [places.setdefault(cell, len(places)) for cell, _ in finished]
    per_run = {"run_id": pa.array([cell.run_id(outcome.seed) for cell, outcome in finished])} | {
        field.name: pa.array([getattr(outcome, field.name) for _, outcome in finished], field.type)
        for field in (schema.field("seed"), *_OUTCOME)
    }
    rows = [
        cell.problem.columns()
        | cell.config.columns
        | {"variant": cell.variant, "problem": cell.problem_label, "current": True}
        for cell in places
    ]
    shared = pa.Table.from_pylist(rows, schema).take(index)
    return pa.table([per_run.get(name, shared[name]) for name in schema.names], schema=schema)


def traces_table(run_ids: Any, outcomes: Sequence[Outcome], schema: pa.Schema) -> pa.Table:
    lengths = [outcome.trace.shape[1] for outcome in outcomes]
    names = schema.names[1:]
    values = np.full((len(names), sum(lengths)), np.nan)
    rows_of: dict[tuple[str, ...], list[int]] = {}
    start = 0
    for outcome, length in zip(outcomes, lengths, strict=True):
        if outcome.traced not in rows_of:
            rows_of[outcome.traced] = [names.index(name) for name in outcome.traced]
        values[rows_of[outcome.traced], start : start + length] = outcome.trace
        start += length
    columns = [run_ids.take(np.repeat(np.arange(len(outcomes)), lengths))]
    for name, column in zip(names, values, strict=True):
        absent = None if name == "error" else np.isnan(column)
        columns.append(pa.array(column, mask=absent).cast(schema.field(name).type))
    return pa.table(columns, schema=schema)
