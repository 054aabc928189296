"""The driver on the whole cec2014 grid, with workers that answer at once.

Ray, the batches and the storage are real. The driver is told that the cluster has 1,000 CPUs, so
that it keeps as many batches in flight as it would there. Its own CPU time is what is measured.
"""

import tempfile
import time
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.timing import show
from pipeline.execution import batches, cluster, worker
from pipeline.execution.one_run import Attempt
from pipeline.grid.model import Cell, Outcome

CPUS = 1000
_TRACED = ("checkpoint", "error", "variance", "F", "CR", "mu_F", "mu_CR")


def answer(batch: Sequence[Cell], context: worker.Context) -> Iterator[worker.Report]:
    """Random outcomes of the real size."""
    yield worker.Report("all", running=(0, batch[0].seeds[0]))
    rng, report = np.random.default_rng(), worker.Report("all")
    for place, cell in enumerate(batch):
        budget, dim = cell.config.protocol.budget, cell.problem.settings.dim
        fixed = (budget, False, None, budget // 100, 0.5, 1.0, batches.nominal_seconds(cell), "")
        for seed in cell.seeds:
            point = (rng.random(dim), 0.5, None, None, 0.0, True, None, None)
            trace = (1.0, _TRACED, rng.random((7, 14)))
            outcome = Outcome(seed, rng.random(), rng.random(), *fixed, *point, *trace)
            report.attempts.append((place, Attempt(seed, outcome)))
    yield report


def driver() -> None:
    from de.output.folder import Folder
    from pipeline.execution import plan
    from pipeline.execution.collector import Collector
    from pipeline.execution.display import Display
    from pipeline.execution.progress import Progress
    from pipeline.grid import expansion
    from pipeline.lineage import labels
    from pipeline.lineage.admission import Admission
    from pipeline.lineage.versions import Versions
    from pipeline.settings import arguments, config
    from pipeline.storage.contents import Inventory
    from pipeline.storage.log import Log
    from pipeline.storage.store import Columns, Store

    grid = expansion.build(config.load(arguments.Job(["cec2014"]))[0])
    labels.assign(grid, Inventory())
    cells = grid.all_cells()
    core_seconds = plan.core_seconds(cells)
    with tempfile.TemporaryDirectory() as name, cluster.embedded(1):
        from pipeline.execution.dispatch import Dispatcher
        from pipeline.execution.nodes import Nodes

        store = Store(Columns(Folder(name), Inventory()), Inventory(), lambda: None)
        admission = Admission(
            Folder(name), Inventory(), Versions(Folder(name), Inventory(), grid.library), print
        )
        collector = Collector(
            store, admission, Log(Folder(name)), Progress(grid.runs, cells, Display())
        )
        context = worker.Context({}, [], None, remote=False)
        queue = batches.Queue(cells)
        start = time.process_time()
        Dispatcher(queue, collector, context, Nodes({"all": CPUS}), task=answer).run(lambda: False)
        seconds = time.process_time() - start
    header = ["runs", "driver's CPU, s", "runs per second", "planned core time, s", "cores fed"]
    rate = store.saved / seconds
    show(header, [[f"{store.saved:,}", seconds, rate, core_seconds, core_seconds / seconds]])
