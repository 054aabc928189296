"""Seeded runs whose results must not change in silence. `python tests/de/pins.py` records them.

The runs are short, so that the last bits in which CPUs differ cannot grow into another run.
"""

import json
from pathlib import Path

import numpy as np

import de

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
