"""The driver on the whole cec2014 grid, with workers that answer at once.

Ray, the batches and the storage are real. The driver is told that the cluster has 1,000 CPUs, so
that it keeps as many batches in flight as it would there. Its own CPU time is what is measured.
"""

import tempfile
import time
from collections.abc import Sequence
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.timing import show
from pipeline.execution import batches, cluster, worker
from pipeline.grid.model import Cell

CPUS = 1000
_TRACED = ("checkpoint", "error", "variance", "F", "CR", "mu_F", "mu_CR")


def answer(batch: Sequence[Cell], context: dict[str, Any]) -> list[worker.Reply]:
    """Random outcomes of the real size."""
    rng, replies = np.random.default_rng(), []
    for cell in batch:
        budget, dim = cell.setup.rules["budget"], cell.problem.settings["dim"]
        fixed = (budget, False, None, budget // 100, 0.5, 1.0, batches.nominal_seconds(cell), "")
        outcomes = [
            worker.Outcome(
                seed,
                rng.random(),
                rng.random(),
                *fixed,
                rng.random(dim),
                _TRACED,
                rng.random((7, 14)),
            )
            for seed in cell.seeds
        ]
        replies.append(worker.Reply(outcomes))
    return replies


def driver() -> None:
    from pipeline.execution import plan
    from pipeline.execution.progress import Progress
    from pipeline.grid import expansion as grid
    from pipeline.grid import labels, model
    from pipeline.settings import arguments, config
    from pipeline.storage.files import Folder
    from pipeline.storage.store import Store

    [job] = arguments.jobs(arguments.flags(["+sweep=cec2014"]))
    built = grid.build(config.load(job))
    labels.assign(built, model.Inventory())
    cells = built.all_cells()
    core_seconds = plan.core_seconds(cells)
    with (
        tempfile.TemporaryDirectory() as folder,
        cluster.embedded(1),
        mock.patch.object(cluster, "living_nodes", lambda: {"all": CPUS}),
    ):
        from pipeline.execution.dispatch import Dispatcher

        store, progress = Store(Folder(folder), lambda: None), Progress(built.runs, cells)
        start = time.process_time()
        Dispatcher(batches.Queue(cells), store, progress, task=answer).run(lambda: False)
        seconds = time.process_time() - start
    header = ["runs", "driver's CPU, s", "runs per second", "planned core time, s", "cores fed"]
    rate = store.saved / seconds
    show(header, [[f"{store.saved:,}", seconds, rate, core_seconds, core_seconds / seconds]])
