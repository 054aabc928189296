"""Keeping Ray's CPUs busy with batches, whatever dies, and accepting each run exactly once."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import ray

from pipeline import versions
from pipeline.errors import SweepError
from pipeline.execution import cluster, worker
from pipeline.execution.batches import Queue
from pipeline.execution.progress import Progress
from pipeline.grid import user_code
from pipeline.grid.model import Cell
from pipeline.storage.store import Store

ATTEMPTS = 3  # a run that kills its worker this often, alone in its batch, is given up
_NODE_INTERVAL = 2.0  # seconds between looks at the cluster
_GRACE = 2.5  # seconds that a stopping sweep waits for the batches that are nearly done


@dataclass(eq=False)
class _Flight:
    """A batch that Ray has been given, more than once if a node died meanwhile."""

    batch: list[Cell]
    copies: list[Any] = field(default_factory=list)


def _shared_context() -> Any:
    return ray.put({"versions": versions.computing(), "bundles": user_code.BUNDLES})


class Dispatcher:
    def __init__(
        self,
        queue: Queue,
        store: Store,
        progress: Progress,
        limit: int | None = None,
        task: Callable[..., Any] = worker.run_batch,
    ) -> None:
        """`limit` caps the runs at a time on a cluster that has more CPUs."""
        self._queue, self._store, self._progress, self._limit = queue, store, progress, limit
        # Ray's own retries would hide which run kills its worker.
        self._task = ray.remote(num_cpus=1, max_retries=0)(task)
        self._context = _shared_context()
        self._flights: dict[Any, _Flight] = {}  # by each copy's reference
        self._deaths: Counter[str] = Counter()
        self._nodes: dict[str, int] = {}
        self._next_look = 0.0

    def run(self, stopping: Callable[[], bool]) -> None:
        while (self._queue or self._flights) and not stopping():
            self._watch_nodes()
            cpus = max(1, sum(self._nodes.values()))
            # One batch waits behind each running one, so that no core waits for the driver.
            window = self._limit if self._limit and self._limit < cpus else 2 * cpus
            for _ in range(window - len(set(self._flights.values()))):
                if not self._queue:
                    break
                self._submit(_Flight(self._queue.take(min(cpus, window))))
            self._collect()
            self._store.save_if_due()
        self._store.save()
        deadline = time.monotonic() + _GRACE
        while self._flights and time.monotonic() < deadline:
            self._collect(stopping=True)

    def _submit(self, flight: _Flight) -> None:
        reference = self._task.remote(flight.batch, self._context)
        flight.copies.append(reference)
        self._flights[reference] = flight

    def _watch_nodes(self) -> None:
        """Ray takes minutes to give up on a task whose host was cut off, and does not say where
        tasks are. So when a node is declared dead, every batch in flight is sent again, and the
        first answer counts.
        """
        if time.monotonic() < self._next_look:
            return
        first = not self._next_look
        self._next_look = time.monotonic() + _NODE_INTERVAL
        before, self._nodes = self._nodes, cluster.living_nodes()
        if lost := before.keys() - self._nodes.keys():
            names = ", ".join(node[:8] for node in lost)
            self._progress.say(f"Lost node {names}; its runs are being redone.")
            # Ray queues tasks by their arguments, and the old queue may be waiting for that node.
            self._context = _shared_context()
            for flight in set(self._flights.values()):
                self._submit(flight)
        if not any(self._nodes.values()) and (first or any(before.values())):
            self._progress.say("The cluster has no CPUs; waiting for a node to join.")

    def _collect(self, *, stopping: bool = False) -> None:
        references = list(self._flights)
        # Each call walks the whole list, so on a large cluster it waits for several at once.
        if not ray.wait(references, num_returns=1 + len(references) // 8, timeout=0.2)[0]:
            self._progress.refresh()
            return
        for reference in ray.wait(references, num_returns=len(references), timeout=0)[0]:
            if (flight := self._flights.pop(reference, None)) is None:
                continue
            flight.copies.remove(reference)
            try:
                replies = ray.get(reference)
            except (ray.exceptions.RayTaskError, ray.exceptions.RuntimeEnvSetupError) as error:
                if not stopping:
                    raise SweepError(f"a node cannot run the engine:\n{error}") from None
            except ray.exceptions.RayError as error:
                if not flight.copies and not stopping:
                    self._crashed(flight.batch, error)
            else:
                for copy in flight.copies:
                    del self._flights[copy]
                    ray.cancel(copy)
                self._accept(flight.batch, replies)

    def _accept(self, batch: list[Cell], replies: list[worker.Reply] | worker.Mismatch) -> None:
        if isinstance(replies, worker.Mismatch):
            raise cluster.mismatch_error([replies])
        for cell, reply in zip(batch, replies, strict=True):
            if reply.finished:
                self._store.add(cell, reply.finished)
                seconds = sum(outcome.seconds for outcome in reply.finished)
                self._queue.observe(cell, len(reply.finished), seconds)
                self._progress.finished(cell, reply.finished)
            for seed, trace in reply.failed:
                self._progress.failed(cell, seed, trace)
            if rest := cell.seeds[len(reply.finished) + len(reply.failed) :]:
                self._queue.put_back(replace(cell, seeds=rest))

    def _crashed(self, batch: list[Cell], error: Exception) -> None:
        cell, seed = batch[0], batch[0].seeds[0]
        if len(batch) == len(cell.seeds) == 1:
            self._deaths[cell.run_id(seed)] += 1
            if self._deaths[cell.run_id(seed)] >= ATTEMPTS:
                cause = f"It killed its worker {ATTEMPTS} times ({type(error).__name__})."
                self._progress.failed(cell, seed, cause)
                return
        for cell in batch:
            self._queue.put_back(cell, alone=True)
