"""Finding a recipe's parts by name, and giving each kind one way of being called."""

from collections.abc import Callable
from functools import partial
from typing import Any

from de.kernels.jit import Ints
from de.parts import (
    control,
    crossover,
    matrix_crossover,
    mutation,
    repair,
    sade,
    success_history,
    user,
)
from de.parts.state import State
from de.recipes.catalog import ALGORITHMS, CHOSEN, CROSSOVERS, MUTATIONS, REPAIRS
from de.recipes.recipe import Recipe

Mutation = Callable[[State, Ints], None]
#: Turns the mutants of some rows into trials, and returns how many mutant coordinates they keep.
Crossover = Callable[[State, Ints], int]

_CODE = {
    name: value
    for module in (control, success_history, sade, mutation, crossover, matrix_crossover, repair)
    for name, value in vars(module).items()
}


def _is_class(code: Any) -> bool:
    """A part with state of its own is a class, and any other a bare kernel."""
    return isinstance(code, type)


def control_of(settings: Recipe, s: State) -> control.Control:
    code = ALGORITHMS[settings["algorithm"]].control.code
    return (user.UserControl if "control" in settings else _CODE[code])(s, settings)


def repair_of(name: str) -> Callable[..., None]:
    return _CODE[REPAIRS[name].code]


def mutation_of(name: Any, settings: Recipe) -> Mutation:
    name = settings["mutation"] if name == CHOSEN else name
    if callable(name):
        return partial(user.mutation, name)
    code = _CODE[MUTATIONS[name].code]
    if _is_class(code):
        # The archive is the loop's to keep; the mutation only draws from it.
        own = {key: settings[key] for key in MUTATIONS[name].parameters if key != "archive"}
        return code(**own)
    return lambda s, rows: code(s.bits, rows, s.x, s.values, s.F, s.trials)


def crossover_of(name: Any, settings: Recipe) -> Crossover:
    name = settings["crossover"] if name == CHOSEN else name
    if name is None:
        return lambda s, rows: len(rows) * s.dim
    if callable(name):
        return partial(user.crossover, name)
    code = _CODE[CROSSOVERS[name].code]
    parameters = [settings[key] for key in CROSSOVERS[name].parameters]
    if _is_class(code):
        return code(*parameters)

    def masked(s: State, rows: Ints) -> int:
        code(s.bits, rows, s.CR, s.mask, *parameters)
        return crossover.combine(rows, s.mask, s.x, s.trials)

    return masked
