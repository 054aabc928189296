"""What a run returns."""

import math
from dataclasses import dataclass, field

from de.kernels.jit import Indices, Vector


@dataclass(frozen=True)
class Result:
    """The outcome of one run."""

    x: Vector  #: the best point evaluated, rounded to its steps
    fun: float  #: its value
    error: float  #: its value less the optimum; just its value if the optimum is unknown
    first_error: float  #: the error of the very first evaluation
    nfev: int  #: evaluations made
    nit: int  #: generations begun after the initial population
    success: bool  #: whether the error of a feasible point reached the accuracy
    evaluations_to_target: int | None  #: the evaluation that first reached it
    mutation_probability: float  #: the share of trial coordinates that came from mutants
    trace: dict[str, Vector] = field(repr=False)  #: error and adapted parameters by checkpoint
    last_mutation_probability: float = math.nan  #: that share in the last generation alone
    #: The evaluation that first reached each of BBOB's 51 targets, or CEC 2022's one; else 0.
    target_hits: Indices | None = field(default=None, repr=False)
    interrupted: bool = False  #: whether Ctrl-C ended the run
    violation: float = 0.0  #: of the constraints, at x
    feasible: bool = True  #: whether that is 0. If not, x is the least violating point found
    #: The best error of the initial population; for a whole optimiser, of its first call.
    initial_error: float = math.nan
