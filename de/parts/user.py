"""Adapters that fit a user's plain numpy functions into the loop, and check what they return."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from de.kernels.jit import Floats, Ints
from de.parts.control import Control
from de.parts.crossover import combine
from de.parts.state import State
from de.recipes.recipe import Recipe


def _name(function: Any) -> str:
    return str(getattr(getattr(function, "func", function), "__name__", function))


def _checked(kind: str, function: Any, result: Any, shape: tuple[int, ...]) -> Any:
    array = np.asarray(result)
    if array.shape != shape or array.dtype.kind not in "bfiu":
        got = "None" if result is None else f"{array.dtype} of shape {array.shape}"
        raise ValueError(f"{kind} {_name(function)} must return shape {shape}, but returned {got}")
    if np.isnan(array).any():
        raise ValueError(f"{kind} {_name(function)} returned NaN")
    return array


def mutation(function: Callable[..., Any], s: State, rows: Ints) -> None:
    """function(population, values, F, rng) returns the mutants."""
    mutants = function(s.x.copy(), s.values.copy(), s.F.reshape(s.size, -1).copy(), s.rng)
    s.trials[rows] = _checked("mutation", function, mutants, s.x.shape)[rows]


def crossover(function: Callable[..., Any], s: State, rows: Ints) -> int:
    """function(parents, mutants, CR, rng) returns a mask, True for the mutant, or the trials."""
    result = function(s.x.copy(), s.trials.copy(), s.CR[:, None].copy(), s.rng)
    result = _checked("crossover", function, result, s.x.shape)
    if result.dtype == np.bool_:
        s.mask[:] = result
        return combine(rows, s.mask, s.x, s.trials)
    if result.dtype.kind != "f":
        raise ValueError(
            f"crossover {_name(function)} returned integers: give a boolean mask or float trials"
        )
    # Where mutant and parent are equal the source cannot be seen: assume the share seen elsewhere.
    visible = s.trials[rows] != s.x[rows]
    changed = (result[rows] != s.x[rows]) & visible
    s.trials[rows] = result[rows]
    share = changed.sum() / visible.sum() if visible.any() else s.CR.mean()
    return round(float(share) * visible.size)


class UserControl(Control):
    """A function(size, progress, rng) that returns F and CR, or a class with it as `sample`.

    The class is made anew for each run, and may have a method `learn(F, CR, gain)`.
    """

    def __init__(self, s: State, settings: Recipe) -> None:
        self.given = given = settings["control"]
        is_class = inspect.isclass(given.func if isinstance(given, functools.partial) else given)
        self.instance = given() if is_class else None
        self.draw = self.instance.sample if self.instance is not None else given

    def sample(self, s: State) -> None:
        result = self.draw(s.size, s.progress, s.rng)
        try:
            F, CR = result
            s.F[:], s.CR[:] = np.ravel(F), np.ravel(CR)
        except (TypeError, ValueError):
            raise ValueError(
                f"control {_name(self.given)} must return F and CR, each a number or {s.size} "
                "numbers"
            ) from None
        if not (np.isfinite(s.F).all() and ((s.CR >= 0) & (s.CR <= 1)).all()):
            raise ValueError(f"control {_name(self.given)} must give finite F, and CR in [0, 1]")

    def learn(self, s: State) -> None:
        if learn := getattr(self.instance, "learn", None):
            learn(s.F.copy(), s.CR.copy(), _finite_gains(s.gain))


def _finite_gains(gain: Floats) -> Floats:
    finite = np.isfinite(gain)
    return np.where(finite, gain, gain[finite].max(initial=0.0) or 1.0)
