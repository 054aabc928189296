"""Seeded runs whose results must not change in silence.

`python tests/de/pins.py` pins what is new, and what has been declared to compute differently. It
never changes a result whose revisions are the same.

The runs are short, so that the last bits in which CPUs differ cannot grow into another run.
"""

import json
from pathlib import Path

import numpy as np

import de
from de.problems.catalog import SUITES, problem_settings
from de.recipes import catalog, identity, recipe

FILE = Path(__file__).with_name("pins.json")


def run(case):
    """What is pinned: the error, a checksum of the best point, and one of each trace."""
    problem = de.problem(**case["problem"], seed=3)
    result = de.minimize(problem, **{"budget": 400, "seed": 3} | case["settings"])
    weights = np.arange(1, problem.dim + 1)
    traces = {name: np.nansum(values) for name, values in result.trace.items()}
    found = {"fun": result.fun, "x": result.x @ weights, "pm": result.mutation_probability}
    return {name: float(np.nan_to_num(value)) for name, value in (found | traces).items()}


def name_of(case):
    return " ".join(f"{key}={value}" for key, value in (case["problem"] | case["settings"]).items())


def read():
    return {name_of(pin): pin for pin in json.loads(FILE.read_text())}


def write(pins):
    FILE.write_text("[\n" + ",\n".join(json.dumps(pin) for pin in pins) + "\n]\n")


def revisions(case):
    """What the case's id depends on, besides its settings."""
    choices = {key: value for key, value in case["settings"].items() if key != "budget"}
    suite, function, dim = (case["problem"][key] for key in ("suite", "function", "dim"))
    problem = identity.problem_revision(problem_settings(suite, function, dim, {}))
    parts = identity.revisions(recipe.recipe(choices), suite, function)
    return parts | ({"problem": problem} if problem else {})


def wanted():
    """A case for each algorithm, each part that can be chosen, and each function."""
    rastrigin, shrinking = {"suite": "cec2014", "function": 9, "dim": 10}, {"algorithm": "lshade"}
    settings = [{"algorithm": name, "population": 20} for name in catalog.RECIPES]
    settings += [{"mutation": name, "population": 20} for name in catalog.selectable("mutation")]
    settings += [
        {"crossover": name, "population": 40, "CR": 0.7} for name in catalog.selectable("crossover")
    ]
    settings += [
        {"repair": name, "population": 20, "F": 0.9} for name in catalog.selectable("repair")
    ]
    settings += [
        shrinking | {kind: name, "population": 20}
        for kind in ("selection", "schedule", "archive_rule", "init")
        for name in catalog.selectable(kind)
    ]
    settings += [{"updating": "immediate", "population": 20}]
    cases = [{"problem": rastrigin, "settings": chosen} for chosen in settings]
    steps = {"suite": "classic", "function": 6, "dim": 2}
    cases.append(
        {"problem": steps, "settings": {"restarts": True, "population": 5, "budget": 3000}}
    )
    reducer = {"suite": "engineering", "function": 5, "dim": 7}
    cases += [
        {
            "problem": reducer,
            "settings": {"algorithm": name, "constraint_handling": handling, "population": 20},
        }
        for name in ("lshade", "lsrtde")
        for handling in catalog.selectable("constraint_handling")
    ]
    return cases + [
        {
            "problem": {"suite": name, "function": k, "dim": None if suite.engineering else 10},
            "settings": {"population": 20, "budget": 100},
        }
        for name, suite in SUITES.items()
        for k in range(1, suite.functions + 1)
        if (name, k) != ("cec2013", 8)  # far from its optimum, the last bits decide its value
    ]


if __name__ == "__main__":
    pinned = read()
    for name, case in ({name_of(case): case for case in wanted()} | pinned).items():
        if case.get("revisions") != revisions(case):
            fresh = {"release": None, "revisions": revisions(case), "result": run(case)}
            pinned[name] = case | fresh
    write(pinned.values())
