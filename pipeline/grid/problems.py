"""The problems of one grid."""

from collections.abc import Iterator
from typing import Any

from de.problems import suites
from de.settings.checks import box, flag, number, one_of, whole
from pipeline.errors import SettingError
from pipeline.grid import axes
from pipeline.grid.model import ProblemSpec
from pipeline.grid.user_code import Library

_OPTIONS = (*suites.OPTIONS, "bounds")
_OWN_OPTIONS = {"permute": False, "swaps": 0, "bounds": None}


def expand(grid: dict[str, Any], library: Library, used: set[str]) -> list[ProblemSpec]:
    """Adds to `used` the keys that mattered."""
    options = {key: axes.values(key, grid[key]) for key in _OPTIONS if grid.get(key) is not None}
    own = grid.get("objective") is not None
    found = _own(grid, options, library, used) if own else _built_in(grid, options, used)
    return list({problem.id: problem for problem in found}.values())


def _built_in(
    grid: dict[str, Any], options: dict[str, list[Any]], used: set[str]
) -> Iterator[ProblemSpec]:
    used |= {"suite", "functions", "dims", "noise"}
    for given in axes.values("suite", grid["suite"]):
        suite = one_of(suites.SUITES)("suite", given)
        functions = grid["functions"]
        if functions is None or functions == "all":
            functions = f"1-{suites.SUITES[suite]}"
        dims = axes.values("dims", 10 if grid["dims"] is None else grid["dims"])
        all_axes = {"dims": dims, "functions": axes.values("functions", functions)} | options
        for chosen in axes.product(all_axes, axes.MAX_PROBLEMS, "problems"):
            function = suites.function_number(suite, chosen["functions"])
            known = suites.default_options(suite, function)
            taken = {key: value for key, value in chosen.items() if key in known or key == "noise"}
            used.update(taken)
            yield ProblemSpec(suites.problem_settings(suite, function, chosen["dims"], taken))


def _own(
    grid: dict[str, Any], options: dict[str, list[Any]], library: Library, used: set[str]
) -> Iterator[ProblemSpec]:
    used |= {"objective", "dims", "vectorized", "optimum", *_OWN_OPTIONS}
    for entry in axes.entries("objective", grid["objective"]):
        name, label = entry.pop("name"), entry.pop("label", None)
        bounds, dims, vectorized, optimum = (
            entry.pop(key, grid.get(key)) for key in ("bounds", "dims", "vectorized", "optimum")
        )
        objective = library.reference("objective", name, entry)
        if bounds is None:
            raise SettingError(f"objective {objective.name} needs bounds, such as bounds: [-5, 5]")
        if dims is None:
            per_variable = isinstance(bounds, list) and bounds and isinstance(bounds[0], list)
            dims = len(bounds) if per_variable else 10
        fixed = {
            "suite": "user",
            "function": 0,
            "objective": objective,
            "vectorized": flag("vectorized", vectorized or False),
            "optimum": None if optimum is None else number()("optimum", optimum),
        }
        reordering = {key: options[key] for key in ("permute", "swaps") if key in options}
        all_axes = {"dims": axes.values("dims", dims)} | reordering
        for chosen in axes.product(all_axes, axes.MAX_PROBLEMS, "problems"):
            dim = whole(1, suites.MAX_DIM)("dims", chosen.pop("dims"))
            checked = suites.checked_options(objective.name, _OWN_OPTIONS, dim, chosen)
            settings = fixed | checked | {"dim": dim, "bounds": box(bounds, dim)}
            yield ProblemSpec(settings, None if label is None else str(label))
