"""What a Ray worker does: a batch of runs in, a stream of reports out. It touches no storage."""

import contextlib
import os
import socket
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from de.kernels.cache import announce_compiling
from de.kernels.jit import one_blas_thread
from pipeline import versions
from pipeline.execution import one_run, signals
from pipeline.grid import user_code
from pipeline.grid.bundles import Bundle
from pipeline.grid.model import Cell

#: A batch hands back the runs that it has not begun rather than go on past this many seconds.
TIME_SLICE = 8.0

#: A cell's place in its batch, and a seed.
RunKey = tuple[int, int]


@dataclass(frozen=True)
class Context:
    """What all the batches of a sweep share."""

    versions: dict[str, str]
    bundles: dict[str, Bundle]
    timeout: float | None
    folder: str | None  # to work in, if the worker is on the driver's machine


@dataclass
class Report:
    """The runs that have ended since the last report, and the one that begins now, if any."""

    node_id: str
    attempts: list[tuple[int, one_run.Attempt]] = field(default_factory=list)
    running: RunKey | None = None


class Mismatch(NamedTuple):
    node: str
    differences: list[str]


def _node_id() -> str:
    import ray

    return ray.get_runtime_context().get_node_id()


def _node_name() -> str:
    return f"{socket.gethostname()}/{_node_id()[:8]}"


def check_versions(driver: dict[str, str]) -> Mismatch | None:
    differences = versions.mismatches(driver)
    return Mismatch(_node_name(), differences) if differences else None


def run_batch(batch: Sequence[Cell], context: Context) -> Iterator[Report | Mismatch]:
    """Reports as it begins and ends, and before each run of a user's code, which might hang."""
    if mismatch := check_versions(context.versions):
        yield mismatch
        return
    user_code.BUNDLES.update(context.bundles)
    if context.folder:
        os.chdir(context.folder)
        sys.path += [] if context.folder in sys.path else [context.folder]
    announce_compiling(lambda notice: None)  # the driver has said it
    node, report = _node_name(), Report(_node_id())
    runs = [(place, seed) for place, cell in enumerate(batch) for seed in cell.seeds]
    start = time.monotonic()
    expected = 0.0  # seconds per evaluation, going by the run before
    with one_blas_thread(), signals.Stop() as stop, contextlib.suppress(signals.Stopped):
        for count, (place, seed) in enumerate(runs):
            cell = batch[place]
            seconds_after = time.monotonic() - start + expected * cell.config.protocol.budget
            if count and seconds_after > TIME_SLICE:
                break
            if cell.has_user_code or not count:
                report.running = place, seed
                yield report
                report = Report(report.node_id)
            with stop.at_once():
                attempt = one_run.attempt(cell, seed, node, context.timeout, in_worker=True)
            report.attempts.append((place, attempt))
            if attempt.outcome:
                expected = attempt.outcome.seconds / attempt.outcome.evaluations
    yield report
