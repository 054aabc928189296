"""Writing new labels into stored files, so that a kill never leaves a label with two meanings."""

from collections import defaultdict

import pyarrow as pa

from pipeline.grid.labels import free_mark
from pipeline.grid.stored import Inventory, StoredCell
from pipeline.storage import schema
from pipeline.storage.files import Folder
from pipeline.storage.store import Columns

Labels = tuple[str, str]  # of the variant and the problem


def changes(inventory: Inventory) -> list[tuple[str, str]]:
    """Each label on the disk that is to change, and its new one."""
    pairs = (
        pair
        for cell in inventory.cells
        for pair in zip(cell.labels_on_disk, (cell.variant, cell.problem), strict=True)
    )
    return [(old, new) for old, new in dict.fromkeys(pairs) if old != new]


def apply(folder: Folder, inventory: Inventory, columns: Columns) -> None:
    """First every label that passes to another owner is vacated, and only then is it taken."""
    if not (moves := changes(inventory)):
        return
    columns.widen_files()
    wanted = {new for _, new in moves}
    present = {label for cell in inventory.cells for label in cell.labels_on_disk}
    taken, aside = present | wanted, {}
    for old, new in moves:
        if old in wanted:
            aside[old, new] = free_mark(old, taken) if new in present else new
            taken.add(aside[old, new])
    final = {cell: (cell.variant, cell.problem) for cell in inventory.cells}
    halfway = {}
    for cell, labels in final.items():
        variant, problem = (
            aside.get(move, move[0]) for move in zip(cell.labels_on_disk, labels, strict=True)
        )
        halfway[cell] = variant, problem
    for step in (halfway, final):
        _rewrite(folder, columns, step)


def _rewrite(folder: Folder, columns: Columns, labels: dict[StoredCell, Labels]) -> None:
    by_file: dict[str, dict[tuple[str, str], Labels]] = defaultdict(dict)
    for cell, new in labels.items():
        if new != cell.labels_on_disk:
            by_file[cell.file][cell.ids] = cell.labels_on_disk = new
    for name, renamed in by_file.items():
        table = schema.decode(folder.read(name) or b"")
        old = (table[key].to_pylist() for key in ("config_id", "problem_id", "variant", "problem"))
        rows = [renamed.get(row[:2], row[2:]) for row in zip(*old, strict=True)]
        variants, problems = zip(*rows, strict=True)
        current = schema.are_current(variants, problems)
        for key, values in (("variant", variants), ("problem", problems), ("current", current)):
            table = table.set_column(table.column_names.index(key), key, pa.array(values))
        columns.write(name, table)
