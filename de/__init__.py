"""Differential Evolution: one generation loop, and the parts that algorithms are made of.

The public names are `minimize`, `problem`, `Problem`, `Result`, `SettingError` and `theory`.
They load on first use, so that checking settings or listing names never imports the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from de.settings.checks import SettingError

if TYPE_CHECKING:
    from de import theory
    from de.loop.engine import Result, minimize
    from de.problems import problem
    from de.problems.interface import Problem

__all__ = ["Problem", "Result", "SettingError", "minimize", "problem", "theory"]

_HOMES = {
    "minimize": "de.loop.engine",
    "Result": "de.loop.engine",
    "problem": "de.problems",
    "Problem": "de.problems.interface",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("de.theory")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'de' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
