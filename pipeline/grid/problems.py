"""The problems of one grid."""

import itertools
from collections.abc import Iterator
from typing import Any

from de.problems import catalog
from de.problems.steps import checked_steps
from de.problems.suite import COMMON_OPTIONS, MAX_DIM, ProblemSettings
from de.settings.checks import box, flag, number, whole
from de.settings.signatures import CONSTRAINT_KINDS
from pipeline.errors import SettingError
from pipeline.grid import axes
from pipeline.grid.model import ProblemSpec
from pipeline.settings import exact_values
from pipeline.settings.keys import LIMITS
from pipeline.user_code import functions as user_functions
from pipeline.user_code.functions import UserFunction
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
    used |= {"suite", "functions", "noise"}
    for key in (key for key in LIMITS if grid.get(key) is not None):
        raise SettingError(
            f"{key} is for an objective of your own, and cannot be added to the suite "
            f"{grid['suite']}. With `grids`, set it in the grid or the entry of that objective"
        )
    for suite in map(catalog.suite_named, axes.values("suite", grid["suite"])):
        functions = grid["functions"]
        if functions is None or functions == "all":
            functions = suite.usual_functions
        dims = axes.values("dims", 10 if grid["dims"] is None else grid["dims"])
        if suite.designs:  # each has its own
            dims = [None]
        else:
            used.add("dims")
        all_axes = {"dims": dims, "functions": axes.values("functions", functions)} | options
        for chosen in axes.product(all_axes, axes.MAX_PROBLEMS, "problems"):
            function = catalog.function_number(suite, chosen["functions"])
            known = suite.default_options(function)
            taken = {key: value for key, value in chosen.items() if key in known or key == "noise"}
            used.update(taken)
            yield ProblemSpec(catalog.problem_settings(suite.name, function, chosen["dims"], taken))


def _objective_entries(
    grid: dict[str, Any], library: Library
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each entry, and its LIMITS. One that the function has a parameter for is the function's."""
    for entry in axes.entries("objective", grid["objective"], whole=LIMITS):
        theirs = user_functions.parameter_names(library, "objective", entry["name"])
        limits = {key: grid.get(key) for key in LIMITS}
        limits |= {key: entry.pop(key) for key in LIMITS if key in entry and key not in theirs}
        left = {key: entry[key] for key in LIMITS if key in entry}
        for chosen in axes.entries("objective", {"name": entry["name"]} | left):
            yield entry | chosen, limits


def _constraint_entries(kind: str, given: Any) -> Iterator[tuple[dict[str, Any], ...]]:
    """All that are listed hold together. A list within the entry of one is an axis."""
    listed = [] if given in (None, []) else axes.values(kind, given)
    return itertools.product(*(axes.entries(kind, [one]) for one in listed))


def _functions(
    library: Library, name: Any, parameters: dict[str, Any], limits: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """The objective and its constraints. A parameter of its entry goes to each that takes it."""
    shared = {key: value for key, value in parameters.items() if key != exact_values.KEY}

    def taken_by(kind: str, text: Any) -> dict[str, Any]:
        return {k: v for k, v in shared.items() if user_functions.takes(library, kind, text, k)}

    def constraint(kind: str, entry: dict[str, Any]) -> UserFunction:
        own = {key: value for key, value in entry.items() if key != "name"}
        inherited = taken_by(kind, entry["name"])
        claimed.update(inherited)
        inherited = {k: v for k, v in inherited.items() if k not in exact_values.parameters_of(own)}
        return user_functions.checked(library, kind, entry["name"], inherited | own)

    by_kind = (_constraint_entries(kind, limits[kind]) for kind in CONSTRAINT_KINDS)
    for chosen in itertools.product(*by_kind):
        claimed: set[str] = set()
        found = {
            kind: tuple(constraint(kind, entry) for entry in entries)
            for kind, entries in zip(CONSTRAINT_KINDS, chosen, strict=True)
            if entries
        }
        only_theirs = claimed - taken_by("objective", name).keys()
        own = {key: value for key, value in parameters.items() if key not in only_theirs}
        yield found | {"objective": user_functions.checked(library, "objective", name, own)}


def _objectives(
    grid: dict[str, Any], options: dict[str, list[Any]], library: Library, used: set[str]
) -> Iterator[ProblemSpec]:
    used |= {"objective", "dims", "vectorized", "optimum", *COMMON_OPTIONS, *LIMITS}
    for entry, limits in _objective_entries(grid, library):
        name, label = entry.pop("name"), entry.pop("label", None)
        bounds, dims, vectorized, optimum = (
            entry.pop(key, grid.get(key)) for key in ("bounds", "dims", "vectorized", "optimum")
        )
        choices = list(_functions(library, name, entry, limits))
        objective = choices[0]["objective"]
        if bounds is None:
            raise SettingError(f"objective {objective.name} needs bounds, such as bounds: [-5, 5]")
        if dims is None:
            per_variable = isinstance(bounds, list) and bounds and isinstance(bounds[0], list)
            dims = len(bounds) if per_variable else 10
        fixed = {
            "vectorized": flag("vectorized", vectorized or False),
            "optimum": None if optimum is None else number()("optimum", optimum),
        }
        reordering = {key: options[key] for key in ("permute", "swaps") if key in options}
        all_axes = {"functions": choices, "dims": axes.values("dims", dims)} | reordering
        for chosen in axes.product(all_axes, axes.MAX_PROBLEMS, "problems"):
            functions, dim = chosen.pop("functions"), whole(1, MAX_DIM)("dims", chosen.pop("dims"))
            checked = catalog.checked_options(objective.name, COMMON_OPTIONS, dim, chosen)
            checked["bounds"] = box(bounds, dim)
            if steps := checked_steps(limits["integrality"], limits["steps"], checked["bounds"]):
                checked["steps"] = steps
            settings = ProblemSettings("user", 0, dim, functions | fixed | checked)
            yield ProblemSpec(settings, None if label is None else str(label))
