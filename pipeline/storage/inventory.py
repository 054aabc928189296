"""Reading back what an output holds, and clearing away what a crash or an accident left."""

from collections.abc import Callable
from pathlib import PurePosixPath
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.grid.model import Inventory
from pipeline.storage import schema
from pipeline.storage.files import Folder
from pipeline.storage.store import encode, twin

_CELL = ["config_id", "problem_id", "variant", "problem", "suite", "function", "dim", "optimum"]


def _parse(content: bytes | None, expected: pa.Schema) -> pa.Table | None:
    """The table, with every page checked; None if the file is broken or not one of ours."""
    try:
        file = pq.ParquetFile(pa.BufferReader(content or b""), page_checksum_verification=True)
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError):
        return None
    return table if set(expected.names) <= set(table.column_names) else None


def _add(inventory: Inventory, name: str, runs: pa.Table) -> None:
    partition = dict(unquote(part).split("=", 1) for part in name.split("/")[1:3])
    numbered = runs.select([*_CELL, "seed"]).append_column("row", pa.array(range(len(runs))))
    cells = numbered.group_by(_CELL, use_threads=False).aggregate(
        [("seed", "list"), ("row", "min")]
    )
    configs = runs.select([column for column, _ in schema.CONFIG])
    for cell in cells.to_pylist():
        config_id, label = cell["config_id"], cell["variant"]
        _, seeds = inventory.done.setdefault((config_id, cell["problem_id"]), (label, []))
        seeds += cell["seed_list"]
        kind = cell["function"], cell["dim"], cell["suite"] != "user" or cell["optimum"] is not None
        inventory.variants.setdefault(label, {})[kind] = config_id
        inventory.problems[cell["problem_id"]] = cell["problem"]
        if config_id not in inventory.configs:
            inventory.configs[config_id] = (
                configs.slice(cell["row_min"], 1).to_pylist()[0] | partition
            )


def _is_part(name: str) -> bool:
    path = PurePosixPath(name)
    return path.match("*/algorithm=*/crossover=*/[!._]*.parquet") and len(path.parts) == 4


def take(folder: Folder, say: Callable[[str], None], *, mend: bool) -> Inventory:
    """With `mend`, whatever would spoil the dataset is moved aside. Nothing is ever deleted."""

    def reject(name: str, why: str) -> None:
        fate = f"Moved to {folder.set_aside(name)}" if mend else "A sweep would move it aside"
        say(f"{folder.output}/{name} {why}. {fate}.")

    inventory = Inventory()
    traces = set(folder.list("traces"))
    for name in folder.list("runs"):
        if not _is_part(name):
            if not _is_harmless(name):
                reject(name, "is not part of the results")
            continue
        runs = _parse(folder.read(name), schema.RUNS)
        if runs is None:
            reject(name, "is broken, so its runs count as missing")
            continue
        if twin(name) in traces:
            traces.remove(twin(name))
            trace = _parse(folder.read(twin(name)), schema.TRACES)
            if trace is None:
                reject(name, "has lost its traces, so its runs count as missing")
                reject(twin(name), "is broken")
                continue
            # Traces are saved first, so a kill may leave some whose runs were not.
            stored = pc.is_in(trace["run_id"], runs["run_id"].combine_chunks())
            if mend and not pc.all(stored).as_py():
                folder.write(twin(name), encode(trace.filter(stored)))
        _add(inventory, name, runs)
    for name in sorted(traces):
        if not _is_harmless(name):
            reject(name, "belongs to no stored runs")
    return inventory


def _is_harmless(name: str) -> bool:
    """Readers skip hidden files, such as a file manager's; our own drafts still deserve a word."""
    hidden = any(part.startswith((".", "_")) for part in name.split("/"))
    return hidden and not name.endswith(".tmp")
