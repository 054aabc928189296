"""What plan=true prints: the grid, what is done, and a measured estimate of the rest."""

import textwrap
import time
from dataclasses import replace

import numpy as np

from pipeline.errors import SettingError
from pipeline.execution import worker
from pipeline.execution.batches import nominal_seconds
from pipeline.execution.progress import count, duration
from pipeline.grid.expansion import Grid
from pipeline.grid.model import Cell, Setup

_SAMPLES = 200
_SAMPLING_SECONDS = 8.0
_WHOLE_RUN_SECONDS = 1.0  # a longer run is extrapolated from its start
_START_SECONDS = 4.0  # of Ray and its workers
_GOLDEN = 0.6180339887498949


def _seconds_of(cell: Cell, seed: int) -> float:
    """One run's time. Short runs are made whole, so that stopping at the target is seen."""
    full, budget = cell.setup.rules["budget"], 1
    while True:
        budget = min(8 * budget, full)
        setup = Setup(cell.setup.recipe, cell.setup.rules | {"budget": budget})
        try:
            outcome = worker.run(replace(cell, setup=setup), seed)
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            raise SettingError(f"a trial of {cell.describe(seed)} failed: {cause}") from None
        if budget == full or outcome.evaluations < budget:
            return outcome.seconds
        whole = outcome.seconds * full / budget
        if whole < _WHOLE_RUN_SECONDS:
            budget = full
        elif outcome.seconds > _WHOLE_RUN_SECONDS / 20:
            return whole


def core_seconds(cells: list[Cell]) -> float:
    """The first guess, scaled by timing runs that are spread evenly over its total."""
    from de.loop.engine import one_blas_thread

    totals = np.cumsum([nominal_seconds(cell) * len(cell.seeds) for cell in cells])
    ratios: list[float] = []
    start = time.monotonic()
    with one_blas_thread():
        for k in range(min(_SAMPLES, sum(len(cell.seeds) for cell in cells))):
            cell = cells[int(np.searchsorted(totals, (0.5 + k * _GOLDEN) % 1 * totals[-1]))]
            ratios.append(
                _seconds_of(cell, cell.seeds[k % len(cell.seeds)]) / nominal_seconds(cell)
            )
            allowed = min(_SAMPLING_SECONDS, 0.1 * np.mean(ratios) * totals[-1])
            if k >= 4 and time.monotonic() - start > max(allowed, 2.0):
                break
    return float(np.mean(ratios) * totals[-1])


def _listing(title: str, names: list[str], most: int = 24) -> str:
    more = f"; and {len(names) - most:,} more" if len(names) > most else ""
    text = f"{len(names):,}: {'; '.join(names[:most])}{more}"
    indents = {"initial_indent": f"{title:<13}", "subsequent_indent": " " * 13}
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False, **indents)  # type: ignore[arg-type]


def text(grid: Grid, missing: list[Cell], output: str, workers: int) -> str:
    cells = grid.all_cells()
    left = sum(len(cell.seeds) for cell in missing)
    lines = [
        _listing("Variants", list(dict.fromkeys(cell.variant for cell in cells))),
        _listing("Problems", list(dict.fromkeys(cell.problem_label for cell in cells)), 12),
        f"Grid         {grid.runs:,} runs",
        f"Output       {output}: {grid.runs - left:,} done, {left:,} to do",
    ]
    if missing:
        evaluations = sum(cell.setup.rules["budget"] * len(cell.seeds) for cell in missing)
        seconds = core_seconds(missing)
        wall = _START_SECONDS + seconds / min(workers, left)
        lines += [
            f"Evaluations  at most {count(evaluations)}",
            f"Estimate     {duration(seconds)} of core time; {duration(wall)} on {workers} "
            f"worker{'s' * (workers > 1)} as fast as this machine's",
        ]
    return "\n".join(lines)
