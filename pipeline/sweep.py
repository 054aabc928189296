"""One sweep from its checked grid to its stored runs."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from de.kernels.cache import announce_compiling
from de.problems.catalog import SUITES
from de.recipes.recipe import parts_of
from de.settings.locations import resolved
from pipeline import versions
from pipeline.errors import SettingError, SweepError
from pipeline.execution import cluster, in_process, machine, one_run, plan, signals, worker
from pipeline.execution.batches import Queue
from pipeline.execution.collector import Collector
from pipeline.execution.display import Display
from pipeline.execution.progress import Progress
from pipeline.grid import expansion, labels, problem_labels, user_code
from pipeline.grid.expansion import Grid
from pipeline.grid.model import Cell, is_marked
from pipeline.grid.stored import Inventory
from pipeline.settings.config import Config
from pipeline.storage import inventory, manifest, renaming
from pipeline.storage.claim import Claim
from pipeline.storage.files import Folder
from pipeline.storage.log import Log
from pipeline.storage.store import Columns, Store

_NAMED_RENAMINGS = 8


@dataclass
class Ending:
    seeds: dict[tuple[str, str], Sequence[int]] = field(repr=False)  # by config and problem id
    runs: int  # in the grid
    stored: int  # of those
    changed: bool = False  # whether the output holds anything new
    failures: int = 0
    first_failure: str = ""
    signal: int = 0  # that stopped it


@dataclass
class _Survey:
    """A grid set beside what its output holds."""

    grid: Grid
    stored: Inventory
    known_as: dict[str, str]
    labels: dict[str, str]  # those that are not as proposed
    missing: list[Cell]

    def ending(self) -> Ending:
        left = sum(len(cell.seeds) for cell in self.missing)
        seeds = {cell.ids: cell.seeds for cell in self.grid.all_cells()}
        return Ending(seeds, self.grid.runs, self.grid.runs - left)


def _survey(folder: Folder, config: Config, grid: Grid, display: Display, *, mend: bool) -> _Survey:
    stored = inventory.take(folder, display.say, mend=mend)
    known_as = manifest.read(folder).known_as
    sources = stored.sources()
    known_as = {
        b.digest: b.byte_digest for b in grid.bundles if b.byte_digest in sources
    } | known_as
    if any(bundle.digest in known_as for bundle in grid.bundles):  # release 1 has run this code
        grid = expansion.build(config, known_as)
    changed_labels = labels.assign(grid, stored)
    problem_labels.assign(grid, stored)
    moves = renaming.changes(stored)
    for old, new in moves[:_NAMED_RENAMINGS]:
        verb = "is" if mend else "would be"
        if is_marked(new):
            display.say(f"{old} has a new version. The old one {verb} kept as {new}.")
        else:
            display.say(f"{old} {verb} {'current again' if is_marked(old) else 'renamed'}: {new}.")
    if len(moves) > _NAMED_RENAMINGS:
        display.say(f"{len(moves) - _NAMED_RENAMINGS} more labels change likewise.")
    return _Survey(grid, stored, known_as, changed_labels, stored.missing(grid.all_cells()))


@contextlib.contextmanager
def _storage(config: Config, display: Display) -> Iterator[Folder]:
    if (
        config["timeout"]
        and (config["workers"] == 0 or config["plan"])
        and not one_run.can_limit_time()
    ):
        raise SettingError("without Ray, timeout works only in the main thread of a Unix process")
    try:
        folder = Folder(config["output"], display.say)
        manifest.read(folder)
        yield folder
    except OSError as error:
        raise SweepError(
            f"cannot use {config['output']}: {error.strerror or error}. What was saved before is "
            "intact, and the same command resumes"
        ) from None


def describe(config: Config, grid: Grid, display: Display) -> tuple[str, Ending]:
    """For plan=true."""
    with _storage(config, display) as folder:
        survey = _survey(folder, config, grid, display, mend=False)
    workers = machine.usable_cpus() if config["workers"] is None else config["workers"]
    text = plan.text(survey.grid, survey.missing, config["output"], workers, config["timeout"])
    return text, survey.ending()


def _address(config: Config, display: Display) -> str | None:
    """Of the cluster to join, if any."""
    address = config["ray"]["address"]
    if cluster.submitted_as_job():
        if "runtime_resources" in str(where := resolved(config["output"])):
            raise SettingError(
                f"output {config['output']} is inside the job's copy of its working folder "
                f"({where}), which Ray deletes. Give an absolute path, or S3"
            )
        if address is None and config["workers"] != 0:
            display.say("This is a Ray job, so it runs on the job's cluster.")
            return "auto"
    return None if address in (None, "local") else str(address)


def run(
    config: Config, grid: Grid, command: str, display: Display, meanwhile: Callable[[], None]
) -> Ending:
    """`meanwhile` is called once Ray is up, and must return at once."""
    address, workers = _address(config, display), config["workers"]
    if address is None and workers != 0:
        workers = machine.worker_count(workers, grid.runs, display.say)
    with _storage(config, display) as folder, Claim(folder, display.say) as claim:
        survey = _survey(folder, config, grid, display, mend=True)
        ending, columns = survey.ending(), Columns(folder, survey.stored)
        is_new = manifest.record(
            folder, survey.known_as, config, command, survey.grid, survey.labels, display.say
        )
        ending.changed = is_new or bool(renaming.changes(survey.stored))
        renaming.apply(folder, survey.stored, columns)
        left = ending.runs - ending.stored
        display.say(
            f"{ending.runs:,} runs: {ending.stored:,} done, {left:,} to do, in {config['output']}"
        )
        if not left:
            return ending
        announce_compiling(display.say)
        store = Store(columns, claim.check)
        progress = Progress(ending.runs, survey.missing, display)
        collector = Collector(store, Log(folder), progress)
        with signals.Stop() as stop:
            folder.stopping = lambda: bool(stop.signal)
            if workers == 0:
                with progress, _saving(collector):
                    in_process.run(survey.missing, collector, stop, config["timeout"])
            else:
                limit = workers if address else min(workers, left)
                _run_on_ray(survey, collector, stop, address, limit, config["timeout"], meanwhile)
        ending.changed = True
        ending.stored = ending.stored + store.saved
        ending.signal = stop.signal
        ending.failures, ending.first_failure = progress.failures, progress.first_failure
        return ending


@contextlib.contextmanager
def _saving(collector: Collector) -> Iterator[None]:
    try:
        yield
    finally:
        collector.save()


def _packages(cells: list[Cell]) -> list[str]:
    """Those that only some runs depend on."""
    suites = {cell.problem.settings.suite for cell in cells} & SUITES.keys()
    configs = {cell.config for cell in cells}
    extras = {part.extra for config in configs for part in parts_of(config.recipe) if part.extra}
    return sorted(extras.union(*(SUITES[name].packages for name in suites)))


def _run_on_ray(
    survey: _Survey,
    collector: Collector,
    stop: signals.Stop,
    address: str | None,
    workers: int | None,
    timeout: float | None,
    meanwhile: Callable[[], None],
) -> None:
    needed = versions.computing(_packages(survey.missing))
    bundles = {digest: b for digest, b in user_code.BUNDLES.items() if b in survey.grid.bundles}
    context = worker.Context(needed, bundles, timeout, None if address else str(Path.cwd()))
    cpus = workers or 1
    try:
        with cluster.joined(address, needed) if address else cluster.embedded(cpus):
            from pipeline.execution.dispatch import Dispatcher  # imports Ray, once that is set up

            stop.listen()
            meanwhile()
            nodes = cluster.living_nodes if address else lambda: {"embedded": cpus}
            dispatcher = Dispatcher(Queue(survey.missing), collector, context, nodes, workers)
            with collector.progress, _saving(collector):
                dispatcher.run(lambda: bool(stop.signal))
    except Exception:
        if not stop.signal:  # a signal to every process takes Ray away from under the sweep
            raise
