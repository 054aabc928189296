"""The registry: every part, algorithm and parameter by name, as plain data.

A part's `code` names its function or class in the module of its kind under `de.parts`. Adding
a line here makes it available to `de.minimize`, to sweeps, to `--help` and to the tests.
"""

from dataclasses import dataclass, field
from typing import Any

from de.settings.checks import JSO_POPULATION, Check, flag, number, one_of, size, whole


@dataclass(frozen=True)
class Part:
    code: str
    parameters: dict[str, Any] = field(default_factory=dict)  # with their defaults
    individuals: int = 1  # the smallest population that it can work with


#: In an algorithm's `mutations` or `crossovers`: the one that the settings name.
CHOSEN = "chosen"


@dataclass(frozen=True)
class Algorithm:
    """A recipe. With several mutations or crossovers, the control assigns them to individuals."""

    control: Part
    defaults: dict[str, Any] = field(default_factory=dict)
    mutations: tuple[str, ...] = (CHOSEN,)
    crossovers: tuple[str | None, ...] = (CHOSEN,)  # None: the mutant is the trial


MUTATIONS = {
    "rand/1": Part("rand_1", individuals=4),
    "best/1": Part("best_1", individuals=3),
    "rand/2": Part("rand_2", individuals=6),
    "best/2": Part("best_2", individuals=5),
    "current-to-best/2": Part("current_to_best_2", individuals=5),
    "current-to-rand/1": Part("current_to_rand_1", individuals=4),
    "current-to-rand/2": Part("current_to_rand_2", individuals=6),
    "current-to-pbest/1": Part("CurrentToPbest", {"p": 0.05, "random_p": False, "archive": 0.0}, 3),
    "current-to-pbest-w/1": Part("WeightedCurrentToPbest", {"p": 0.25, "archive": 1.0}, 3),
}

CROSSOVERS = {
    "bin": Part("binomial"),
    "exp": Part("exponential"),
    "sec": Part("shuffled_exponential"),
    "mexp": Part("multiple_exponential", {"T": 10.0}),
    "cbx": Part("Correlating", {"S_r": 0.6}),
    "exp_norm": Part("normalised_exponential"),
    "exp_fixed": Part("fixed_exponential"),
    "exp_direct": Part("direct_exponential"),
    "eig": Part("Eigenvector", {"P": 0.5}),
}

#: Crossovers whose mutation probability has no formula in CR and D.
WITHOUT_FORMULA = ("cbx",)

REPAIRS = {name: Part(name) for name in ("midpoint", "clip", "redraw", "reflect", "none")}

#: What an algorithm uses unless its `defaults` say otherwise.
COMMON = {
    "mutation": "rand/1",
    "crossover": "bin",
    "repair": "midpoint",
    "selection": "weak",
    "population": 100,
    "final_population": None,
}

_PBEST = {"mutation": "current-to-pbest/1"}

ALGORITHMS = {
    "de": Algorithm(Part("Fixed", {"F": 0.5, "CR": 0.9})),
    "jde": Algorithm(Part("SelfAdaptive", {"tau": 0.1}), {"selection": "strict", "repair": "clip"}),
    "jade": Algorithm(Part("Jade", {"c": 0.1}), {**_PBEST, "selection": "strict"}),
    "shade": Algorithm(
        Part("Shade", {"H": 100}), {**_PBEST, "p": 0.2, "random_p": True, "archive": 1.0}
    ),
    "sade": Algorithm(
        Part("Sade", {"learning_period": 50}),
        {"population": 50, "repair": "redraw"},
        mutations=("rand/1", "current-to-best/2", "rand/2", "current-to-rand/1"),
        crossovers=(CHOSEN, None),
    ),
    "adecbx": Algorithm(
        Part("Adecbx", {"c": 0.1}),
        {**_PBEST, "crossover": "cbx", "selection": "strict"},
        crossovers=("bin", CHOSEN),
    ),
    "zaharie": Algorithm(
        Part("Zaharie", {"F": 0.5, "F_rule": "fixed", "CR_distribution": "uniform"}),
        {"selection": "strict"},
    ),
    "lshade": Algorithm(
        Part("Lshade", {"H": 6}),
        {**_PBEST, "p": 0.11, "archive": 2.6, "population": "18*D", "final_population": 4},
    ),
    "jso": Algorithm(
        Part("Jso", {"H": 5}),
        {"mutation": "current-to-pbest-w/1", "population": JSO_POPULATION, "final_population": 4},
    ),
}


def _archive(setting: str, value: Any) -> float:
    return float(value if isinstance(value, bool) else number(0, 10)(setting, value))


#: Each parameter's rule and meaning.
PARAMETERS: dict[str, tuple[Check, str]] = {
    "population": (size, "individuals: a number, or a multiple of D such as 18*D"),
    "final_population": (whole(1), "shrink the population linearly to this size"),
    "repair": (one_of(REPAIRS), "what happens to a coordinate that leaves its bounds"),
    "selection": (one_of(("strict", "weak")), "on a tie, strict keeps the parent, weak the trial"),
    "F": (number(0, 2), "scale factor (de, zaharie)"),
    "CR": (number(0, 1), "crossover rate (de)"),
    "pm": (number(0, 1), "in place of CR: the mutation probability that CR should give"),
    "T": (number(0, 1e6, open_low=True), "segment length of mexp"),
    "S_r": (number(), "deviations above the mean at which cbx links two variables"),
    "P": (number(0, 1), "probability that eig crosses in the eigenvector basis"),
    "p": (number(0, 1, open_low=True), "share of the population that pbest comes from"),
    "random_p": (flag, "draw each individual's share from [2/N, p], as SHADE does"),
    "archive": (_archive, "archive size as a multiple of the population; true is 1"),
    "tau": (number(0, 1), "probability of a new F, and of a new CR (jde)"),
    "c": (number(0, 1), "learning rate (jade, adecbx)"),
    "H": (whole(1, 100_000), "memory slots (shade, lshade, jso)"),
    "learning_period": (whole(1, 1000), "generations that sade remembers"),
    "F_rule": (one_of(("fixed", "variance")), "zaharie: fixed, or variance for eq. 21"),
    "CR_distribution": (one_of(("uniform", "transformed")), "zaharie: uniform, or transformed"),
}
