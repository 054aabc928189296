"""From a config to the cells of its grid, all checked before anything runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from de.settings.checks import LARGEST, whole
from pipeline.errors import SettingError
from pipeline.grid import axes, problems, variants
from pipeline.grid.bundles import Bundle
from pipeline.grid.model import Cell
from pipeline.grid.user_code import Library
from pipeline.grid.variants import Variant
from pipeline.settings import keys
from pipeline.settings.config import Config

#: Choosing these on the command line may leave a sweep file's other settings with nothing to do.
_SLICING = {
    "algorithms",
    "crossovers",
    "mutations",
    "controls",
    "suite",
    "functions",
    "objective",
    "grids",
}


@dataclass(frozen=True)
class Grid:
    cells: dict[Variant, list[Cell]]
    bundles: list[Bundle]  # of the user's code

    def all_cells(self) -> list[Cell]:
        return [cell for cells in self.cells.values() for cell in cells]

    @property
    def runs(self) -> int:
        return sum(len(cell.seeds) for cell in self.all_cells())


def _grids(config: Config) -> list[dict[str, Any]]:
    shared = {key: config[key] for key in keys.GRID}
    merged = []
    for own in config["grids"] or [{}]:
        grid = shared | own
        # CR and pm say the same thing, so the more specific place to set one drops the other.
        for key, rival in (("CR", "pm"), ("pm", "CR")):
            beats = key in config.overridden or (key in own and rival not in own)
            if grid[key] is not None and beats and rival not in config.overridden:
                grid[rival] = None
        merged.append(grid)
    return merged


def _refuse_idle_settings(config: Config, grids: list[dict[str, Any]], used: set[str]) -> None:
    for key in (*keys.PROBLEM, *keys.VARIANT):
        if key in used or all(grid[key] is None for grid in grids):
            continue
        by_default = key == "suite" and key not in config.overridden
        if not by_default and (key in config.overridden or not config.overridden & _SLICING):
            what = "problem" if key in keys.PROBLEM else "algorithm or crossover"
            raise SettingError(
                f"{key} would have no effect: every {what} of this sweep either does not take it "
                f"or sets its own ({key}: {keys.ALL[key]})"
            )


def build(config: Config, known_as: Mapping[str, str] | None = None) -> Grid:
    """`known_as` gives the digests under which the output knows the user's code."""
    library = Library(config["files"] or [], known_as or {})
    grids, used = _grids(config), set[str]()
    known: dict[str, Variant] = {}
    by_identity: dict[tuple[str, str], Cell] = {}
    cells: dict[Variant, list[Cell]] = {}
    cell_count = run_count = 0
    for grid in grids:
        runs = whole(1, axes.MAX_RUNS)("runs", grid["runs"])
        first = whole(0, LARGEST - runs)("first_seed", grid["first_seed"])
        seeds = range(first, first + runs)
        specs = problems.expand(grid, library, used)
        found = {
            known.setdefault(variant.id, variant): None
            for variant in variants.expand(grid, library, used)
        }
        cell_count += len(specs) * len(found)
        run_count += len(specs) * len(found) * runs
        if run_count > axes.MAX_RUNS or cell_count > axes.MAX_CELLS:
            raise SettingError(
                f"the grid has at least {run_count:,} runs in {cell_count:,} cells (configurations "
                f"x problems); the limits are {axes.MAX_RUNS:,} and {axes.MAX_CELLS:,}. Split it"
            )
        for variant in found:
            for spec in specs:
                run_config = variant.config_for(spec.key)
                cell = by_identity.get((run_config.id, spec.id))
                if cell is None:
                    cell = by_identity[run_config.id, spec.id] = Cell(spec, run_config, seeds)
                    cells.setdefault(variant, []).append(cell)
                elif cell.seeds != seeds:
                    cell.seeds = sorted({*cell.seeds, *seeds})
    _refuse_idle_settings(config, grids, used)
    library.check_data_is_used()
    return Grid(cells, list(library.bundles.values()))
