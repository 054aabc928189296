"""What a crossover does, by formula and by simulation of the real operator.

L is the number of coordinates that a trial takes from the mutant, and p_m = E(L) / D is the
mutation probability. Equation numbers are those of Zaharie (2009) unless Qiu et al. (2017) are
named. `CR` and `pm` may be arrays, and `parameters` are the crossover's own, such as T.

>>> from de import theory
>>> round(float(theory.mutation_probability("exp", 0.9, dim=50)), 3)
0.199
>>> round(float(theory.crossover_rate("exp", 0.5, dim=50)), 3)
0.968
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from de.recipes.catalog import WITHOUT_FORMULA
from de.recipes.recipe import Recipe, recipe
from de.settings.checks import SettingError, whole

__all__ = [
    "crossover_rate",
    "disruption_frequency",
    "disruption_probability",
    "expected_length",
    "length_distribution",
    "length_frequency",
    "minimum_F",
    "mutation_frequency",
    "mutation_probability",
    "transformed_cdf",
    "transformed_density",
    "transformed_quantile",
    "variance_factor",
]

_Floats = NDArray[np.float64]
_Crossover = str | Callable[..., Any]
#: Keeps a product that is a whole number on paper, such as 0.29 * 100, from being floored down.
NUDGE = 1e-9


def _settings(crossover: _Crossover, dim: int, parameters: dict[str, Any]) -> Recipe:
    whole(1)("dim", dim)
    return recipe({"crossover": crossover} | parameters)


def _with_formula(crossover: str, dim: int, parameters: dict[str, Any]) -> Recipe:
    settings = _settings(crossover, dim, parameters)
    if callable(crossover) or settings["crossover"] in WITHOUT_FORMULA:
        raise SettingError(f"crossover {crossover} has no formula; estimate it by simulation")
    return settings


def _probabilities(name: str, values: ArrayLike) -> _Floats:
    array = np.asarray(values, dtype=float)
    if not ((array >= 0) & (array <= 1)).all():
        raise SettingError(f"{name} must be in [0, 1], not {array}")
    return array


def _normalised_lengths(CR: _Floats, dim: int) -> tuple[_Floats, _Floats]:
    """Algorithm 4, along a new last axis for h = 1...D: P(L = h) (eq. 13) and the stretched L'."""
    h, CR = np.arange(1, dim + 1), CR[..., None]
    weights = CR ** (h - 1)
    stretched = np.minimum(dim, h + np.floor(h * CR * (dim - 1) / (dim + 1) + NUDGE))
    return weights / weights.sum(axis=-1, keepdims=True), stretched


def _chain(CR: _Floats, T: float) -> tuple[_Floats, _Floats]:
    """mexp (Qiu, eq. 29): P(mutant) first or after the mutant, and after the parent."""
    Cr_m, Cr_s = T * CR / (T * CR + 1), T * (1 - CR) / (T * (1 - CR) + 1)
    d = Cr_m + Cr_s - Cr_m * Cr_s
    return Cr_m / d, 1 - Cr_s / d


def _walk(start: Any, CR: _Floats, T: float, steps: int) -> _Floats:
    """P(mutant) at 0, 1, ..., steps coordinates along the chain, on a new last axis."""
    after_mutant, after_parent = _chain(CR, T)
    chances = [start + np.zeros_like(CR)]
    for _ in range(steps):
        chances.append(chances[-1] * after_mutant + (1 - chances[-1]) * after_parent)
    return np.stack(chances, axis=-1)


def expected_length(
    crossover: str, CR: ArrayLike, dim: int, *, smooth: bool = False, **parameters: Any
) -> _Floats:
    """E(L): eqs. 6, 10 and 14, as finite sums that hold at CR 0 and 1 too.

    For `exp_norm` this is what the operator really copies. `smooth` gives the formula behind
    Table 1 instead, which stretches L without rounding it down or capping it at D.
    """
    settings = _with_formula(crossover, dim, parameters)
    rate = _probabilities("CR", CR)
    length: Any
    match settings["crossover"]:
        case "bin" | "eig":
            length = (dim - 1) * rate + 1
        case "exp" | "sec" | "exp_direct":
            length = (rate[..., None] ** np.arange(dim)).sum(axis=-1)
        case "exp_fixed":
            length = np.floor((dim - 1) * rate + 1 + NUDGE)
        case "exp_norm":
            chances, stretched = _normalised_lengths(rate, dim)
            if smooth:
                stretched = np.arange(1, dim + 1) * (rate[..., None] * (dim - 1) / (dim + 1) + 1)
            length = (chances * stretched).sum(axis=-1)
        case "mexp":
            length = _walk(1.0, rate, settings["T"], dim)[..., 1:].sum(axis=-1)
        case name:
            raise NotImplementedError(f"{name} needs a formula here, or a place in WITHOUT_FORMULA")
    return np.minimum(length, dim)


def mutation_probability(crossover: str, CR: ArrayLike, dim: int, **parameters: Any) -> _Floats:
    """p_m: eqs. 4, 8 and 12. Takes the arguments of `expected_length`."""
    return expected_length(crossover, CR, dim, **parameters) / dim


def length_distribution(crossover: str, CR: float, dim: int, **parameters: Any) -> _Floats:
    """P(L = h) at index h, for h = 0...D: eqs. 5, 9 and 13."""
    settings = _with_formula(crossover, dim, parameters)
    rate = _probabilities("CR", float(CR))
    chances = np.zeros(dim + 1)
    match settings["crossover"]:
        case "bin" | "eig":
            chances[1] = 1
            for _ in range(dim - 1):
                chances = (1 - rate) * chances + rate * np.roll(chances, 1)
        case "exp" | "sec" | "exp_direct":
            chances[1:] = rate ** np.arange(dim)
            chances[1:-1] *= 1 - rate
        case "exp_fixed":
            chances[int(expected_length(crossover, rate, dim))] = 1
        case "exp_norm":
            plain, stretched = _normalised_lengths(rate, dim)
            np.add.at(chances, stretched.astype(int), plain)
        case _:
            after_mutant, after_parent = _chain(rate, settings["T"])
            mutant, parent = chances.copy(), chances.copy()  # by count so far and last side
            mutant[0] = 1
            for _ in range(dim):
                taken = mutant * after_mutant + parent * after_parent
                mutant, parent = np.roll(taken, 1), np.maximum(mutant + parent - taken, 0)
            chances = mutant + parent
    return chances


def crossover_rate(crossover: _Crossover, pm: ArrayLike, dim: int, **parameters: Any) -> _Floats:
    """The smallest CR whose mutation probability is at least `pm`.

    It is exactly `pm` unless p_m jumps, as for `exp_fixed` and `exp_norm`. Your own crossover
    is measured by a seeded simulation, to about 0.005.
    """
    wanted = _probabilities("pm", pm)
    simulated = callable(crossover)

    def probability(CR: ArrayLike) -> _Floats:
        if callable(crossover):
            return mutation_frequency(crossover, CR, dim, trials=10_000)
        return mutation_probability(crossover, CR, dim, **parameters)

    slack = 0.005 if simulated else 1e-12
    least, most = probability([0.0, 1.0])
    if ((wanted < least - slack) | (wanted > most + slack)).any():
        raise SettingError(
            f"pm {wanted} is out of reach: crossover {getattr(crossover, '__name__', crossover)} "
            f"at D {dim} gives {least:.4g} to {most:.4g}"
        )
    low, high = np.zeros_like(wanted), np.where(wanted <= least + 1e-15, 0.0, 1.0)
    for _ in range(16 if simulated else 55):
        middle = (low + high) / 2
        enough = probability(middle) >= wanted - 1e-15
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high[()]


def variance_factor(pm: ArrayLike, F: ArrayLike, population: int) -> _Floats:
    """Eq. 15: the expected ratio of the trials' variance to the population's, under rand/1."""
    p = _probabilities("pm", pm)
    return 2 * p * np.square(F) - 2 * p / population + p**2 / population + 1


def minimum_F(pm: ArrayLike, population: int, c: float = 1.0) -> _Floats:
    """Eq. 16: the smallest F whose variance factor is at least c."""
    p = _probabilities("pm", pm)
    with np.errstate(divide="ignore"):
        growth = (c - 1) / (2 * p) if c != 1 else 0.0
    return np.sqrt(np.maximum(growth + (1 - p / 2) / population, 0))


def transformed_cdf(crossover: str, CR: ArrayLike, dim: int, **parameters: Any) -> _Floats:
    """Eq. 19: the distribution of CR under which p_m is uniform over its range."""
    least, most = mutation_probability(crossover, [0, 1], whole(2)("dim", dim), **parameters)
    return (mutation_probability(crossover, CR, dim, **parameters) - least) / (most - least)


def transformed_density(CR: ArrayLike, dim: int) -> _Floats:
    """Eq. 18: the density of that distribution, for the exponential crossover."""
    k = np.arange(1, whole(2)("dim", dim))
    return (k * _probabilities("CR", CR)[..., None] ** (k - 1)).sum(axis=-1) / (dim - 1)


def transformed_quantile(crossover: str, u: ArrayLike, dim: int, **parameters: Any) -> _Floats:
    """The inverse of `transformed_cdf`: it turns uniform numbers into such values of CR."""
    least, most = mutation_probability(crossover, [0, 1], dim, **parameters)
    pm = np.minimum(least + _probabilities("u", u) * (most - least), most)
    return crossover_rate(crossover, pm, dim, **parameters)


def disruption_probability(
    crossover: str, CR: ArrayLike, dim: int, distance: int, **parameters: Any
) -> _Floats:
    """The probability that two variables `distance` apart come from different vectors.

    For `mexp` this is the Markov chain of Qiu's eqs. 29-32, made exact: it conditions on the first
    variable, and allows for a start between the two.
    """
    settings = _with_formula(crossover, dim, parameters)
    rate, name = _probabilities("CR", CR), settings["crossover"]
    distance = whole(1, dim - 1)("distance", distance)
    if name == "eig":
        raise SettingError("eig mixes the variables, so none comes from one vector")
    if name == "mexp":
        from_mutant, from_parent = (_walk(side, rate, settings["T"], dim) for side in (1.0, 0.0))
        total = np.zeros_like(rate)
        for gap in (distance, dim - distance):
            first = from_mutant[..., 1 : dim - gap + 1]
            split = first * (1 - from_mutant[..., [gap]]) + (1 - first) * from_parent[..., [gap]]
            total = total + split.sum(axis=-1)
        return total / dim
    h = np.arange(dim + 1)
    if name in ("bin", "sec"):  # any h coordinates are as likely as any others
        split = 2 * h * (dim - h) / (dim * (dim - 1))
    else:  # one segment
        split = 2 * np.minimum(np.minimum(h, dim - h), min(distance, dim - distance)) / dim
    each = [length_distribution(name, value, dim) @ split for value in rate.ravel()]
    return np.reshape(each, rate.shape)[()]


def _masks(
    crossover: _Crossover, CR: float, dim: int, trials: int, seed: int, parameters: dict[str, Any]
) -> Iterator[NDArray[np.bool_]]:
    """Which coordinates the real operator changes, for independent uniform populations of 100."""
    from de.loop.assembly import crossover_of
    from de.parts.state import State

    settings = _settings(crossover, dim, parameters)
    cross = crossover_of(settings["crossover"], settings)
    s = State(np.zeros((100, dim)), seed)
    s.CR.fill(float(_probabilities("CR", CR)))
    for done in range(0, whole(1)("trials", trials), s.size):
        s.rng.random(out=s.x)
        np.add(s.x, 1 + s.rng.random(dim), out=s.trials)
        cross(s, s.crossover_rows[0])
        yield (s.trials != s.x)[: trials - done]


def length_frequency(
    crossover: _Crossover,
    CR: float,
    dim: int,
    *,
    trials: int = 100_000,
    seed: int = 0,
    **parameters: Any,
) -> _Floats:
    """The simulated `length_distribution`, for any crossover, your own included."""
    lengths = [mask.sum(axis=1) for mask in _masks(crossover, CR, dim, trials, seed, parameters)]
    return np.bincount(np.concatenate(lengths), minlength=dim + 1) / trials


def mutation_frequency(crossover: _Crossover, CR: ArrayLike, dim: int, **options: Any) -> _Floats:
    """The simulated `mutation_probability`. Takes the options of `length_frequency`."""
    shares = np.arange(dim + 1) / dim
    each = [length_frequency(crossover, rate, dim, **options) @ shares for rate in np.ravel(CR)]
    return np.reshape(each, np.shape(CR))[()]


def disruption_frequency(
    crossover: _Crossover,
    CR: float,
    dim: int,
    distance: ArrayLike,
    *,
    trials: int = 100_000,
    seed: int = 0,
    **parameters: Any,
) -> _Floats:
    """The simulated `disruption_probability` of the first variable and those `distance` after."""
    columns = [whole(1, dim - 1)("distance", value) for value in np.ravel(distance)]
    split = np.zeros(len(columns))
    for mask in _masks(crossover, CR, dim, trials, seed, parameters):
        split += (mask[:, columns] != mask[:, :1]).sum(axis=0)
    return (split / trials).reshape(np.shape(distance))[()]
