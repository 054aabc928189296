"""workers=0: the same runs in this process, without Ray, where print and breakpoint() work."""

import contextlib
import signal
import socket

from de.kernels.jit import one_blas_thread
from pipeline.execution import one_run, signals
from pipeline.execution.collector import Collector
from pipeline.grid.model import Cell


def run(
    cells: list[Cell], collector: Collector, stop: signals.Stop, timeout: float | None, threads: int
) -> None:
    node = f"{socket.gethostname()}/local"
    with one_blas_thread(), contextlib.suppress(signals.Stopped):
        for cell in sorted(cells, key=lambda cell: not cell.has_user_code):  # the likeliest to fail
            for seed in cell.seeds:
                try:
                    with stop.at_once():
                        attempt = one_run.attempt(
                            cell, seed, node, timeout, in_worker=False, threads=threads
                        )
                except KeyboardInterrupt:
                    stop.signal = signal.SIGINT
                    return
                collector.add(cell, attempt)
                collector.save_if_due()
