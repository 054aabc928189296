"""The text of --help, made from the registries and without the compiler, Ray or pandas."""

import textwrap

from de.problems.catalog import SUITES
from de.recipes import catalog
from pipeline.settings import keys, sweep_file

_USAGE = """\
usage: python -m pipeline [+sweep=NAME | +sweep=FILE.yaml] [key=value ...]
   or: de-pipeline, with the same arguments

Runs a grid of Differential Evolution experiments on Ray and stores a row per run as Parquet.
Running it again does only what is missing. Without +sweep, it runs the demo.

  python -m pipeline +sweep=cec2014 plan=true
  python -m pipeline +sweep=cec2014 algorithms=jade crossovers=bin,sec functions=1-9 dims=10 runs=5

Any key of a problem or an algorithm takes a list, and is then an axis of the grid: CR=0.1,0.9."""

_FLAGS = {
    "--cfg job": "print the composed config",
    "--config-dir DIR": "look for sweeps in DIR/sweep and DIR first",
    "--multirun, -m": "run +sweep=a,b as two sweeps, one after the other",
}


def _section(title: str, rows: dict[str, str]) -> str:
    lines = [
        textwrap.fill(
            text,
            118,
            initial_indent=f"  {name:<23} ",
            subsequent_indent=" " * 26,
            break_on_hyphens=False,
        )
        for name, text in rows.items()
    ]
    return "\n".join([f"{title}:", *lines])


def text() -> str:
    sweeps = {path.stem: sweep_file.read(path)["description"] for path in sweep_file.packaged()}
    names = {
        "algorithms": ", ".join(catalog.ALGORITHMS),
        **{
            axis: ", ".join(catalog.selectable(kind))
            for kind, axis in keys.PART_AXES.items()
            if kind in catalog.PARAMETERS
        },
        **{
            kind: ", ".join(catalog.selectable(kind))
            for kind in ("archive_rule", "constraint_handling")
        },
        "suite": ", ".join(f"{name} (F1-F{suite.functions})" for name, suite in SUITES.items()),
    }
    sections = {
        "Sweeps": sweeps,
        "Names": names,
        "Problems": keys.PROBLEM,
        "Algorithms and runs": keys.VARIANT | keys.SEEDS,
        "The sweep": keys.SWEEP,
        "Traces": {name: trace.help for name, trace in catalog.TRACES.items()},
        "Flags": _FLAGS,
    }
    return "\n\n".join([_USAGE, *(_section(title, rows) for title, rows in sections.items())])
