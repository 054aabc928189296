"""Saving finished runs.

Each partition has one open file. A save writes a longer version of it and swaps that in by one
rename or upload, until it is full and the next is begun. So files stay few without ever being
merged, and at no instant can a reader, or a resume after a kill, see a run twice or miss a
saved one. Files of earlier invocations are never touched.
"""

import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from urllib.parse import quote

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.execution.worker import Outcome
from pipeline.grid.model import Cell
from pipeline.storage import schema
from pipeline.storage.files import Folder

SAVE_INTERVAL = 5.0  # seconds
FILE_RUNS = 5_000
FILE_BYTES = 8_000_000
_WAITING_BYTES = 64_000_000


def twin(name: str) -> str:
    """The file that holds the traces of a file of runs."""
    return "traces/" + name.removeprefix("runs/")


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    pq.write_table(
        table, sink, compression="zstd", use_dictionary=repeating, write_page_checksum=True
    )
    return sink.getvalue().to_pybytes()


class Store:
    """`before_save` may veto a save by raising."""

    def __init__(self, folder: Folder, before_save: Callable[[], None]) -> None:
        self._folder = folder
        self._before_save = before_save
        self._waiting: dict[str, list[tuple[Cell, Outcome]]] = defaultdict(list)
        self._waiting_bytes = 0
        self._open: dict[str, tuple[str, bytes, bytes]] = {}  # partition: name, runs, traces
        self._due = time.monotonic() + SAVE_INTERVAL
        self.saved = 0

    def add(self, cell: Cell, outcomes: list[Outcome]) -> None:
        names = (cell.setup.recipe[key] for key in ("algorithm", "crossover"))
        algorithm, crossover = (quote(getattr(name, "__name__", name), safe="") for name in names)
        partition = f"algorithm={algorithm}/crossover={crossover}"
        for outcome in outcomes:
            self._waiting[partition].append((cell, outcome))
            self._waiting_bytes += outcome.x.nbytes + outcome.trace.nbytes + 1000

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due or self._waiting_bytes > _WAITING_BYTES:
            self.save()

    def save(self) -> None:
        if self._waiting:
            self._before_save()
        while self._waiting:
            partition, finished = self._waiting.popitem()
            for start in range(0, len(finished), FILE_RUNS):
                self._append(partition, finished[start : start + FILE_RUNS])
        self._waiting_bytes = 0
        self._due = time.monotonic() + SAVE_INTERVAL

    def _append(self, partition: str, finished: list[tuple[Cell, Outcome]]) -> None:
        tables = list(schema.tables(finished))
        name = f"runs/{partition}/part-{time.time_ns():x}-{uuid.uuid4().hex[:8]}.parquet"
        if partition in self._open:
            name, *before = self._open.pop(partition)
            for k, content in enumerate(before):
                old = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
                tables[k] = pa.concat_tables([old.cast(tables[k].schema), tables[k]])
        runs, traces = map(encode, tables)
        self._folder.write(twin(name), traces)  # first, so that a stored run has its trace
        self._folder.write(name, runs)
        self.saved += len(finished)
        if len(tables[0]) < FILE_RUNS and len(runs) + len(traces) < FILE_BYTES:
            self._open[partition] = name, runs, traces
