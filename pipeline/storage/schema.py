"""The stored format. Every file of a table has the same explicit schema."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.execution.worker import Outcome
from pipeline.grid.model import Cell

#: Raise it, and teach `analysis.load` to migrate, when a stored column changes its meaning.
FORMAT_VERSION = 1

_TEXT, _INT, _REAL, _FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()


def _fields(**names: str) -> list[tuple[str, Any]]:
    types = {"text": _TEXT, "whole": _INT, "real": _REAL, "flag": _FLAG}
    return [(name, types[kind]) for kind, listed in names.items() for name in listed.split()]


_OUTCOME = [
    *_fields(real="error value", whole="evaluations", flag="success"),
    *_fields(whole="evaluations_to_target generations", real="mutation_probability first_error"),
    *_fields(real="seconds", text="node"),
    ("x", pa.list_(_REAL)),
]
#: `algorithm` and `crossover` are in the path, and so must not be in the file.
CONFIG = _fields(
    text="mutation control repair selection F_rule CR_distribution",
    whole="budget population final_population H learning_period checkpoints",
    real="target accuracy F CR pm T S_r P p archive tau c",
    flag="random_p",
) + _fields(text="part_parameters part_source engine_revision config_id")
_PROBLEM = _fields(
    flag="permute shift noise official vectorized",
    whole="swaps",
    real="alpha optimum",
    text="bounds objective objective_parameters objective_source problem_id",
)
_HEAD = _fields(text="run_id variant problem suite", whole="function dim seed")

RUNS = pa.schema(_HEAD + _OUTCOME + CONFIG + _PROBLEM)
TRACES = pa.schema(
    _fields(text="run_id", whole="evaluations", real="checkpoint error variance population F CR")
    + _fields(real="mu_F mu_CR mu_F_cbx mu_CR_cbx R_CBX CRm_1 CRm_2 CRm_3")
    + _fields(real="strategy_1 strategy_2 strategy_3 strategy_4")
)


def tables(finished: Sequence[tuple[Cell, Outcome]]) -> tuple[pa.Table, pa.Table]:
    """The rows of `runs` and of `traces`."""
    places: dict[Cell, int] = {}
    index = [places.setdefault(cell, len(places)) for cell, _ in finished]
    ids = pa.array([cell.run_id(outcome.seed) for cell, outcome in finished], _TEXT)
    own = {"run_id": ids} | {
        name: pa.array([getattr(outcome, name) for _, outcome in finished], kind)
        for name, kind in [("seed", _INT), *_OUTCOME]
    }
    rows = [
        cell.problem.columns()
        | cell.setup.columns()
        | {"variant": cell.variant, "problem": cell.problem_label}
        for cell in places
    ]
    shared = pa.Table.from_pylist(rows, RUNS).take(index)
    runs = pa.table([own.get(name, shared[name]) for name in RUNS.names], schema=RUNS)

    lengths = [outcome.trace.shape[1] for _, outcome in finished]
    names = TRACES.names[1:]
    values = np.full((len(names), sum(lengths)), np.nan)
    rows_of: dict[tuple[str, ...], list[int]] = {}
    start = 0
    for (_, outcome), length in zip(finished, lengths, strict=True):
        if outcome.traced not in rows_of:
            rows_of[outcome.traced] = [names.index(name) for name in outcome.traced]
        values[rows_of[outcome.traced], start : start + length] = outcome.trace
        start += length
    columns = [ids.take(np.repeat(np.arange(len(ids)), lengths))]
    for name, column in zip(names, values, strict=True):
        absent = None if name == "error" else np.isnan(column)
        columns.append(pa.array(column, mask=absent).cast(TRACES.field(name).type))
    return runs, pa.table(columns, schema=TRACES)
