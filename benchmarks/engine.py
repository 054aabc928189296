"""The engine against itself: its parts, and its growth with size."""

import tracemalloc
from typing import Any

import de
from benchmarks.timing import Contender, race, show
from de.recipes.algorithms import RECIPES
from de.recipes.catalog import PARTS


def ours(problem: de.Problem, budget: int, **settings: Any) -> Contender:
    """By default DE/rand/1/bin with N 100, F 0.5 and CR 0.9."""
    settings = {"population": 100} | settings
    de.minimize(problem, budget=2000, **settings)  # loads its kernels
    return lambda seed: de.minimize(problem, budget=budget, seed=seed, **settings).nfev


def parts() -> None:
    """F1 is the cheapest function, and so the hardest on the optimiser."""
    variants = {name: {"algorithm": name} for name in RECIPES}
    variants |= {f"de/{name}": {"crossover": name} for name in PARTS["crossover"] if name != "bin"}
    times = {}
    for function in range(1, 31):
        problem = de.problem("cec2014", function, 30)
        contenders = {name: ours(problem, 100_000, **own) for name, own in variants.items()}
        times[function] = race(contenders, 9 if function == 1 else 1)
    sums = {name: sum(own[name] for own in times.values()) for name in variants}
    show(
        ["D 30, N 100", "F1, µs", "ratio to de", "sum of 30, µs", "ratio to de"],
        (
            [name, first, first / times[1]["de"], sums[name], sums[name] / sums["de"]]
            for name, first in times[1].items()
        ),
    )


def _peak_bytes(budget: int) -> int:
    run = ours(de.problem("cec2014", 9, 30), budget, algorithm="shade")
    tracemalloc.start()  # sees numpy's arrays and numba's
    run(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling() -> None:
    """On Rastrigin the arithmetic of an evaluation grows with D, and not at all with N."""
    sizes = [(100, 100), (1000, 100), (100, 1000), (1000, 1000)]
    rows = []
    for name in ("de", "jade", "shade", "sade"):
        contenders = {
            f"{D} {N}": ours(
                de.problem("classic", "rastrigin", D), 100_000, algorithm=name, population=N
            )
            for D, N in sizes
        }
        times = list(race(contenders, 3).values())
        rows.append([name, *(1000 * time / D for time, (D, _) in zip(times, sizes, strict=True))])
    show(["ns per coordinate", *(f"D {D}, N {N}" for D, N in sizes)], rows)
    budgets = (10_000, 100_000, 3_000_000)
    show(
        ["budget", "peak kB of SHADE at D 30"], ([f"{n:,}", _peak_bytes(n) / 1e3] for n in budgets)
    )
