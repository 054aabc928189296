"""The engine against itself: its parts, and its growth with size."""

import runpy
import statistics
import tracemalloc
from pathlib import Path
from typing import Any

from scipy import stats

import de
from benchmarks.timing import Contender, race, show
from de.problems.catalog import SUITES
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


def rivals() -> None:
    """Each at its own population, for the whole budget of CEC 2017 at D 30."""
    names, times = ("lshade", "lshade_spacma", "imode", "rde26"), []
    for function in SUITES["cec2017"].usual_functions:
        problem = de.problem("cec2017", function, 30)
        contenders = {n: ours(problem, 300_000, algorithm=n, population=None) for n in names}
        times.append(race(contenders, 3))
    rows = []
    for name in names[1:]:
        ratios = [own[name] / own["lshade"] for own in times]
        of_sums = sum(own[name] for own in times) / sum(own["lshade"] for own in times)
        rows.append([name, of_sums, statistics.median(ratios), max(ratios)])
    show(["time over L-SHADE's", "of the sums", "median", "most"], rows)


def compiled() -> None:
    """Under the CEC 2017 protocol: its time at three dimensions, and its errors at D 10."""
    example = Path(__file__).parent.parent / "examples/compiled_lshade.py"
    algorithms = {"built in": "lshade", "example": runpy.run_path(str(example))["lshade"]}
    functions, rows = SUITES["cec2017"].usual_functions, []
    for dim in (10, 30, 50):
        times = []
        for function in functions:
            problem = de.problem("cec2017", function, dim)
            contenders = {
                name: ours(problem, 10_000 * dim, algorithm=algorithm, population=None)
                for name, algorithm in algorithms.items()
            }
            times.append(race(contenders, 5 if dim == 10 else 3))
        ratios = [own["example"] / own["built in"] for own in times]
        example_sum, built_in_sum = (sum(t[name] for t in times) for name in reversed(algorithms))
        rows.append([dim, statistics.median(ratios), max(ratios), example_sum / built_in_sum])
    show(["D", "time over the built-in one's: median", "most", "of the sums"], rows)

    p_values = []
    for problem in (de.problem("cec2017", function, 10) for function in functions):
        errors = [
            [de.minimize(problem, algorithm=a, target=1e-8, seed=seed).error for seed in range(51)]
            for a in algorithms.values()
        ]
        rounded = ([round(error, 7) for error in own] for own in errors)
        p_values.append(stats.mannwhitneyu(*rounded).pvalue)
    differing = sum(p < 0.05 for p in p_values)
    print(f"\nAt D 10, 51 runs differ on {differing} of {len(functions)} functions at 5%.")
    print(f"The least p is {min(p for p in p_values if p == p):.3f}.")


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
