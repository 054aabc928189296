"""From stored runs to a paper's metrics, tests, tables and figures.

Every function takes and returns DataFrames; those in `analysis.figures` return matplotlib figures.
The names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from analysis.design import AnalysisError

if TYPE_CHECKING:
    from analysis import figures
    from analysis.cec_files import write_cec
    from analysis.comparison import compare, totals
    from analysis.ioh_files import write_ioh
    from analysis.loading import load, load_traces
    from analysis.metrics import best_of, summary
    from analysis.permutation import adjacency
    from analysis.ranks import friedman, mean_ranks, post_hoc
    from analysis.scoring import scorecard
    from analysis.study import tables

__all__ = [
    "AnalysisError",
    "adjacency",
    "best_of",
    "compare",
    "figures",
    "friedman",
    "load",
    "load_traces",
    "mean_ranks",
    "post_hoc",
    "scorecard",
    "summary",
    "tables",
    "totals",
    "write_cec",
    "write_ioh",
]

_HOMES = {
    "cec_files": ("write_cec",),
    "comparison": ("compare", "totals"),
    "ioh_files": ("write_ioh",),
    "loading": ("load", "load_traces"),
    "metrics": ("best_of", "summary"),
    "permutation": ("adjacency",),
    "ranks": ("friedman", "mean_ranks", "post_hoc"),
    "scoring": ("scorecard",),
    "study": ("tables",),
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module("analysis.figures")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"analysis.{module}"), name)
    raise AttributeError(f"module 'analysis' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
