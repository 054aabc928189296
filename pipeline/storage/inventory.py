"""Reading back what an output holds, and clearing away what a crash or an accident left."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import PurePosixPath
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.grid.model import ProblemKey
from pipeline.grid.stored import Inventory, StoredCell
from pipeline.storage import schema
from pipeline.storage.files import Folder
from pipeline.storage.schema import encode, trace_file_of

_CELL = ["config_id", "problem_id", "variant", "problem", "suite", "function", "dim", "optimum"]


def is_part(name: str) -> bool:
    path = PurePosixPath(name)
    return path.match("*/algorithm=*/crossover=*/[!._]*.parquet") and len(path.parts) == 4


def _is_harmless(name: str) -> bool:
    """Readers skip hidden files, such as a file manager's; our own drafts still deserve a word."""
    hidden = any(part.startswith((".", "_")) for part in name.split("/"))
    return hidden and not name.endswith(".tmp")


class _Taker:
    def __init__(self, folder: Folder, say: Callable[[str], None], mend: bool) -> None:
        self._folder, self._say, self._mend = folder, say, mend
        self._seeds: dict[tuple[str, str], set[int]] = defaultdict(set)  # by config and problem
        self.inventory = Inventory()

    def reject(self, name: str, why: str) -> None:
        fate = (
            f"Moved to {self._folder.set_aside(name)}"
            if self._mend
            else "A sweep would move it aside"
        )
        self._say(f"{self._folder.url(name)} {why}. {fate}.")

    def _parse(self, name: str) -> pa.Table | None:
        """None if the file is broken or not one of ours."""
        content = self._folder.read(name) or b""
        try:
            table = schema.decode(content)
        except (pa.ArrowException, OSError):
            return None
        return table if schema.REQUIRED[name.partition("/")[0]] <= set(table.column_names) else None

    def add(self, name: str, traces_exist: bool) -> bool:
        """Returns whether the file of runs stays."""
        if (runs := self._parse(name)) is None:
            self.reject(name, "is broken, so its runs count as missing")
            return False
        if not traces_exist or (traces := self._parse(trace_file_of(name))) is None:
            self.reject(name, "has lost its traces, so its runs count as missing")
            return False
        # A kill may leave traces whose runs were not saved, and a copy runs that are stored twice.
        kept = runs.filter(pc.is_in(runs["run_id"], traces["run_id"].unique()))
        kept = self._record(name, kept)
        if not len(kept):
            self.reject(name, "holds only runs that are stored elsewhere too, or have no traces")
            return False
        if len(kept) < len(runs):
            self._say(
                f"{self._folder.url(name)}: {len(runs) - len(kept)} runs are stored twice, "
                "or have no traces."
            )
        kept_traces = traces.filter(pc.is_in(traces["run_id"], kept["run_id"].combine_chunks()))
        for file, before, after in ((name, runs, kept), (trace_file_of(name), traces, kept_traces)):
            if self._mend and len(after) < len(before):
                if file == name:
                    self._folder.set_aside(name, copy=True)
                self._folder.write(file, encode(after))
            self.inventory.columns[file] = tuple(after.column_names)
            self.inventory.fields[file.partition("/")[0]] |= {
                field.name: field for field in after.schema
            }
        return True

    def _record(self, name: str, runs: pa.Table) -> pa.Table:
        """Add the runs that are new to the inventory, and return those."""
        partition = dict(unquote(part).split("=", 1) for part in name.split("/")[1:3])
        numbered = runs.select([*_CELL, "seed"]).append_column(
            "row", pa.array(np.arange(len(runs)))
        )
        groups = numbered.group_by(_CELL, use_threads=False).aggregate(
            [("seed", "list"), ("row", "list")]
        )
        configs, problems = (
            runs.select([field.name for field in fields if field.name in runs.column_names])
            for fields in (schema.CONFIG, schema.PROBLEM)
        )
        repeated: list[int] = []
        for cell in groups.to_pylist():
            ids = (cell["config_id"], cell["problem_id"])
            seeds = cell["seed_list"]
            rows = cell["row_list"]
            known = self._seeds[ids]
            if not known.isdisjoint(seeds):
                repeated += [row for row, seed in zip(rows, seeds, strict=True) if seed in known]
                seeds = [seed for seed in seeds if seed not in known]
            if not seeds:
                continue
            known.update(seeds)
            optimum_known = cell["suite"] != "user" or cell["optimum"] is not None
            key = ProblemKey(cell["suite"], cell["function"], cell["dim"], optimum_known)
            labels = cell["variant"], cell["problem"]
            self.inventory.cells.append(StoredCell(name, *ids, key, seeds, labels, *labels))
            if ids[0] not in self.inventory.configs:
                self.inventory.configs[ids[0]] = (
                    configs.slice(rows[0], 1).to_pylist()[0] | partition
                )
            if ids[1] not in self.inventory.problems:
                self.inventory.problems[ids[1]] = problems.slice(rows[0], 1).to_pylist()[0]
        return runs.take(np.delete(np.arange(len(runs)), repeated)) if repeated else runs


def take(folder: Folder, say: Callable[[str], None], *, mend: bool) -> Inventory:
    """With `mend`, whatever would spoil the dataset is moved aside. No run is ever deleted."""
    taker, traces = _Taker(folder, say, mend), set(folder.list("traces"))
    for name in sorted(folder.list("runs"), key=lambda name: PurePosixPath(name).name):  # by age
        if is_part(name):
            if taker.add(name, trace_file_of(name) in traces):
                traces.remove(trace_file_of(name))
        elif not _is_harmless(name):
            taker.reject(name, "is not part of the results")
    for name in sorted(traces):
        if not _is_harmless(name):
            taker.reject(name, "is broken, or belongs to no stored runs")
    return taker.inventory
