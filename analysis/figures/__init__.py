"""The figures."""

from analysis.figures.panels import (
    adjacency,
    against,
    box_plots,
    convergence,
    critical_difference,
    ecdf,
    parameter_traces,
)

__all__ = [
    "adjacency",
    "against",
    "box_plots",
    "convergence",
    "critical_difference",
    "ecdf",
    "parameter_traces",
]
