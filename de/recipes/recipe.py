"""From a user's choices to the complete, checked settings of an algorithm."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from de.recipes import catalog
from de.recipes.catalog import ALGORITHMS, CHOSEN, CROSSOVERS, MUTATIONS, PARAMETERS, Part
from de.settings.checks import SettingError, one_of, size_at, unknown

Recipe = dict[str, Any]

#: The largest D x population. A run holds about five arrays of this many float64.
MAX_COORDINATES = 50_000_000
#: The largest D of the crossovers that hold a D x D matrix.
MAX_MATRIX_DIM = 5_000

_REGISTRIES = {"mutation": MUTATIONS, "crossover": CROSSOVERS}
_NAME = {kind: one_of(registry) for kind, registry in _REGISTRIES.items()}
_ALGORITHM = one_of(ALGORITHMS)


def parts_of(settings: Mapping[str, Any]) -> dict[str, Part]:
    """The built-in control, mutation and crossover that the settings name, by kind."""
    parts = {} if "control" in settings else {"control": ALGORITHMS[settings["algorithm"]].control}
    for kind, registry in _REGISTRIES.items():
        if isinstance(settings.get(kind), str):
            parts[kind] = registry[settings[kind]]
    return parts


def defaults(choices: Mapping[str, Any]) -> Recipe:
    """Every setting of the chosen algorithm and parts, with its parameters at their defaults."""
    name = _ALGORITHM("algorithm", choices.get("algorithm") or "de")
    algorithm = ALGORITHMS[name]
    settings = {"algorithm": name}
    settings |= {key: algorithm.defaults.get(key, value) for key, value in catalog.COMMON.items()}
    if CHOSEN not in algorithm.mutations:
        del settings["mutation"]
    for kind in _REGISTRIES:
        choice = choices.get(kind)
        if kind in settings and choice is not None:
            settings[kind] = choice if callable(choice) else _NAME[kind](kind, choice)
    assigns_operators = len(algorithm.mutations) > 1 or len(algorithm.crossovers) > 1
    if choices.get("control") is not None and not assigns_operators:
        if not callable(choices["control"]):
            raise SettingError(f"control must be a function or class, not {choices['control']!r}")
        settings["control"] = choices["control"]
    for part in parts_of(settings).values():
        settings |= {k: algorithm.defaults.get(k, value) for k, value in part.parameters.items()}
    return settings


def accepts(settings: Mapping[str, Any], key: str) -> bool:
    """Whether a recipe has any use for a setting."""
    return key in settings or (key == "pm" and "CR" in settings)


def recipe(choices: Mapping[str, Any]) -> Recipe:
    """Check the choices and fill in the rest. A choice of None takes the default."""
    settings = defaults(choices)
    given = {key: value for key, value in choices.items() if value is not None}
    for key, value in given.items():
        if key not in (*PARAMETERS, "algorithm", "control", *_REGISTRIES):
            raise unknown("parameter", key, PARAMETERS)
        if not accepts(settings, key):
            own = ", ".join(name for name in settings if name in PARAMETERS)
            raise SettingError(f"{describe(settings)} takes no {key}. Its parameters: {own}")
        if key in PARAMETERS:
            settings[key] = PARAMETERS[key][0](key, value)
    if "pm" in given:
        if "CR" in given:
            raise SettingError("give CR or pm, not both: pm determines CR")
        del settings["CR"]
    _check_combination(settings)
    return settings


def describe(settings: Mapping[str, Any]) -> str:
    crossover = settings["crossover"]
    return f"{settings['algorithm']} with crossover {getattr(crossover, '__name__', crossover)}"


def _check_combination(settings: Recipe) -> None:
    crossover = settings["crossover"]
    if crossover in ALGORITHMS[settings["algorithm"]].crossovers:
        raise SettingError(
            f"{describe(settings)} makes no sense: {settings['algorithm']} chooses between "
            f"{crossover} and the crossover given. Give another one, or use jade"
        )
    needs_formula = {
        "CR_distribution=transformed": settings.get("CR_distribution") == "transformed",
        "F_rule=variance": settings.get("F_rule") == "variance",
    }
    for setting, needed in needs_formula.items():
        if needed and (callable(crossover) or crossover in catalog.WITHOUT_FORMULA):
            raise SettingError(
                f"{describe(settings)} cannot use {setting}: that needs a formula for the "
                "crossover's mutation probability"
            )
    if "pm" in settings and crossover in catalog.WITHOUT_FORMULA:
        raise SettingError(
            f"{describe(settings)} cannot use pm: its mutation probability depends on the "
            "population, so no CR fixes it. Give CR"
        )


def crossover_parameters(settings: Mapping[str, Any]) -> dict[str, Any]:
    part = parts_of(settings).get("crossover")
    return {key: settings[key] for key in part.parameters} if part else {}


def at_dimension(settings: Recipe, dim: int) -> Recipe:
    """The recipe with everything that depends on D worked out and checked."""
    population = size_at(settings["population"], dim)
    fixed = settings | {"population": population}
    names = [
        settings["mutation"] if name == CHOSEN else name
        for name in ALGORITHMS[settings["algorithm"]].mutations
    ]
    for key in ("population", "final_population"):
        for name in names:
            least = 1 if callable(name) else MUTATIONS[name].individuals
            if fixed[key] is not None and fixed[key] < least:
                raise SettingError(
                    f"{key} {fixed[key]} is too small: {settings['algorithm']} with mutation "
                    f"{name} needs at least {least}"
                )
    if (settings["final_population"] or 0) > population:
        raise SettingError(
            f"final_population {settings['final_population']} exceeds population {population}"
        )
    if population * dim > MAX_COORDINATES:
        raise SettingError(
            f"D x population is {dim:,} x {population:,}; the limit is {MAX_COORDINATES:,}"
        )
    if settings["crossover"] in ("cbx", "eig") and dim > MAX_MATRIX_DIM:
        raise SettingError(f"{describe(settings)} is limited to D {MAX_MATRIX_DIM:,}, not {dim:,}")
    if "pm" in settings:
        parameters = tuple(crossover_parameters(settings).items())
        fixed["CR"] = _rate_for(settings["crossover"], settings["pm"], dim, parameters)
    return fixed


@lru_cache(maxsize=4096)
def _rate_for(crossover: Any, pm: float, dim: int, parameters: tuple[Any, ...]) -> float:
    from de.theory import crossover_rate

    # Rounded, so that the last bits of one machine's arithmetic do not make it another run.
    return round(float(crossover_rate(crossover, pm, dim, **dict(parameters))), 12)
