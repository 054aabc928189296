"""One sweep from its checked grid to its stored runs."""

import contextlib
import signal
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from de.kernels.revision import compile_notice
from pipeline.errors import SweepError
from pipeline.execution import cluster, plan
from pipeline.execution.batches import Queue
from pipeline.execution.progress import Progress
from pipeline.grid import labels
from pipeline.grid.expansion import Grid
from pipeline.grid.model import Cell
from pipeline.settings.config import Config
from pipeline.storage import inventory, manifest
from pipeline.storage.claim import Claim
from pipeline.storage.files import Folder
from pipeline.storage.store import Store


@dataclass
class Ending:
    changed: bool  # whether the output holds anything new
    stored: int  # of this grid's runs
    failures: int = 0
    signal: int = 0  # that stopped it


def say(message: str) -> None:
    print(message, file=sys.stderr)


def _missing(folder: Folder, grid: Grid, *, mend: bool) -> list[Cell]:
    stored = inventory.take(folder, say, mend=mend)
    for note in labels.assign(grid, stored):
        say(note)
    return stored.missing(grid.all_cells())


@contextlib.contextmanager
def _storage(config: Config) -> Iterator[Folder]:
    try:
        folder = Folder(config["output"])
        manifest.read(folder)
        yield folder
    except OSError as error:
        raise SweepError(
            f"cannot use {config['output']}: {error.strerror or error}. What was saved before is "
            "intact, and the same command resumes"
        ) from None


def describe(config: Config, grid: Grid) -> str:
    with _storage(config) as folder:
        missing = _missing(folder, grid, mend=False)
    return plan.text(grid, missing, config["output"], config["workers"] or cluster.usable_cpus())


@contextlib.contextmanager
def _signals(ending: Ending) -> Iterator[None]:
    """Ctrl-C and SIGTERM only leave a note, so that they never cut into a save."""

    def note(number: int, frame: object) -> None:
        ending.signal = ending.signal or number

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run(config: Config, grid: Grid, command: str, meanwhile: Callable[[], None]) -> Ending:
    """`meanwhile` is called once Ray is up, and must return at once."""
    with _storage(config) as folder, Claim(folder, say) as claim:
        missing = _missing(folder, grid, mend=True)
        progress = Progress(grid.runs, missing)
        ending = Ending(manifest.record(folder, config, command, grid.runs, say), progress.done)
        left = grid.runs - progress.done
        say(f"{grid.runs:,} runs: {progress.done:,} done, {left:,} to do, in {config['output']}")
        if not missing:
            return ending
        address, workers = config["ray"]["address"], config["workers"]
        if address in (None, "local"):
            ray = cluster.embedded(min(workers or cluster.usable_cpus(), left))
        else:
            ray = cluster.joined(str(address))
        if notice := compile_notice():
            say(notice)
        store = Store(folder, claim.check)
        # Twice, since Ray installs its own handler for SIGTERM as it starts.
        with _signals(ending), ray, _signals(ending), progress:
            from pipeline.execution.dispatch import Dispatcher

            meanwhile()
            try:
                Dispatcher(Queue(missing), store, progress, workers).run(
                    lambda: bool(ending.signal)
                )
            finally:
                store.save()
        return Ending(True, ending.stored + store.saved, progress.failures, ending.signal)
