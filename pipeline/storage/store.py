"""Saving finished runs.

Each partition has one open file. A save writes a longer version of it and swaps that in by one
rename or upload, until it is full and the next is begun. So files stay few without ever being
merged, and at no instant can a reader, or a resume after a kill, see a run twice or miss a
saved one.

pandas takes its columns from the first file that it reads. So before a file with a new column is
written, every other file is swapped for one that has that column too.
"""

import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from urllib.parse import quote

import pyarrow as pa

from pipeline.grid.model import Cell, Outcome
from pipeline.grid.stored import Inventory
from pipeline.storage import schema
from pipeline.storage.files import Folder
from pipeline.storage.schema import decode, encode, trace_file_of, widened

SAVE_INTERVAL = 5.0  # seconds
FILE_RUNS = 5_000
FILE_BYTES = 8_000_000
_WAITING_BYTES = 64_000_000


class Columns:
    """The columns of an output: this release's, and any others that its files have."""

    def __init__(self, folder: Folder, inventory: Inventory) -> None:
        self._folder, self._on_disk = folder, inventory.columns
        self._fields = {
            table: {field.name: field for field in fields} | inventory.fields[table]
            for table, fields in schema.FIELDS.items()
        }

    def of(self, table: str) -> pa.Schema:
        return pa.schema(self._fields[table].values())

    def add_traces(self, names: set[str]) -> None:
        for name in sorted(names - self._fields["traces"].keys()):
            self._fields["traces"][name] = pa.field(name, pa.float64())

    def widen_files(self) -> None:
        """Give every file every column."""
        for name, columns in list(self._on_disk.items()):
            if len(columns) < len(self._fields[name.partition("/")[0]]):
                self.write(name, decode(self._folder.read(name) or b""))

    def write(self, name: str, table: pa.Table) -> bytes:
        table = widened(table, self.of(name.partition("/")[0]))
        self._folder.write(name, content := encode(table))
        self._on_disk[name] = tuple(table.column_names)
        return content


class Store:
    """`before_save` may veto a save by raising."""

    def __init__(self, columns: Columns, before_save: Callable[[], None]) -> None:
        self._columns = columns
        self._before_save = before_save
        self._waiting: dict[str, list[tuple[Cell, Outcome]]] = defaultdict(list)
        self._waiting_bytes = 0
        self._open: dict[str, tuple[str, bytes, bytes]] = {}  # partition: name, runs, traces
        self._due = time.monotonic() + SAVE_INTERVAL
        self.saved = 0

    def add(self, cell: Cell, outcomes: list[Outcome]) -> None:
        values = cell.config.columns
        partition = "/".join(f"{key}={quote(values[key], safe='')}" for key in schema.PARTITIONS)
        for outcome in outcomes:
            self._waiting[partition].append((cell, outcome))
            self._waiting_bytes += outcome.x.nbytes + outcome.trace.nbytes + 1000

    def is_due(self) -> bool:
        return time.monotonic() >= self._due or self._waiting_bytes > _WAITING_BYTES

    def save(self) -> None:
        if self._waiting:
            self._before_save()
            traced = {outcome.traced for runs in self._waiting.values() for _, outcome in runs}
            self._columns.add_traces({name for names in traced for name in names})
            self._columns.widen_files()
        while self._waiting:
            partition, finished = self._waiting.popitem()
            for start in range(0, len(finished), FILE_RUNS):
                self._append(partition, finished[start : start + FILE_RUNS])
        self._waiting_bytes = 0
        self._due = time.monotonic() + SAVE_INTERVAL

    def _append(self, partition: str, finished: list[tuple[Cell, Outcome]]) -> None:
        runs = schema.runs_table(finished, self._columns.of("runs"))
        outcomes = [outcome for _, outcome in finished]
        traces = schema.traces_table(runs["run_id"], outcomes, self._columns.of("traces"))
        name = f"runs/{partition}/part-{time.time_ns():x}-{uuid.uuid4().hex[:8]}.parquet"
        if partition in self._open:
            name, *before = self._open.pop(partition)
            runs, traces = (
                pa.concat_tables([widened(decode(old), new.schema), new])
                for old, new in zip(before, (runs, traces), strict=True)
            )
        trace_bytes = self._columns.write(trace_file_of(name), traces)  # first: no run without one
        run_bytes = self._columns.write(name, runs)
        self.saved += len(finished)
        if len(runs) < FILE_RUNS and len(run_bytes) + len(trace_bytes) < FILE_BYTES:
            self._open[partition] = name, run_bytes, trace_bytes
