"""Finished runs as rows of the stored tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from de.output.schema import OUTCOME, label_columns
from pipeline.grid.model import Cell, Outcome


def runs_table(finished: Sequence[tuple[Cell, Outcome]], schema: pa.Schema) -> pa.Table:
    places: dict[Cell, int] = {}
    index = [places.setdefault(cell, len(places)) for cell, _ in finished]
    per_run = {"run_id": pa.array([cell.run_id(outcome.seed) for cell, outcome in finished])} | {
        field.name: pa.array([getattr(outcome, field.name) for _, outcome in finished], field.type)
        for field in (schema.field("seed"), *OUTCOME)
    }
    rows = [
        cell.problem.columns()
        | cell.config.columns
        | cell.input_columns
        | label_columns(cell.variant_words, cell.problem_words)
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
