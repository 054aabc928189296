"""Figures with a panel per problem, at their printed size.

Filter the frame to choose what is drawn.
Each takes a `width`: "column", "page" or inches. At that size no text is under 7 pt.
Variants stand in their sweep's order, or in that of `order`, and built-in algorithms have their
published names. A `baseline` is drawn black and thick.
"""

from analysis.figures.curves import convergence, parameter_traces
from analysis.figures.distributions import box_plots, ecdf, target_ecdf
from analysis.figures.summaries import adjacency, against, critical_difference

__all__ = [
    "adjacency",
    "against",
    "box_plots",
    "convergence",
    "critical_difference",
    "ecdf",
    "parameter_traces",
    "target_ecdf",
]
