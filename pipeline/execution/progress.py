"""The progress bar, and the messages that appear above it."""

import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from pipeline.execution.batches import nominal_seconds
from pipeline.execution.worker import Outcome
from pipeline.grid.model import Cell

_LOG_INTERVAL = 30.0  # seconds between lines, where there is no terminal to draw on
_FULL_TRACEBACKS = 20  # after so many, a traceback that was shown before is cut to its last line


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def count(number: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if number >= size:
            return f"{number / size:,.1f} {word}"
    return f"{number:,.0f}"


class Progress:
    def __init__(self, total: int, missing: list[Cell]) -> None:
        self.total = total
        self.done = total - sum(len(cell.seeds) for cell in missing)
        self.failures = 0
        self._work = sum(nominal_seconds(cell) * len(cell.seeds) for cell in missing)
        self._work_done = 0.0
        self._evaluations = 0
        self._shown: set[str] = set()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._live = sys.stderr.isatty()
        columns = (BarColumn(24), TextColumn("{task.description}", markup=False))
        self._bar = Bar(*columns, console=self._console, transient=True, refresh_per_second=4)
        self._start = self._logged = time.monotonic()
        self._task = self._bar.add_task(self._status(), total=self._work)

    def __enter__(self) -> Self:
        self._start = self._logged = time.monotonic()
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._bar.stop()
        self.say(f"{self._status()}, in {duration(time.monotonic() - self._start)}")

    def say(self, message: str) -> None:
        self._console.print(message, soft_wrap=True)

    def _status(self) -> str:
        rate = self._evaluations / (time.monotonic() - self._start + 1e-9)
        failed = f", {self.failures:,} failed" if self.failures else ""
        return f"{self.done:,}/{self.total:,} runs{failed}, {count(rate)} evaluations/s"

    def refresh(self) -> None:
        now = time.monotonic()
        if not self._live and now - self._logged < _LOG_INTERVAL:
            return
        status = self._status()
        if self._work_done:
            left = (now - self._start) * max(self._work / self._work_done - 1, 0)
            status += f", {duration(left)} left"
        self._logged = now
        if self._live:
            self._bar.update(self._task, completed=self._work_done, description=status)
        else:
            self.say(status)

    def finished(self, cell: Cell, outcomes: list[Outcome]) -> None:
        self.done += len(outcomes)
        self._evaluations += sum(outcome.evaluations for outcome in outcomes)
        self._work_done += nominal_seconds(cell) * len(outcomes)
        self.refresh()

    def failed(self, cell: Cell, seed: int, trace: str) -> None:
        self.failures += 1
        self._work_done += nominal_seconds(cell)
        frames, _, last = trace.rstrip().rpartition("\n")
        repeated = frames in self._shown and self.failures > _FULL_TRACEBACKS
        self._shown.add(frames)
        self.say(f"Run failed: {cell.describe(seed)}\n{last if repeated else trace.rstrip()}")
        self.refresh()
