"""How a user's functions and classes are called, and what they ask for."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

#: What each kind of function is called with, before any parameters of its own.
ARGUMENTS = {
    "objective": ("x",),
    "algorithm": ("objective", "bounds", "budget", "rng"),
    "control": ("size", "progress", "rng"),
    "mutation": ("population", "values", "F", "rng"),
    "crossover": ("parents", "mutants", "CR", "rng"),
    "repair": ("trials", "parents", "low", "high", "rng"),
    "selection": ("parent_values", "trial_values", "rng"),
    "schedule": ("initial_size", "progress"),
    "init": ("size", "low", "high", "rng"),
}
#: The other methods that a class may have.
METHODS = {"learn": ("F", "CR", "gain"), "update": ("memory", "F", "CR", "gain"), "traced": ()}


class Deferred:
    """Stands for a user's function that is loaded only where it is needed."""

    def load(self) -> Callable[..., Any]:
        raise NotImplementedError

    def scoped(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The loaded code or one of its methods, made to run among its own file's imports."""
        raise NotImplementedError

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.scoped(self.load())(*arguments, **options)


def loaded(code: Any) -> Any:
    return code.load() if isinstance(code, Deferred) else code


def _bare(code: Any) -> Any:
    code = loaded(code)
    return code.func if isinstance(code, functools.partial) else code


def name_of(code: Any) -> str:
    """The name of a built-in part, a function or a class."""
    if isinstance(code, str):
        return code
    named = code if hasattr(code, "__name__") else _bare(code)
    return str(getattr(named, "__name__", type(named).__name__))


def is_class(code: Any) -> bool:
    return inspect.isclass(_bare(code))


def main_method(kind: str) -> str:
    """The method of a class that takes the kind's `ARGUMENTS`."""
    return "sample" if kind == "control" else "__call__"


def has_method(code: Any, name: str) -> bool:
    return is_class(code) and any(name in vars(base) for base in _bare(code).__mro__)


def keeps_sampling(control: Any) -> bool:
    """Whether a user's control replaces only the update of the algorithm's own."""
    return has_method(control, "update") and not has_method(control, "sample")


def asks_for(function: Any, name: str, *, after: int) -> bool:
    """Whether it has a parameter of this name with no default, beyond the first `after`."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (ValueError, TypeError):  # written in C, and silent about its parameters
        return False
    return any(
        parameter.name == name
        and parameter.default is parameter.empty
        and (place >= after or parameter.kind is parameter.KEYWORD_ONLY)
        for place, parameter in enumerate(parameters)
    )


def asks_for_state(kind: str, code: Any) -> bool:
    code = loaded(code)
    if not is_class(code):
        return asks_for(code, "state", after=len(ARGUMENTS[kind]))
    methods = METHODS | {main_method(kind): ARGUMENTS[kind]}
    return asks_for(code, "state", after=0) or any(
        asks_for(getattr(_bare(code), name), "state", after=1 + len(arguments))
        for name, arguments in methods.items()
        if has_method(code, name)
    )
