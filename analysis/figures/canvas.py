"""The look of all figures: sheets of small panels, in styles that survive grey print."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

P = ParamSpec("P")

#: Okabe and Ito's colours, which colour-blind readers can tell apart; dash and marker repeat them.
_COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>PX*h"

RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1.0,  # fixed, which spares matplotlib a costly search
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a label is text
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "savefig.dpi": 120,
}


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @functools.wraps(draw)
    def wrapper(*arguments: P.args, **options: P.kwargs) -> Figure:
        with mpl.rc_context(RC), np.errstate(all="ignore"):
            return draw(*arguments, **options)

    return wrapper


def styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    looks = zip(*map(itertools.cycle, (_COLOURS, _DASHES, _MARKERS)), strict=False)
    return {
        label: {"color": colour, "linestyle": dash, "marker": marker, "markerfacecolor": "white"}
        for label, (colour, dash, marker) in zip(labels, looks, strict=False)
    }


def width_of(labels: Iterable[str]) -> float:
    """Roughly, in inches, the longest of them."""
    return 0.066 * max(map(len, labels), default=0)


def sheet(
    titles: Sequence[str],
    xlabel: str,
    ylabel: str,
    legend: dict[str, dict[str, Any]] | None = None,
    *,
    height: float = 0.0,
    left: float = 0.0,
) -> tuple[Figure, list[Axes]]:
    """A panel for each title. `left` makes room for labels, and `height` for rows, in inches.

    Margins are set by arithmetic, since a layout engine would treble the time of a large report.
    """
    count = len(titles)
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 5
    rows = math.ceil(count / columns)
    wide, high = (4.4, 2.9) if count == 1 else (2.5, 1.8) if count <= 9 else (1.9, 1.3)
    wide, high = max(wide, min(width_of(titles) - 0.4, 4.4)), max(high, height)
    gap, rise, left = 0.35 if left else 0.62, 0.52, max(left, 0.85)
    width = left + columns * wide + (columns - 1) * gap + 0.25
    across = max(1, int(width // (width_of(legend or ()) + 0.75)))
    top = 0.35 + (0.19 * math.ceil(len(legend) / across) + 0.1 if legend else 0)
    total = top + rows * high + (rows - 1) * rise + 0.6
    figure = Figure((width, total))
    panels = []
    for k, title in enumerate(titles):
        row, column = divmod(k, columns)
        x, y = left + column * (wide + gap), total - top - high - row * (high + rise)
        panel = figure.add_axes((x / width, y / total, wide / width, high / total))
        panel.set_title(title)
        panel.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        panel.xaxis.set_major_formatter(_compact)
        panels.append(panel)
    figure.supxlabel(xlabel, x=(left + width) / 2 / width, y=0.08 / total, fontsize=9)
    figure.supylabel(ylabel, x=0.08 / width, fontsize=9)
    if legend:
        handles = [Line2D([], [], **style) for style in legend.values()]
        figure.legend(handles, list(legend), loc="upper center", ncols=across, handlelength=3.5)
    return figure, panels


def _compact(value: float, position: Any = None) -> str:
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:.5g}{suffix}"
    return f"{value:.5g}"


def is_logarithmic(low: float, high: float) -> bool:
    """Whether values in this range are positive and span well over a decade."""
    return 0 < 20 * low < high and math.floor(math.log10(high)) > math.ceil(math.log10(low))


def fit_scale(panel: Axes, which: str, values: Any) -> None:
    axis = panel.yaxis if which == "y" else panel.xaxis
    finite = np.asarray(values, float).ravel()
    finite = finite[np.isfinite(finite)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    if is_logarithmic(low, high):
        (panel.set_yscale if which == "y" else panel.set_xscale)("log")
        first, last = math.ceil(math.log10(low) - 0.05), math.floor(math.log10(high) + 0.05)
        step = math.ceil((last - first + 1) / (5 if which == "y" else 4))
        powers = range(first, last + 1, step)
        axis.set_major_locator(ticker.FixedLocator([10.0**power for power in powers]))
        axis.set_major_formatter(ticker.FixedFormatter([f"1e{power}" for power in powers]))
        axis.set_minor_locator(ticker.NullLocator())
        return
    if high - low < 1e-3 * abs(high):  # a plateau: do not magnify its rounding noise
        margin = 1e-3 * abs(high)
        (panel.set_ylim if which == "y" else panel.set_xlim)(low - margin, high + margin)
    axis.set_major_locator(ticker.MaxNLocator(4 if which == "y" else 3))
    axis.set_major_formatter(_compact)
