"""The record of a benchmark suite, and the settings of one of its problems."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from de.settings.declarations import Parameter, count, switch
from de.settings.protocol import (
    USUAL_ACCURACY,
    USUAL_BUDGET,
    USUAL_CHECKPOINTS,
    rounded_checkpoints,
)

MAX_DIM = 100_000

PERMUTE = switch("permute", "permute the variables at random, anew for each seed")
SWAPS = count("swaps", 0, 1_000_000, "swap this many random pairs of variables instead")
NOISE = switch("noise", "false turns off the noise of the noisy functions")
#: The options that every problem takes, at their defaults. `bounds` is checked against D.
COMMON_OPTIONS = {"permute": False, "swaps": 0, "bounds": None}


@dataclass(frozen=True)
class ProblemSettings:
    """Everything that defines a problem, checked. A user's own has suite "user" and function 0."""

    suite: str
    function: int
    dim: int
    options: Mapping[str, Any]

    @property
    def name(self) -> str:
        return f"{self.suite} F{self.function}"

    def flat(self) -> dict[str, Any]:
        return {"suite": self.suite, "function": self.function, "dim": self.dim, **self.options}


@dataclass(frozen=True)
class ResultFiles:
    """A competition's files: `<Algorithm>_<function>_<D>.txt`, a line for each checkpoint."""

    solved: float = 0.0  #: what is written for an error under 1e-8
    counts_evaluations: bool = False  #: a last line holds the evaluations that each run made


class Variable(NamedTuple):
    name: str
    low: float
    high: float
    step: float = 0  #: 0 if it is continuous


@dataclass(frozen=True)
class EngineeringProblem:
    """It has one dimension, and is reported by its name and its values."""

    name: str
    form: str  #: which of the problems of that name it is, and its source
    formula: Callable[[Any, Any], float]
    variables: tuple[Variable, ...]
    inequalities: int
    best_value: float  #: the best known
    best_point: tuple[float, ...]
    equalities: int = 0

    @property
    def is_constrained(self) -> bool:
        return self.inequalities + self.equalities > 0


def usual_checkpoints(budget: int, dim: int) -> dict[float, int]:
    return rounded_checkpoints(USUAL_CHECKPOINTS, budget)


@dataclass(frozen=True)
class Suite:
    name: str
    functions: int  #: they are numbered from 1
    dimensions: Callable[[int], Sequence[int]]  #: by function
    build: Callable[[ProblemSettings, int], Any]  #: the `Problem`, from its settings and a seed
    function_names: tuple[str, ...] = ()
    withdrawn: tuple[int, ...] = ()  #: left out of sweeps and scores, unless asked for
    #: Each option beyond the common ones: its default, and the functions that take it, if not all.
    options: Mapping[Parameter, tuple[Any, Sequence[int] | None]] = field(default_factory=dict)
    classes: Mapping[str, Sequence[int]] = field(default_factory=dict)  #: unimodal, hybrid, ...
    budget: Callable[[int], int | str] = lambda dim: USUAL_BUDGET
    #: From the budget and D: the evaluation at each share of the budget.
    checkpoints: Callable[[int, int], dict[float, int]] = usual_checkpoints
    targets: tuple[float, ...] = ()  #: falling errors, the first hit of each of which is stored
    files: ResultFiles | None = None
    #: By function and D: False if it needs data that the organisers never published.
    is_official: Callable[[int, int], bool] = lambda function, dim: True
    #: By function. Raise one when it comes to compute differently: its runs get new ids.
    revisions: Mapping[int, int] = field(default_factory=dict)
    packages: tuple[str, ...] = ()  #: that its values depend on
    engineering: tuple[EngineeringProblem, ...] = ()  #: by function, in that suite alone

    def usual_accuracy(self, function: int) -> float:
        """1e-8, unless a design's value is so small that other designs would pass."""
        if not self.engineering:
            return USUAL_ACCURACY
        return min(USUAL_ACCURACY, 1e-6 * self.engineering[function - 1].best_value)

    @property
    def usual_functions(self) -> list[int]:
        return [k for k in range(1, self.functions + 1) if k not in self.withdrawn]

    def default_options(self, function: int) -> dict[str, Any]:
        """The options that mean something for this function, at their defaults."""
        return COMMON_OPTIONS | {
            option.name: default
            for option, (default, functions) in self.options.items()
            if functions is None or function in functions
        }
