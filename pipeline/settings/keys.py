"""Every key that a sweep file or the command line may set, and what it means."""

from collections.abc import Collection
from typing import Any

from de.problems.suites import OPTIONS
from de.recipes.catalog import PARAMETERS
from de.settings.checks import SettingError, unknown
from de.settings.protocol import PROTOCOL

PROBLEM = {
    "suite": "cec2014, cec2005, classic or linkage",
    "functions": "numbers, ranges such as 1-5, or names; null is all of the suite",
    "dims": "dimensions",
    "bounds": "[low, high], or one such pair per variable",
    **{key: meaning for key, (_, meaning) in OPTIONS.items()},
    "objective": "your own function, as file.py:name, in place of a suite",
    "vectorized": "true if your objective takes all points at once, as shape (n, D)",
    "optimum": "the lowest value of your objective, if you know it",
}
#: The axes whose entries name a part, and may carry parameters and a label. By the part's kind.
PARTS = {
    "algorithm": "algorithms",
    "crossover": "crossovers",
    "mutation": "mutations",
    "control": "controls",
}
VARIANT = {
    "algorithms": "names, or entries such as {name: jade, archive: 1, label: JADE-A}",
    "crossovers": "names, entries, or your own file.py:name; null is the algorithm's own",
    "mutations": "likewise",
    "controls": "your own rules for F and CR, as file.py:name",
    **{key: meaning for key, (_, meaning) in (PARAMETERS | PROTOCOL).items()},
}
SEEDS = {
    "runs": "runs per configuration and problem",
    "first_seed": "the seeds count up from this",
}
SWEEP = {
    "description": "one line about the sweep",
    "grids": "a list of grids, each setting some of the keys above; the sweep is their union",
    "files": "data files that your own code reads, to be sent to the nodes with it",
    "output": "a folder or s3://bucket/prefix; by default results/<sweep>",
    "plan": "true shows the grid, what is done and the estimated cost, and stores nothing",
    "report": "false skips the HTML report at the end",
    "workers": "runs at a time; by default, one per CPU",
    "ray": "ray.address=auto, or host:port, joins a running cluster",
    "analysis": "how to analyse it: analysis.baseline=..., see python -m analysis --help",
}
GRID = PROBLEM | VARIANT | SEEDS
ALL = GRID | SWEEP

_ALIASES = PARTS | {
    "suites": "suite",
    "function": "functions",
    "dim": "dims",
    "D": "dims",
    "objectives": "objective",
    "repairs": "repair",
    "budgets": "budget",
    "seed": "first_seed",
}


def canonical(key: Any, allowed: Collection[str]) -> str:
    """The key's proper name: `dim` is `dims`."""
    name = _ALIASES.get(key, key)
    if name not in allowed:
        raise SettingError(str(unknown("key", key, allowed)).split(" Allowed:")[0] + " See --help.")
    return str(name)


def canonical_keys(mapping: Any, allowed: Collection[str]) -> dict[str, Any]:
    if not isinstance(mapping, dict):
        raise SettingError(f"expected keys and values, such as `runs: 5`, not {mapping!r:.60}")
    renamed: dict[str, Any] = {}
    for key, value in mapping.items():
        name = canonical(key, allowed)
        if name in renamed:
            raise SettingError(f"{name} is set twice, once as {key}")
        renamed[name] = value
    return renamed
