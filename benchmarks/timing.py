"""Interleaved timing, and tables in Markdown."""

import math
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence

#: Takes a seed, does the work, and returns how many evaluations that was.
Contender = Callable[[int], int]


def race(
    contenders: Mapping[str, Contender], rounds: int, seconds: float = math.inf
) -> dict[str, float]:
    """Each one's median microseconds per evaluation. They take turns, so that drift hits all.

    No further round is begun after `seconds`: a long round averages the noise away by itself.
    """
    deadline = time.monotonic() + seconds
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for seed in range(1, rounds + 1):
        for name, run in contenders.items():
            start = time.perf_counter()
            evaluations = run(seed)
            times[name].append((time.perf_counter() - start) / evaluations * 1e6)
        if time.monotonic() > deadline:
            break
    return {name: statistics.median(own) for name, own in times.items()}


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def text(cell: object) -> str:
        if not isinstance(cell, float):
            return str(cell)
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:#.3g}"

    print()
    for row in (header, ["--"] * len(header), *rows):
        print(f"| {' | '.join(map(text, row))} |", flush=True)
