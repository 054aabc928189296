"""From a part's declaration, or a user's code, to the step that the loop calls."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from de.kernels.jit import Mask
from de.parts import user
from de.parts.crossover import Masked
from de.parts.state import State, Step, Streams
from de.settings.declarations import Part

#: A built-in part, or a user's function or class.
Choice = Part | Callable[..., Any]

_ADAPTERS: dict[str, type[user.UserPart]] = {
    "mutation": user.UserMutation,
    "crossover": user.UserCrossover,
    "repair": user.UserRepair,
    "selection": user.UserSelection,
}


def make_step(kind: str, choice: Choice, s: State, settings: Mapping[str, Any]) -> tuple[Step, Any]:
    """A mutation, crossover, repair or selection, and the object behind it, if there is one."""
    made: Any = None
    if not isinstance(choice, Part):
        made = _ADAPTERS[kind](s, choice)
        return made.apply, made
    if isinstance(choice.code, type):
        made = choice.code(s, **choice.arguments(settings))
    step = made.apply if made else choice.code
    return Masked(step).apply if kind == "crossover" and not choice.makes_trials else step, made


def simulated_masks(
    crossover: Choice, settings: Mapping[str, Any], CR: float, dim: int, trials: int, seed: int
) -> Iterator[Mask]:
    """Which coordinates the real operator changes, for independent uniform populations of 100."""
    s = State(np.zeros((100, dim)), Streams(seed))
    s.low, s.high = np.zeros(dim), np.full(dim, 3.0)
    s.values.fill(0.0)
    s.CR.fill(CR)
    cross, _ = make_step("crossover", crossover, s, settings)
    for done in range(0, trials, s.size):
        s.generation += 1
        s.rng.random(out=s.x)
        np.add(s.x, 1 + s.rng.random(dim), out=s.trials)
        cross(s, s.everyone)
        yield (s.trials != s.x)[: trials - done]
