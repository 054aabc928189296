"""Baselines from other packages. Each has the signature of a user's whole optimiser."""

import math
import warnings
from typing import Any

import numpy as np

from de.kernels.jit import Matrix
from de.settings.declarations import part

_DOUBLINGS = 9
_WORST = 1e300  # in place of NaN and infinity, which these optimisers cannot rank


@part("optimiser", "cmaes", extra="cma")
def ipop_cmaes(objective: Any, bounds: Matrix, budget: int, rng: np.random.Generator) -> None:
    """IPOP-CMA-ES (Auger and Hansen 2005), from Hansen's `cma`.

    Each start is uniform, with a step of a fifth of the range and twice the population of the last.
    """
    with warnings.catch_warnings(action="ignore"):
        import cma

    low, high = bounds.T
    free = np.flatnonzero(low < high)
    dim = max(len(free), 2)  # cma does not support fewer, so the rest are idle
    options: dict[str, Any] = {
        "bounds": [0, 1] if objective.bounded else [None, None],
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,  # leaves numpy's global generator alone
        "signals_filename": "",
        "verbose": -9,
        "verb_log": 0,
    }
    size, start = 4 + int(3 * math.log(dim)), 0
    while True:
        own = options | {"popsize": size << min(start, _DOUBLINGS)}
        strategy = cma.CMAEvolutionStrategy(rng.random(dim), 0.2, own)
        while not strategy.stop():
            unit = strategy.ask()
            points = np.tile(low, (len(unit), 1))
            points[:, free] += np.array(unit)[:, : len(free)] * (high - low)[free]
            values = objective(np.minimum(points, high) if objective.bounded else points)
            with warnings.catch_warnings(action="ignore"):  # of flat values, on which it restarts
                strategy.tell(unit, np.fmin(values, _WORST).tolist())
        start += 1


@part("optimiser", "scipy_de")
def scipy_de(objective: Any, bounds: Matrix, budget: int, rng: np.random.Generator) -> None:
    """SciPy's `differential_evolution` at its defaults, without its polishing and early stop."""
    from scipy.optimize import differential_evolution

    with np.errstate(all="ignore"):
        differential_evolution(
            lambda x: value if (value := objective(x)) < _WORST else _WORST,
            bounds,
            maxiter=budget,
            tol=0,
            atol=-1,
            polish=False,
            rng=rng,
        )
