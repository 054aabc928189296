"""The problems of one grid."""

from collections.abc import Iterator
from typing import Any

from de.problems import catalog
from de.problems.suite import COMMON_OPTIONS, MAX_DIM, ProblemSettings
from de.settings.checks import box, flag, number, whole
from pipeline.errors import SettingError
from pipeline.grid import axes
from pipeline.grid.model import ProblemSpec
from pipeline.user_code import functions as user_functions
from pipeline.user_code.library import Library

_OPTIONS = (*catalog.OPTIONS, "bounds")


def expand(grid: dict[str, Any], library: Library, used: set[str]) -> list[ProblemSpec]:
    """Adds to `used` the keys that mattered."""
    options = {key: axes.values(key, grid[key]) for key in _OPTIONS if grid.get(key) is not None}
    if grid.get("objective") is None:
        found = _built_in(grid, options, used)
    else:
        found = _objectives(grid, options, library, used)
    return list({(problem.id, problem.label): problem for problem in found}.values())


def _built_in(
    grid: dict[str, Any], options: dict[str, list[Any]], used: set[str]
) -> Iterator[ProblemSpec]:
    used |= {"suite", "functions", "dims", "noise"}
    for suite in map(catalog.suite_named, axes.values("suite", grid["suite"])):
        functions = grid["functions"]
        if functions is None or functions == "all":
            functions = suite.usual_functions
        dims = axes.values("dims", 10 if grid["dims"] is None else grid["dims"])
        all_axes = {"dims": dims, "functions": axes.values("functions", functions)} | options
        for chosen in axes.product(all_axes, axes.MAX_PROBLEMS, "problems"):
            function = catalog.function_number(suite, chosen["functions"])
            known = suite.default_options(function)
            taken = {key: value for key, value in chosen.items() if key in known or key == "noise"}
            used.update(taken)
            yield ProblemSpec(catalog.problem_settings(suite.name, function, chosen["dims"], taken))


def _objectives(
    grid: dict[str, Any], options: dict[str, list[Any]], library: Library, used: set[str]
) -> Iterator[ProblemSpec]:
    used |= {"objective", "dims", "vectorized", "optimum", *COMMON_OPTIONS}
    for entry in axes.entries("objective", grid["objective"]):
        name, label = entry.pop("name"), entry.pop("label", None)
        bounds, dims, vectorized, optimum = (
            entry.pop(key, grid.get(key)) for key in ("bounds", "dims", "vectorized", "optimum")
        )
        objective = user_functions.checked(library, "objective", name, entry)
        if bounds is None:
            raise SettingError(f"objective {objective.name} needs bounds, such as bounds: [-5, 5]")
        if dims is None:
            per_variable = isinstance(bounds, list) and bounds and isinstance(bounds[0], list)
            dims = len(bounds) if per_variable else 10
        fixed = {
            "objective": objective,
            "vectorized": flag("vectorized", vectorized or False),
            "optimum": None if optimum is None else number()("optimum", optimum),
        }
        reordering = {key: options[key] for key in ("permute", "swaps") if key in options}
        all_axes = {"dims": axes.values("dims", dims)} | reordering
        for chosen in axes.product(all_axes, axes.MAX_PROBLEMS, "problems"):
            dim = whole(1, MAX_DIM)("dims", chosen.pop("dims"))
            checked = catalog.checked_options(objective.name, COMMON_OPTIONS, dim, chosen)
            settings = ProblemSettings(
                "user", 0, dim, fixed | checked | {"bounds": box(bounds, dim)}
            )
            yield ProblemSpec(settings, None if label is None else str(label))
