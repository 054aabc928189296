"""Where every attempted run goes: to the store, the log and the progress bar."""

from pipeline.execution.one_run import Attempt
from pipeline.execution.progress import Progress
from pipeline.grid.model import Cell
from pipeline.storage.log import Log
from pipeline.storage.store import Store

_SHOWN_RUNS = 5  # whose printing reaches the terminal
_SHOWN_LINES = 10  # of each


class Collector:
    def __init__(self, store: Store, log: Log, progress: Progress) -> None:
        self._store, self._log, self.progress = store, log, progress
        self._shown: set[str] = set()

    def add(self, cell: Cell, attempt: Attempt) -> None:
        if attempt.printed.strip():
            self._printed(cell.describe(attempt.seed), attempt.printed.rstrip())
        if attempt.outcome:
            self._store.add(cell, [attempt.outcome])
            self.progress.finished(cell, attempt.outcome)
        else:
            self._log.add(f"{cell.describe(attempt.seed)} failed", attempt.failure)
            self.progress.failed(cell, attempt.seed, attempt.failure)

    def _printed(self, run: str, text: str) -> None:
        self._log.add(run, text)
        if not self._shown:
            self.progress.say(
                f"Your code prints. The first of it follows; all is in {self._log.url}"
            )
        if len(self._shown) < _SHOWN_RUNS and text not in self._shown:
            self._shown.add(text)
            lines = [line[:300] for line in text.splitlines()]
            lines[_SHOWN_LINES:] = ["..."] * (len(lines) > _SHOWN_LINES)
            self.progress.say("\n  ".join([f"{run}:", *lines]))

    def save_if_due(self) -> None:
        if self._store.is_due():
            self.save()

    def save(self) -> None:
        self._store.save()
        self._log.save()
